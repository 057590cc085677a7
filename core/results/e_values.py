"""The E-value (VanderWeele and Ding 2017): how strong an unmeasured confounder would have to be."""

import math

import numpy as np

from core.estimators.estimator import Estimator
from core.inference.measures import Measure
from core.results.results import Results
from core.spec.estimands import Comparison

_PER_STANDARD_DEVIATION = 0.91  # the logarithm of the risk ratio that a standardized difference of 1 is taken for


def e_value(ratio: float) -> float:
    """RR + √(RR·(RR − 1)), for the ratio or its inverse, whichever is above 1."""
    away = max(ratio, 1 / ratio) if ratio else math.inf
    return away + math.sqrt(away * (away - 1))


def e_values_of(
    results: Results, estimator: Estimator, comparison: Comparison, position: int
) -> tuple[float, float, float]:
    """The risk ratio, its E-value, and that of the limit nearer to 1."""
    spread = results.findings.diagnostics and results.findings.diagnostics.outcome_spread
    is_continuous = not results.outcome_type.is_risk
    series = results.series(estimator, comparison, Measure.RISK_DIFFERENCE if is_continuous else Measure.RISK_RATIO)
    values = np.array([series.estimate[position], series.lower[position], series.upper[position]])
    if is_continuous:
        values = np.exp((_PER_STANDARD_DEVIATION * values / (spread or np.nan)).clip(-300, 300))
    ratio, lower, upper = values.tolist()
    return ratio, e_value(ratio), e_value(float(np.clip(1, lower, upper)))
