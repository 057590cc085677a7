"""The hazard ratios of strategies, from a marginal structural Cox model (Cain and others 2010).

A person counts under every strategy that they have kept to, with its stabilized weight. Each strategy is set against
the reference alone, on the grid, with Breslow's ties. The robust variance takes each person's rows together.
"""

from itertools import pairwise

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import CancelCheck, Floats, InputError, Ints, share
from core.estimators.sample import WeightedSample
from core.estimators.weights.time_varying import TimeVaryingWeights
from core.hazard_ratios.limits import NOT_ESTIMABLE, wald_ratio
from core.hazard_ratios.periods import count_period, default_cuts, stated_cuts
from core.hazard_ratios.records import CAUSES, HazardRatio, HazardRatioResults, Interval, RatioModel
from core.models.fitted import with_treatment_model
from core.person_time.discretized import DiscretizedStudy
from core.person_time.exact_times import ExactTimes
from core.person_time.grid import Grid, PersonTime, in_widths
from core.person_time.person_periods import PersonPeriods
from core.spec.analysis import Analysis

_LARGEST_LOGARITHM = 10.0


def marginal_structural_ratios(
    study: DiscretizedStudy, analysis: Analysis, check_cancelled: CancelCheck
) -> HazardRatioResults:
    sample = WeightedSample.whole(with_treatment_model(study, analysis, [], check_cancelled), check_cancelled)
    periods, followers = study.person_periods, sample.study.adherence.person_time
    copies, grid = _on_the_grid(followers, np.nonzero(sample.study.adherence.members)[1]), periods.grid
    causes = list(CAUSES)[: 1 + followers.has_competing_events]
    sandwich = Sandwich(study.cohort.design, np.arange(len(study.cohort)))
    stated = analysis.hazard_ratios.periods
    cuts = stated_cuts(stated, grid) if stated else default_cuts(copies, followers.arms, analysis.follow_up.unit)
    if (in_widths(np.array(cuts), grid.width) % 1).any():
        problem = f"Under strategies, a period must end with an interval. Choose multiples of {grid.width:g}."
        raise InputError(problem, "hazard_ratios.periods")
    spans, averaged = list(dict.fromkeys([*pairwise(cuts), (0.0, grid.horizon)])), [(0.0, stop) for stop in cuts[1:]]

    def stabilized(arm: int) -> Floats:
        return np.asarray(sample.weights[0, periods.person] * TimeVaryingWeights(sample, arm).stabilized()["total"])

    ratios, averages, reference = list[HazardRatio](), list[HazardRatio](), stabilized(0)
    model = RatioModel.MARGINAL
    for strategy in range(1, followers.arms):
        weights = np.array([reference, stabilized(strategy)])
        for cause in causes:
            for found, (start, stop) in [*((ratios, span) for span in spans), *((averages, span) for span in averaged)]:
                check_cancelled()
                period = slice(*in_widths(np.array([start, stop]), grid.width).astype(int))
                value = _ratio(periods, weights, CAUSES[cause], period, sandwich, analysis.bootstrap.level)
                found.append(HazardRatio(model=model, cause=cause, arm=strategy, start=start, stop=stop, value=value))
    return HazardRatioResults(
        crude=[],
        tests=[],
        periods=[count_period(copies.within(*span), *span, followers.arms, causes, study.cohort) for span in spans],
        ratios=ratios,
        averages=averages,
        adjusted_for={model: sample.study.models["treatment"].request.formula.text},
        notices=[],
        versions={},
    )


def _on_the_grid(followers: PersonTime, people: Ints) -> ExactTimes:
    """With events at the ends of their intervals."""
    grid, status = Grid(followers.grid.width, followers.grid.intervals), followers.exit % 3
    until = (followers.exit // 3 + (status != Status.CENSORED)).astype(np.float64)
    everyone = ExactTimes(grid, people, followers.arm, np.zeros(len(until)), until, status)
    return everyone.take(np.argsort(until, kind="stable"))


def _ratio(
    periods: PersonPeriods, weights: Floats, cause: Status, period: slice, sandwich: Sandwich, level: float
) -> Interval:
    """The root β of Σₖ (d₁ₖ − dₖ·n₁ₖe^β / (n₀ₖ + n₁ₖe^β)), with n and d the summed weights at risk and with the event.

    `weights` are (reference and strategy, person-periods). The variance is the sandwich of Lin and Wei (1989).
    """
    spans = periods.spans[period]
    rows = slice(spans[0].start, spans[-1].stop) if spans else slice(0)
    interval, has_event = periods.interval[rows], periods.ending[rows] == cause
    weights = weights[:, rows] * (periods.ending[rows] >= cause)
    at_risk, events = (np.array([np.bincount(interval, own * part) for own in weights]) for part in (1, has_event))

    def score(logarithm: float) -> float:
        return float(events[1].sum() - events.sum(axis=0) @ mean_at(logarithm))

    def mean_at(logarithm: float) -> Floats:
        return share(at_risk[1], at_risk[1] + at_risk[0] / np.exp(logarithm))

    low, high = -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM
    if not (spans and score(low) > 1e-9 and score(high) < -1e-9):
        return NOT_ESTIMABLE
    while high - low > 1e-12:
        low, high = ((low + high) / 2, high) if score((low + high) / 2) > 0 else (low, (low + high) / 2)
    mean, relative = mean_at(low), np.array([[1], [np.exp(low)]])
    hazard = share(events.sum(axis=0), (relative * at_risk).sum(axis=0))
    residuals = weights * (np.array([[0], [1]]) - mean[interval]) * (has_event - relative * hazard[interval])
    influences = np.bincount(periods.person[rows], residuals.sum(axis=0), len(periods.people))
    spread = np.sqrt(sandwich.covariance(influences[None].astype(np.float64))[0, 0])
    return wald_ratio(low, float(spread / (events.sum(axis=0) @ (mean * (1 - mean)))), level)
