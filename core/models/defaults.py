"""Default formulas: smooth in time, and no more flexible than the number of outcomes can bear."""

import numpy as np

from core.common import Floats, Ints, label
from core.spec.expressions.formula import TIME, Formula
from core.spec.expressions.syntax import quote_name

# For each number of degrees of freedom, the quantiles of the outcome times that take a knot.
KNOT_QUANTILES = {2: (0.1, 0.5, 0.9), 3: (0.05, 0.35, 0.65, 0.95), 4: (0.05, 0.275, 0.5, 0.725, 0.95)}
_OUTCOMES_FOR_FREEDOM = {5: 160, 4: 80, 3: 40, 2: 12, 1: 4}
_PER_COEFFICIENT = 5


def default_hazard_formula(
    treatment: str,
    covariates: Formula,
    covariate_count: int,
    by_arm: Ints,
    times: Floats,
    shift: float | None = None,
    frequencies: Floats | None = None,
) -> str:
    """The richest shape in time that the outcomes allow, and then as much of a difference between arms.

    The shape comes first because a wrong one biases every curve. `by_arm` counts the outcomes in each arm, and
    `times` are the starts of their intervals, which count with their `frequencies` for the knots. With a `shift`, one
    degree of freedom goes to log(time + shift): a spline is straight near time 0, where hazards bend most.
    """
    arm, arms, outcomes = quote_name(treatment), len(by_arm), int(by_arm.sum())
    allowed = (freedom for freedom, needed in _OUTCOMES_FOR_FREEDOM.items() if outcomes >= needed)
    shapes = ((own, _time_terms(own, times, frequencies, shift)) for own in allowed)
    freedom, shape = next((pair for pair in shapes if pair[1]), (0, ""))

    def affordable(per_arm: int) -> bool:
        coefficients = freedom + 1 + (arms - 1) * per_arm + covariate_count
        return bool(by_arm.min() >= _PER_COEFFICIENT * per_arm) and outcomes >= _PER_COEFFICIENT * coefficients

    if not shape:
        terms = arm
    elif affordable(freedom + 1):
        terms = f"{arm} * ({shape})" if " + " in shape else f"{arm} * {shape}"
    else:
        terms = f"{arm} + {shape}" + (f" + {arm}:{TIME}" if affordable(2) else "")
    return terms + (f" + {covariates.text}" if covariate_count else "")


def default_outcome_formula(treatment: str, covariates: Formula, covariate_count: int, by_arm: Ints) -> str:
    """Each arm gets coefficients of its own if it can afford them. `by_arm` counts people, or the rarer outcome."""
    if not covariate_count:
        return quote_name(treatment)
    is_affordable = affords_separate_arms(covariate_count, by_arm)
    return quote_name(treatment) + (f" * ({covariates.text})" if is_affordable else f" + {covariates.text}")


def affords_separate_arms(covariate_count: int, by_arm: Ints) -> bool:
    return bool(by_arm.min() >= 2 * _PER_COEFFICIENT * (covariate_count + 1))


def _time_terms(freedom: int, times: Floats, frequencies: Floats | None, shift: float | None) -> str | None:
    if freedom == 1:
        return TIME if np.ptp(times) > 0 else None
    if shift:
        smooth = _time_terms(freedom - 1, times, frequencies, None) if len(np.unique(times)) > freedom else None
        return smooth and f"{smooth} + log({TIME} + {label(shift)})"
    if freedom not in KNOT_QUANTILES:
        return None
    weights = frequencies if frequencies is not None and np.ptp(frequencies) else None
    quantiles = np.quantile(times, KNOT_QUANTILES[freedom], method="inverted_cdf", weights=weights)
    knots = dict.fromkeys(label(float(f"{knot:.6g}")) for knot in quantiles)
    return f"spline({TIME}, knots=[{', '.join(knots)}])" if len(knots) > freedom else None
