"""Quantitative bias analysis: an unmeasured confounder, and misclassification (Lash, Fox and Fink 2009)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from core.cohort.histories import Status
from core.common import Floats, InputError
from core.estimators.estimator import Estimator
from core.hazard_ratios.limits import NOT_ESTIMABLE, wald, wald_ratio
from core.hazard_ratios.records import Interval
from core.inference.measures import Measure
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand

_STRENGTH = "bias.confounder_strength"


@dataclass(frozen=True)
class Confounded:
    """A risk ratio or, for a measured outcome, a difference."""

    estimator: Estimator
    comparison: Comparison
    position: int
    observed: Interval
    corrected: Interval


@dataclass(frozen=True)
class TwoByTwo:
    counts: Floats  # by arm, and without or with the event
    measures: dict[Measure, Interval]


def bias_problems(results: Results) -> Iterator[InputError]:
    for correct in (confounded, misclassified):
        try:
            correct(results)
        except InputError as problem:
            yield problem


def confounded(results: Results) -> list[Confounded]:
    """The ratio over (1 + p₁(s − 1)) / (1 + p₀(s − 1)), or the difference less s(p₁ − p₀) (Bross 1966)."""
    bias, is_risk = results.analysis.bias, results.outcome_type.is_risk
    if not bias.has_confounder:
        return []
    if not bias.confounder_prevalence:
        raise InputError(
            "Give the confounder's prevalence in each arm, such as 0.2, 0.4.", "bias.confounder_prevalence"
        )
    if (strength := bias.confounder_strength) is None or (is_risk and strength <= 0):
        what = "risk ratio with the outcome, above 0" if is_risk else "effect on the outcome's mean"
        raise InputError(f"Give the confounder's {what}.", _STRENGTH)
    question = results.question if results.question in (Estimand.DIRECT, Estimand.COMPOSITE) else Estimand.TOTAL
    if not (estimator := next((each for each in results.preferred(question) if each.is_adjusted), None)):
        raise InputError(f"No adjusted method gives the {question} effect that this would correct. Add one.", _STRENGTH)
    shares, found = np.array(bias.confounder_prevalence), []
    factors = 1 + shares * (strength - 1)
    for arm, position in product(range(1, len(results.findings.arms)), results.reported):
        comparison = Comparison(question, (arm,), (0,))
        series = results.series(estimator, comparison, Measure.RISK_RATIO if is_risk else Measure.RISK_DIFFERENCE)
        observed = np.array([series.estimate[position], series.lower[position], series.upper[position]])
        corrected = observed * factors[0] / factors[1] if is_risk else observed - strength * (shares[1] - shares[0])
        for side, share, factor in zip(comparison.sides[::-1], shares, factors, strict=True) if is_risk else ():
            risk = results.series(estimator, side, Measure.RISK).estimate[position] / factor
            if (highest := risk * max(strength * (share > 0), share < 1)) > 1:
                problem = f"These values are impossible: some with {results.names.arms[side.strategy[0]]} would have"
                raise InputError(f"{problem} a risk of {highest:.0%}. Choose a strength nearer to 1.", _STRENGTH)
        found.append(Confounded(estimator, comparison, position, Interval(*observed), Interval(*corrected)))
    return found


def tipping_strength(value: float, reference: float, active: Floats, is_risk: bool) -> Floats:
    """By the prevalence in the active arm: the strength that corrects `value` to no effect. NaN where none does."""
    with np.errstate(divide="ignore", invalid="ignore"):
        strength = 1 + (value - 1) / (active - value * reference) if is_risk else value / (active - reference)
        return np.where(np.isfinite(strength) & ((strength > 0) | (not is_risk)), strength, np.nan)


def misclassified(results: Results) -> tuple[TwoByTwo, TwoByTwo] | None:
    """The crude table as recorded, and as corrected. The limits take the two accuracies as known (Greenland 1988)."""
    bias, findings = results.analysis.bias, results.findings
    if not bias.has_misclassification:
        return None
    requests = {
        "misclassified": "Say whether the treatment or the outcome was misclassified.",
        "sensitivity": "Give the sensitivity: the share of those who have it who were recorded so.",
        "specificity": "Give the specificity: the share of those who lack it who were recorded so.",
    }
    for key in (key for key in requests if not getattr(bias, key)):
        raise InputError(requests[key], f"bias.{key}")
    if not results.outcome_type.is_risk or len(findings.arms) > 2 or findings.sampling:
        problem = "This corrects a table of two arms and a yes-or-no outcome, in independent people of equal weight."
        raise InputError(f"{problem} Clear it.", "bias.misclassified")
    events, unseen = (findings.exits.sum(axis=1)[:, own] for own in (Status.EVENT, Status.CENSORED))
    seen, inverse = (
        np.column_stack([findings.arm_sizes - events - unseen, events]).astype(np.float64),
        np.zeros((2,) * 4),
    )
    for group, (sensitivity, specificity) in enumerate(
        zip(*(np.resize(own, 2) for own in (bias.sensitivity, bias.specificity)), strict=True)
    ):
        if sensitivity + specificity <= 1:
            problem = "A sensitivity and a specificity that sum to 1 or less are no better than guessing."
            raise InputError(f"{problem} Give them as shares, such as 0.9.", "bias.sensitivity")
        inverse[group, :, group] = np.linalg.inv([[specificity, 1 - sensitivity], [1 - specificity, sensitivity]])
    matrix = (inverse if bias.misclassified == "outcome" else inverse.transpose(1, 0, 3, 2)).reshape(4, 4)
    if (counts := matrix @ seen.ravel()).min() < -1e-9:
        arm, has_event = divmod(int(counts.argmin()), 2)
        problem = (
            f"These values are impossible: they leave {counts.min():,.1f} people with {results.names.arms[arm]} and "
            f"{'with' if has_event else 'without'} the event. Raise the sensitivity or the specificity."
        )
        raise InputError(problem.replace("leave -", "leave −"), "bias.specificity")
    level = results.analysis.bootstrap.level
    return _two_by_two(seen.ravel(), np.eye(4), level), _two_by_two(seen.ravel(), matrix, level)


@np.errstate(divide="ignore", invalid="ignore")
def _two_by_two(seen: Floats, inverse: Floats, level: float) -> TwoByTwo:
    """By the delta method, from the variances of the counts that were seen."""
    b0, a0, b1, a1 = counts = (inverse @ seen).clip(0)
    n0, n1 = a0 + b0, a1 + b1
    values_and_slopes = {
        Measure.RISK_DIFFERENCE: (a1 / n1 - a0 / n0, [a0 / n0**2, -b0 / n0**2, -a1 / n1**2, b1 / n1**2]),
        Measure.RISK_RATIO: (np.log(a1 / n1 * n0 / a0), [1 / n0, 1 / n0 - 1 / a0, -1 / n1, 1 / a1 - 1 / n1]),
        Measure.ODDS_RATIO: (np.log(a1 / b1 * b0 / a0), [1 / b0, -1 / a0, -1 / b1, 1 / a1]),
    }
    measures = {}
    for measure, (value, slopes) in values_and_slopes.items():
        error, limits = (
            np.sqrt((slopes @ inverse) ** 2 @ seen),
            wald if measure is Measure.RISK_DIFFERENCE else wald_ratio,
        )
        measures[measure] = limits(float(value), float(error), level) if np.isfinite(value + error) else NOT_ESTIMABLE
    return TwoByTwo(counts.reshape(2, 2), measures)
