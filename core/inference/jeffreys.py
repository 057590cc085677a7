"""Limits that allow for few events.

A bootstrap takes the spread that a risk has at its estimate. That is too small after few events by chance, so its upper
limit is too low. Jeffreys' limits for a proportion have no such fault (Brown, Cai and DasGupta 2001). Here each draw
of a risk moves to the same place in Jeffreys' distribution, and contrasts of the moved draws keep their correlations.
"""

from dataclasses import dataclass

import numpy as np

from core.common import Floats, share
from core.inference.measures import Measure
from core.inference.uncertainty import Uncertainty, from_scale, on_scale, percentile, scale_of
from core.spec.estimands import Estimand, Risks, Strategy

MEASURES = Measure.RISK, Measure.RISK_DIFFERENCE, Measure.RISK_RATIO, Measure.ODDS_RATIO
_NO_SPREAD = 1e-12


def jeffreys_draws(estimate: Floats, draws: Floats, are_normal: bool) -> Floats:
    """A risk p with the standard error s is as precise as a proportion of n = p(1 − p) / s².

    A draw that is z standard deviations from their mean goes to the same quantile of Beta(np + ½, n(1 − p) + ½).
    Replicates are measured on the arcsine scale, where they are near to normal; one of 0 or 1 stays. So do all those
    of an estimate of 0 or 1. `estimate` is (times,), and `draws` are (draws, times).
    """
    with np.errstate(all="ignore"):
        deviations, variance = _about_the_mean(draws)
        people, scores = estimate * (1 - estimate) / variance, deviations / np.sqrt(variance)
        stays = ~((estimate > 0) & (estimate < 1) & (variance > _NO_SPREAD**2)) | ~np.isfinite(draws)
        if not are_normal:
            deviations, variance = _about_the_mean(np.arcsin(np.sqrt(draws.clip(0, 1))))
            scores, stays = deviations / np.sqrt(variance), stays | (draws <= 0) | (draws >= 1)
        return np.where(stays, draws, beta_quantile(people * estimate + 0.5, people * (1 - estimate) + 0.5, scores))


def _about_the_mean(draws: Floats) -> tuple[Floats, Floats]:
    """The deviations, which are 0 where a draw is undefined, and the variance."""
    is_known = np.isfinite(draws)
    count = is_known.sum(axis=0)
    deviations = np.where(is_known, draws - draws.sum(axis=0, where=is_known) / count, 0)
    return deviations, (deviations**2).sum(axis=0) / (count - 1)


def beta_quantile(a: Floats, b: Floats, z: Floats) -> Floats:
    """At the normal deviate z, by the cube roots of two gamma variables (Paulson 1942). The exact one is far slower."""
    variance_a, variance_b = 1 / (9 * a), 1 / (9 * b)
    mean_a, mean_b, squared = 1 - variance_a, 1 - variance_b, z * z
    spread = (mean_a**2 * variance_b + mean_b**2 * variance_a - squared * (variance_a * variance_b)).clip(0)
    larger = mean_a * mean_b + np.abs(z) * np.sqrt(spread)
    above = np.where(z > 0, larger, (mean_a**2 - squared * variance_a).clip(0))
    below = np.where(z > 0, (mean_b**2 - squared * variance_b).clip(0), larger)
    above, below = a * above * above * above, b * below * below * below
    return np.asarray(above / (above + below))


class _Moved(Risks):
    """Each curve's draws are moved when they are first asked for."""

    def __init__(self, source: Uncertainty, estimates: Risks) -> None:
        self._source, self._estimates = source, estimates

    def __missing__(self, key: tuple[str, Estimand, Strategy]) -> Floats:
        self[key] = moved = jeffreys_draws(self._estimates[key][0], self._source.draws[key], bool(self._source.centre))
        return moved


@dataclass(frozen=True, eq=False)
class Jeffreys(Uncertainty):
    """For the `MEASURES` of risks."""

    count: int = 0

    def __len__(self) -> int:
        return self.count

    @classmethod
    def correcting(cls, source: Uncertainty, estimates: Risks) -> Uncertainty:
        return source.made.setdefault(cls, cls(_Moved(source, estimates), count=len(source)))

    def quantile(self, ordered: Floats, level: float) -> Floats:
        """On average, just that share of new draws falls below it: type 6 of Hyndman and Fan (1996)."""
        count = (~np.isnan(ordered)).sum(axis=0)
        return percentile(ordered, share(level * (count + 1.0) - 1, count - 1.0).clip(0, 1))

    def band(self, measure: Measure, estimate: Floats, draws: Floats, level: float) -> tuple[Floats, Floats]:
        """As the sup-t band, but each side has a width of its own: the root mean square of the deviations to it."""
        scale = scale_of(measure)
        centre, values = on_scale(estimate, scale), on_scale(draws, scale)
        has_band = np.isfinite(centre) & ~np.isinf(values).any(axis=0) & (np.isfinite(values).sum(axis=0) > 1)
        with np.errstate(invalid="ignore"):
            deviations = np.where(has_band & ~np.isnan(values), values - centre, 0)
        sides = np.array([-deviations, deviations]).clip(0)
        widths = np.sqrt((sides**2).mean(axis=1, keepdims=True))
        largest = share(sides, np.where(widths > _NO_SPREAD, widths, 0)).max(axis=(0, 2))
        below, above = self.quantile(np.sort(largest)[:, None], level) * np.where(has_band, widths[:, 0], np.nan)
        lower, upper = from_scale(centre - below, scale), from_scale(centre + above, scale)
        return (lower.clip(-1), upper.clip(max=1)) if scale == "plain" else (lower, upper)
