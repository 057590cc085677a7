"""Measures of risk curves, and their percentile limits."""

from enum import StrEnum

import numpy as np

from core.common.arrays import Floats


class Measure(StrEnum):
    RISK = "risk"
    TIME_LOST = "time_lost"
    RISK_DIFFERENCE = "risk_difference"
    RISK_RATIO = "risk_ratio"
    ODDS_RATIO = "odds_ratio"
    TIME_LOST_DIFFERENCE = "time_lost_difference"


OF_ONE_CURVE = (Measure.RISK, Measure.TIME_LOST)
OF_TWO_CURVES = (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO, Measure.ODDS_RATIO, Measure.TIME_LOST_DIFFERENCE)
# Each measure of area, and the one that gives it from curves that are areas already.
AREAS = {Measure.TIME_LOST: Measure.RISK, Measure.TIME_LOST_DIFFERENCE: Measure.RISK_DIFFERENCE}


def compute_measure(measure: Measure, width: float, risk: Floats, versus: Floats) -> Floats:
    """Curves are (replicates, grid times from 0). A ratio is NaN for 0 / 0 or below 0, else infinite over 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        match measure:
            case Measure.RISK:
                return risk
            case Measure.TIME_LOST:
                return _area(risk, width)
            case Measure.RISK_DIFFERENCE:
                return risk - versus
            case Measure.RISK_RATIO:
                return np.where((risk < 0) | (versus < 0), np.nan, risk / versus)
            case Measure.ODDS_RATIO:
                return np.where(
                    (np.maximum(risk, versus) > 1) | (np.minimum(risk, versus) < 0),
                    np.nan,
                    risk * (1 - versus) / (versus * (1 - risk)),
                )
            case Measure.TIME_LOST_DIFFERENCE:
                return _area(risk - versus, width)


def _area(curve: Floats, width: float) -> Floats:
    """By trapezoids, for a curve that starts at 0."""
    return np.asarray(width * (curve.cumsum(axis=1) - curve / 2))


def percentile(ordered: Floats, share: float) -> Floats:
    """R's default quantile of each sorted column. NaN is left out, and an infinite value counts as large."""
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.round(last * share, 9)
    columns = np.arange(ordered.shape[1])
    below, above = (ordered[rounded(position).astype(np.intp), columns] for rounded in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(below == above, below, below + position % 1 * (above - below)))


def simultaneous_band(measure: Measure, estimate: Floats, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """The estimate ± c standard errors, where `level` of the replicates stay within c at every time at once.

    Ratios are taken on the log scale and risks on the logit scale, on which their errors are nearer to symmetric.
    There is no band at a time when the estimate is undefined, or it or any replicate is infinite on that scale.
    """
    is_ratio, is_risk = measure in (Measure.RISK_RATIO, Measure.ODDS_RATIO), measure is Measure.RISK
    with np.errstate(divide="ignore", invalid="ignore"):
        centre, values = (
            np.log(each / (1 - each)) if is_risk else np.log(each) if is_ratio else each
            for each in (estimate, replicates)
        )
        is_known = np.isfinite(values)
        count, values_or_zero = is_known.sum(axis=0), np.where(is_known, values, 0)
        spread = np.where(is_known, values - values_or_zero.sum(axis=0) / count, 0)
        error = np.sqrt((spread**2).sum(axis=0) / (count - 1))
        error[np.isinf(values).any(axis=0) | ~np.isfinite(centre) | (count < 2)] = np.nan
        # A spread of rounding errors alone would be magnified into deviations.
        deviations = np.where(is_known & (error > 1e-12), np.abs(values - centre) / error, 0)
    margin = np.quantile(deviations.max(axis=1), level) * error
    lower, upper = centre - margin, centre + margin
    with np.errstate(over="ignore"):
        if is_risk:
            return 1 / (1 + np.exp(-lower)), 1 / (1 + np.exp(-upper))
        if is_ratio:
            return np.exp(lower), np.exp(upper)
    least, most = {Measure.RISK_DIFFERENCE: (-1, 1), Measure.TIME_LOST: (0, np.inf)}.get(measure, (-np.inf, np.inf))
    return np.maximum(lower, np.minimum(least, estimate)), np.minimum(upper, np.maximum(most, estimate))
