"""Limits and p-values from large-sample theory."""

import math
from statistics import NormalDist

import numpy as np

from core.common import Floats
from core.hazard_ratios.records import Interval

NOT_ESTIMABLE = Interval(math.nan, math.nan, math.nan)


def normal_quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


def wald(estimate: float, error: float, level: float) -> Interval:
    """estimate ± z·error, with z the normal quantile at (1 + level) / 2."""
    margin = normal_quantile(level) * error
    return Interval(estimate, estimate - margin, estimate + margin)


def wald_ratio(logarithm: float, error: float, level: float) -> Interval:
    """exp(logarithm ± z·error)."""
    return Interval(*(math.exp(min(value, 700)) for value in wald(logarithm, error, level)))


def log_log_limits(shares: Floats, errors: Floats, level: float) -> Floats:
    """S^exp(±z·se / (S·|log S|)): limits that are symmetric in log(−log S) (Kalbfleisch and Prentice 2002).

    From (times,) to (lower and upper, times). A share of 0 or 1 has none.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        margin = normal_quantile(level) * errors / (shares * -np.log(shares))
        return np.where((shares > 0) & (shares < 1 - 1e-12), shares ** np.exp([margin, -margin]), np.nan)


def chi_square_test(score: Floats, covariance: Floats) -> tuple[float, int, float]:
    """uᵀV⁻u for a score u (terms,) with covariance V, its degrees of freedom (the rank of V) and its p-value.

    They are NaN where the data hold no information.
    """
    from scipy.special import chdtrc

    if not np.isfinite(covariance).all():
        return math.nan, 0, math.nan
    sizes, directions = np.linalg.eigh(covariance)
    informative = sizes > 1e-9 * max(sizes[-1], 1)
    if not (freedom := int(informative.sum())):
        return math.nan, 0, math.nan
    statistic = float(((score @ directions)[informative] ** 2 / sizes[informative]).sum())
    return statistic, freedom, float(chdtrc(freedom, statistic))
