"""Default formulas: smooth in time, and no more flexible than the number of outcomes can bear."""

import numpy as np

from core.arrays import Floats, Ints
from core.expressions.formula import TIME, Formula
from core.expressions.syntax import quote_name
from core.table import label

# For each number of degrees of freedom, the quantiles of the outcome times that take a knot.
_KNOT_QUANTILES = {2: (0.1, 0.5, 0.9), 3: (0.05, 0.35, 0.65, 0.95), 4: (0.05, 0.275, 0.5, 0.725, 0.95)}
_PER_TIME_COEFFICIENT = 10
_PER_COEFFICIENT = 5
_PER_TIME_COEFFICIENT_IN_ARM = 5


def default_hazard_formula(
    treatment: str, covariates: Formula, covariate_count: int, by_arm: Ints, times: Floats
) -> str:
    """The richest shape in time, separate by arm if possible, that the outcomes allow.

    `by_arm` counts the outcomes in each arm, and `times` are the starts of their intervals.
    """
    arms, outcomes = len(by_arm), int(by_arm.sum())
    affordable = min(outcomes / _PER_TIME_COEFFICIENT, outcomes / _PER_COEFFICIENT - covariate_count)
    shapes = {freedom: shape for freedom in (4, 3, 2, 1) if (shape := _time_term(freedom, times))}
    separate = [
        f" * {shape}"
        for freedom, shape in shapes.items()
        if arms * (freedom + 1) <= affordable and by_arm.min() >= _PER_TIME_COEFFICIENT_IN_ARM * (freedom + 1)
    ]
    shared = [f" + {shape}" for freedom, shape in shapes.items() if arms + freedom <= affordable]
    adjustment = f" + {covariates.text}" if covariate_count else ""
    return quote_name(treatment) + [*separate, *shared, ""][0] + adjustment


def _time_term(freedom: int, times: Floats) -> str | None:
    if freedom == 1:
        return TIME if np.ptp(times) > 0 else None
    quantiles = np.quantile(times, _KNOT_QUANTILES[freedom], method="inverted_cdf")
    knots = dict.fromkeys(label(float(f"{knot:.6g}")) for knot in quantiles)
    return f"spline({TIME}, knots=[{', '.join(knots)}])" if len(knots) > freedom else None
