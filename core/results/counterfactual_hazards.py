"""Hazards read off the standardized risk curves (Young and others 2020), with limits from the same replicates."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from core.common import Floats, running_total
from core.estimators.estimator import Estimator
from core.inference.measures import Measure, compute_measure
from core.inference.uncertainty import Scale, Series
from core.person_time.grid import in_widths
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand, Risks

# A hazard and its contrasts are formed as a risk and its contrasts are.
HAZARD_MEASURES = {
    Measure.RISK: "hazard",
    Measure.RISK_RATIO: "hazard_ratio",
    Measure.RISK_DIFFERENCE: "hazard_difference",
}
_NO_ONE = 1e-8
_NO_STEP = 1e-9  # a fit approaches a hazard of 0 without reaching it


class Hazard(StrEnum):
    CAUSE_SPECIFIC = "cause_specific"
    SUBDISTRIBUTION = "subdistribution"
    ELIMINATION = "elimination"


def hazards_by(results: Results, estimator: Estimator) -> list[Hazard]:
    """Without competing events the three are one."""
    needs = {
        Hazard.CAUSE_SPECIFIC: Estimand.TOTAL,
        Hazard.SUBDISTRIBUTION: Estimand.TOTAL_COMPETING,
        Hazard.ELIMINATION: Estimand.DIRECT,
    }
    return [hazard for hazard, estimand in needs.items() if estimand in results.findings.estimands[estimator.name]]


def hazard_series(
    results: Results,
    estimator: Estimator,
    hazard: Hazard,
    measure: Measure,
    arm: int,
    spans: Sequence[tuple[float, float]],
) -> Series:
    """Per unit of time in each span: the sum of the risk's steps, over that of the shares who could take them.

    A ratio is NaN where an arm has no hazard, and within a period in which it has no events.
    """
    width = results.findings.grid.width
    starts, stops = in_widths(np.array(spans), width).T
    arms = (arm, arm if measure is Measure.RISK else 0)

    def of_arm(risks: Risks, own: int) -> Floats:
        risk = risks[estimator.name, Estimand.DIRECT if hazard is Hazard.ELIMINATION else Estimand.TOTAL, (own,)]
        at_risk = 1 - risk[:, :-1]
        competing = risks.get((estimator.name, Estimand.TOTAL_COMPETING, (own,)))
        if hazard is Hazard.CAUSE_SPECIFIC and competing is not None:
            at_risk = at_risk - competing[:, 1:]  # an interval's competing events come before its events
        steps, exposed = (_at(total, stops) - _at(total, starts) for total in (risk, running_total(at_risk)))
        steps[np.abs(steps) < _NO_STEP] = 0
        return np.asarray(steps / np.where(exposed > _NO_ONE, exposed * width, np.nan))

    periods = results.hazard_ratios.periods if results.hazard_ratios else []
    eventless = [each for each in periods if not all(each.events["event"][own] for own in arms)]
    is_eventless = [any(each.start <= start and stop <= each.stop for each in eventless) for start, stop in spans]

    def compute(risks: Risks) -> Floats:
        values = compute_measure(measure, width, *(of_arm(risks, own) for own in arms))
        if measure is Measure.RISK_RATIO and risks is results.risks:
            values[(values == 0) | np.isinf(values) | is_eventless] = np.nan
        return values

    last = results.last_supported(estimator, Comparison(Estimand.TOTAL, arms[:1], arms[1:]))
    scale: Scale = "plain" if measure is Measure.RISK_DIFFERENCE else "log"
    return results.with_limits(compute, stops > last, scale, results.uncertainty)


def _at(totals: Floats, positions: Floats) -> Floats:
    """On a straight line between grid times."""
    below, above = (totals[:, rounded(positions).astype(np.intp)] for rounded in (np.floor, np.ceil))
    return np.asarray(below + positions % 1 * (above - below))
