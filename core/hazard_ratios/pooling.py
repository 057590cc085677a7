"""One set of hazard ratios from those of each imputation. The crude results are the same in all."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from core.hazard_ratios.limits import NOT_ESTIMABLE, normal_quantile
from core.hazard_ratios.records import ChiSquareTest, HazardRatio, HazardRatioResults, Interval
from core.missing.rubin import PooledNotices, rubins_margin


def pool_hazard_ratios(each: Iterable[HazardRatioResults], level: float) -> HazardRatioResults:
    found, notices = list[HazardRatioResults](), PooledNotices()
    for own in each:
        found.append(own.model_copy(update={"crude": []}) if found else own)
        notices.add(own.notices)
    tests = [_pooled_test(own) for own in zip(*(own.tests for own in found), strict=True)]
    pooled = {key: _pooled([getattr(own, key) for own in found], level) for key in ("ratios", "averages")}
    return found[0].model_copy(update={"tests": tests, "notices": notices.kept, **pooled})


def _pooled(each: Sequence[list[HazardRatio]], level: float) -> list[HazardRatio]:
    """By Rubin's rules for the logarithm. A ratio that any imputation lacks is not estimable."""
    values = [{(r.model, r.cause, r.arm, r.start, r.stop): r.value for r in own} for own in each]
    pooled = []
    for ratio, key in zip(each[0], values[0], strict=True):
        with np.errstate(divide="ignore"):
            estimates, _, upper = np.log([own.get(key, NOT_ESTIMABLE) for own in values]).T
        mean, margin = estimates.mean(), rubins_margin(estimates, (upper - estimates) / normal_quantile(level), level)
        value = Interval(*(math.exp(min(own, 700)) for own in (mean, mean - margin, mean + margin)))
        pooled.append(ratio.model_copy(update={"value": value}))
    return pooled


def _pooled_test(each: Sequence[ChiSquareTest]) -> ChiSquareTest:
    """The D₂ of Li, Meng, Raghunathan and Rubin (1991), which is referred to an F distribution."""
    from scipy.special import fdtrc

    values, count, freedom = np.array([own.chi_square for own in each]), len(each), each[0].freedom
    if np.isnan(values).any():
        return each[0].model_copy(update={"chi_square": math.nan, "p": math.nan})
    if (increase := (1 + 1 / count) * np.sqrt(values).var(ddof=1)) < 1e-12:
        return each[0]
    ratio = max(values.mean() / freedom - increase * (count + 1) / (count - 1), 0) / (1 + increase)
    p = fdtrc(freedom, freedom ** (-3 / count) * (count - 1) * (1 + 1 / increase) ** 2, ratio)
    return each[0].model_copy(update={"chi_square": float(ratio * freedom), "p": float(p)})
