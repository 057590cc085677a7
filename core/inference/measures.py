"""Measures of one risk curve, and contrasts of two."""

from enum import StrEnum

import numpy as np

from core.common import Floats


class Measure(StrEnum):
    RISK = "risk"
    TIME_LOST = "time_lost"
    RISK_DIFFERENCE = "risk_difference"
    RISK_RATIO = "risk_ratio"
    ODDS_RATIO = "odds_ratio"
    TIME_LOST_DIFFERENCE = "time_lost_difference"
    ATTRIBUTABLE_FRACTION = "attributable_fraction"
    ATTRIBUTABLE_IN_THE_EXPOSED = "attributable_fraction_exposed"


OF_ONE_CURVE = (Measure.RISK, Measure.TIME_LOST)
OF_TWO_CURVES = (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO, Measure.ODDS_RATIO, Measure.TIME_LOST_DIFFERENCE)
ATTRIBUTABLE = (Measure.ATTRIBUTABLE_FRACTION, Measure.ATTRIBUTABLE_IN_THE_EXPOSED)
# Where a risk's measure can lie, unless that is from 0 upwards.
RANGES = {Measure.RISK: (0, 1), Measure.RISK_DIFFERENCE: (-1, 1), Measure.TIME_LOST_DIFFERENCE: (-np.inf, np.inf)}
RANGES |= dict.fromkeys(ATTRIBUTABLE, (-np.inf, 1))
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
                is_outside = (np.maximum(risk, versus) > 1) | (np.minimum(risk, versus) < 0)
                return np.where(is_outside, np.nan, risk * (1 - versus) / (versus * (1 - risk)))
            case Measure.TIME_LOST_DIFFERENCE:
                return _area(risk - versus, width)
            case Measure.ATTRIBUTABLE_FRACTION | Measure.ATTRIBUTABLE_IN_THE_EXPOSED:
                return np.where(risk > 0, 1 - versus / risk, np.nan)


def _area(curve: Floats, width: float) -> Floats:
    """By trapezoids, for a curve that starts at 0."""
    return np.asarray(width * (curve.cumsum(axis=1) - curve / 2))
