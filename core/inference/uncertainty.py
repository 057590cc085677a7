"""Uncertainty as a value: draws of the curves. Limits, bands, tables and projects read this alone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Literal, Self

import numpy as np

from core.common import Flags, Floats, Ints
from core.common.lazy import lazy
from core.inference.measures import RANGES, Measure
from core.spec.estimands import Risks

UNDEFINED_SHARE = 0.05
_NUDGE = 1e-6  # of each draw's error, for a derivative
Scale = Literal["plain", "logit", "log"]
Statistic = Callable[[Risks], Floats]  # any function of the curves, as (draws, values)


@dataclass(frozen=True, eq=False)
class Series:
    """One measure at every grid time from 0. NaN is undefined, or a limit that was not computed."""

    estimate: Floats
    lower: Floats
    upper: Floats
    undefined: Ints  # replicates
    unreliable: Flags  # too many replicates are undefined
    extrapolated: Flags
    sparse: Flags  # an arm has had too few events for the limits to keep their level
    narrow: Flags  # limits of this kind held the truth too seldom in the validation study

    @classmethod
    def plain(cls, estimate: Floats, lower: Floats | None = None, upper: Floats | None = None) -> Self:
        """One that owes nothing to the bootstrap."""
        blank, unmarked = np.full_like(estimate, np.nan), np.zeros(len(estimate), bool)
        lower, upper = (blank if limit is None else limit for limit in (lower, upper))
        return cls(estimate, lower, upper, np.zeros(len(estimate), np.intp), unmarked, unmarked, unmarked, unmarked)

    def without_limits(self, where: Flags) -> Self:
        return replace(self, lower=np.where(where, np.nan, self.lower), upper=np.where(where, np.nan, self.upper))


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The draws scatter about the estimates as those would about the truth. Nothing here depends on their source."""

    draws: Risks = field(default_factory=dict)  # with the estimates' keys, as (draws, grid times from 0)
    noun: str = "bootstrap replicate"
    origin: str = "resampled people and refitted every model"  # what each did, for the methods paragraph
    # The estimates, if the draws are normal about them. Any other statistic's limits are then by the delta method.
    centre: Risks = field(default_factory=dict)
    # What has been made of these draws, which all copies of some results share.
    made: dict[type, "Uncertainty"] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(next(iter(self.draws.values()), ()))

    @classmethod
    def of_batches(cls, batches: Iterable[Risks]) -> Self:
        batches = [batch for batch in batches if batch]
        return cls({key: np.vstack([batch[key] for batch in batches]) for key in (batches[0] if batches else ())})

    @classmethod
    def from_influence(cls, draws: Risks, estimates: Risks) -> Self:
        return cls(draws, "multiplier draw", "gave each person's influence values a random factor", estimates)

    def first(self, count: int) -> Self:
        return replace(self, draws={key: values[:count] for key, values in self.draws.items() if count})

    @lazy
    def _nudged(self) -> Risks:
        return {key: own + _NUDGE * (self.draws[key] - own) for key, own in self.centre.items()}

    def of(self, statistic: Statistic, estimate: Floats, scale: Scale) -> Floats:
        """The statistic's draws, as (draws, values). Normal draws stay normal on its scale."""
        if not self.centre:
            return statistic(self.draws)
        with np.errstate(invalid="ignore"):
            return _moved(estimate, (statistic(self._nudged) - estimate) / _NUDGE, scale)

    def pointwise(self, statistic: Statistic, estimate: Floats, level: float, scale: Scale = "plain") -> Series:
        """Percentile limits: the (1 − level) / 2 and (1 + level) / 2 quantiles of the statistic over the draws.

        Draws in which it is undefined are counted and left out. `estimate` and the limits are (values,).
        See Efron and Tibshirani (1993), chapter 13. For normal draws, they are the estimate ± z standard errors on
        the statistic's scale.
        """
        series, defined = Series.plain(estimate), ~np.isnan(estimate)
        if not self:
            return series
        if self.centre:
            with np.errstate(invalid="ignore"):
                error = np.sqrt(np.mean((self.of(statistic, estimate, "plain") - estimate) ** 2, axis=0))
            margin = NormalDist().inv_cdf((1 + level) / 2) * np.where(np.isfinite(error), error, np.nan)
            return replace(series, lower=_moved(estimate, -margin, scale), upper=_moved(estimate, margin, scale))
        ordered, tail = np.sort(statistic(self.draws), axis=0), (1 - level) / 2
        lower, upper = (np.where(defined, self.quantile(ordered, share), np.nan) for share in (tail, 1 - tail))
        undefined = np.isnan(ordered).sum(axis=0)
        unreliable = defined & (undefined > UNDEFINED_SHARE * len(self))
        return replace(series, lower=lower, upper=upper, undefined=undefined, unreliable=unreliable)

    def quantile(self, ordered: Floats, level: float) -> Floats:
        return percentile(ordered, level)

    def band(self, measure: Measure, estimate: Floats, draws: Floats, level: float) -> tuple[Floats, Floats]:
        return simultaneous_band(measure, estimate, draws, level)


