"""Measures of risk curves, and their percentile limits."""

from enum import StrEnum

import numpy as np

from core.arrays import Floats


class Measure(StrEnum):
    RISK = "risk"
    TIME_LOST = "time_lost"
    RISK_DIFFERENCE = "risk_difference"
    RISK_RATIO = "risk_ratio"
    ODDS_RATIO = "odds_ratio"
    TIME_LOST_DIFFERENCE = "time_lost_difference"


OF_ONE_CURVE = (Measure.RISK, Measure.TIME_LOST)
OF_TWO_CURVES = (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO, Measure.ODDS_RATIO, Measure.TIME_LOST_DIFFERENCE)


def compute_measure(measure: Measure, width: float, risk: Floats, versus: Floats) -> Floats:
    """Curves are (replicates, grid times from 0). A ratio of 0 / 0 is NaN, and any other over 0 is infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        match measure:
            case Measure.RISK:
                return risk
            case Measure.TIME_LOST:
                return _area(risk, width)
            case Measure.RISK_DIFFERENCE:
                return risk - versus
            case Measure.RISK_RATIO:
                return risk / versus
            case Measure.ODDS_RATIO:
                return np.where((risk > 1) | (versus > 1), np.nan, risk * (1 - versus) / (versus * (1 - risk)))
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