def scale_of(measure: Measure, is_risk: bool = True) -> Scale:
    if measure in (Measure.RISK_RATIO, Measure.ODDS_RATIO):
        return "log"
    return "logit" if measure is Measure.RISK and is_risk else "plain"


def on_scale(values: Floats, scale: Scale) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return values if scale == "plain" else np.log(values if scale == "log" else values / (1 - values))


def from_scale(values: Floats, scale: Scale) -> Floats:
    with np.errstate(over="ignore"):
        return values if scale == "plain" else np.exp(values) if scale == "log" else 1 / (1 + np.exp(-values))


def _moved(estimate: Floats, change: Floats, scale: Scale) -> Floats:
    """By a change that is linear on the scale. An estimate at or past its ends has only the plain one."""
    with np.errstate(all="ignore"):
        if scale == "log":
            return np.where(estimate > 0, estimate * np.exp(change / estimate), np.nan)
        if scale == "logit":
            odds = estimate / (1 - estimate) * np.exp((change / (estimate * (1 - estimate))).clip(-300, 300))
            return np.where((estimate > 0) & (estimate < 1), odds / (1 + odds), estimate + change)
        return estimate + change


def percentile(ordered: Floats, share: Floats | float) -> Floats:
    """R's default quantile, type 7 of Hyndman and Fan (1996), from sorted (draws, values) to (values,).

    NaN is left out, and an infinite value counts as large.
    """
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    position = np.round(last * share, 9)
    columns = np.arange(ordered.shape[1])
    below, above = (ordered[rounded(position).astype(np.intp), columns] for rounded in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(below == above, below, below + position % 1 * (above - below)))


def simultaneous_band(measure: Measure, estimate: Floats, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """The estimate ± c standard errors, where `level` of the draws stay within c at every time at once.

    This is the sup-t band (Montiel Olea and Plagborg-Møller 2019). `replicates` are (draws, times); `estimate` and both
    ends are (times,). Ratios are taken on the log scale and risks on the logit scale, on which their errors are nearer
    to symmetric. There is no band where the estimate is undefined, or it or any draw is infinite on that scale.
    """
    scale = scale_of(measure)
    centre, values = on_scale(estimate, scale), on_scale(replicates, scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_known = np.isfinite(values)
        count, values_or_zero = is_known.sum(axis=0), np.where(is_known, values, 0)
        spread = np.where(is_known, values - values_or_zero.sum(axis=0) / count, 0)
        error = np.sqrt((spread**2).sum(axis=0) / (count - 1))
        error[np.isinf(values).any(axis=0) | ~np.isfinite(centre) | (count < 2)] = np.nan
        # A spread of rounding errors alone would be magnified into deviations.
        deviations = np.where(is_known & (error > 1e-12), np.abs(values - centre) / error, 0)
    margin = np.quantile(deviations.max(axis=1), level) * error
    lower, upper = from_scale(centre - margin, scale), from_scale(centre + margin, scale)
    if scale != "plain":
        return lower, upper
    least, most = RANGES.get(measure, (0, np.inf))
    return np.maximum(lower, np.minimum(least, estimate)), np.minimum(upper, np.maximum(most, estimate))
