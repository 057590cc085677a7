"""Draws of the curves from their influence values, which need no replicates."""

from collections.abc import Callable

import numpy as np

from core.cohort.sample_design import Units
from core.cohort.subgroups import in_subgroup
from core.common import Bins, CancelCheck, Floats, Ints, share
from core.common.blas import one_blas_thread
from core.estimators.estimator import TOTALS, Curves
from core.estimators.sample import WeightedSample
from core.estimators.study import EstimatedStudy
from core.inference.batches import draw_order
from core.spec.analysis import MULTIPLIER_DRAWS
from core.spec.estimands import Estimand, Risks

_GROUPS = 2000  # in a larger cohort, several people share a multiplier
_BLOCK = 2 * _GROUPS  # people at a time


@one_blas_thread()
def multiplier_draws(study: EstimatedStudy, seed: int, check_cancelled: CancelCheck) -> Risks:
    """Each is the estimates plus Σ gᵢφᵢ / n, with φ the centred influence values and g standard normal (Lin 1997).

    At each time the draws are then adjusted to have just the covariance of φ / √n, so that pointwise limits owe
    nothing to chance. Across times their correlation is that of the simulation. Curves are (draws, grid times from 0).
    """
    order, draws, design = draw_order(study), Risks(), study.cohort.design
    units = design.units(order) if design.has_units else None
    order = order[np.argsort(units.of_person[order], kind="stable")] if units else order
    shape = MULTIPLIER_DRAWS, min(len(units or order), _GROUPS)
    multipliers = np.random.default_rng([seed, 1]).standard_normal(shape)
    multipliers -= multipliers.mean(axis=0)
    for place, sample in enumerate(study.samples):
        sample.check_cancelled = check_cancelled
        for estimator, implementation in study.implementations.items():
            assert implementation.terms
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                errors = _errors(sample, implementation.terms, order, units, multipliers)
            for arm in range(study.arms) if (Estimand.TOTAL_COMPETING, (0,)) in errors else ():
                errors[Estimand.COMPOSITE, (arm,)] = np.add(*(errors[each, (arm,)] for each in TOTALS))
                errors[Estimand.SEPARABLE, (arm, arm)] = errors[Estimand.TOTAL, (arm,)]
            for (estimand, strategy), own in errors.items():
                key = in_subgroup(estimator.name, place - 1 if place else None), estimand, strategy
                if key in study.risks:
                    draws[key] = np.ascontiguousarray(study.risks[key] + np.pad(own, ((0, 0), (1, 0))))
    return {key: draws[key] for key in study.risks}


class _Sums:
    """Of the units' influence terms: by the multiplier that they share, and their products with each other."""

    def __init__(self, intervals: int, curves: int, multipliers: int, units: Units | None) -> None:
        self.by_multiplier, self._units = np.zeros((intervals, curves, multipliers)), units
        self._products, self._unfinished = np.zeros((intervals, curves, curves)), np.zeros((intervals, curves))
        self._by_stratum = np.zeros((intervals, curves, len(units.sizes) if units else 0))

    def begin(self, start: int, people: Ints, following: Ints) -> None:
        """A block of people, after so many and before any that are `following`. A cluster can run on into those."""
        self._first = start
        if units := self._units:
            own = units.of_person[people]
            self._first, self._by_unit = int(own[0]), Bins(own - own[0], int(own[-1] - own[0]) + 1)
            self._runs_on = bool((units.of_person[following] == own[-1]).any())
            finished = np.arange(own[0], own[-1] + 1 - self._runs_on)
            self._scale, strata = np.sqrt(units.corrections[finished]), units.strata[finished]
            self._strata, places = np.unique(strata, return_inverse=True)
            self._to_strata = Bins(places, len(self._strata))

    def add(self, k: int, values: Floats) -> None:
        """One interval's, as (curves, people)."""
        if self._units:
            values = self._by_unit.sum(values)
            values[:, 0] += self._unfinished[k]
            self._unfinished[k] = values[:, -1] if self._runs_on else 0
            values = values[:, : len(self._scale)]
        size = self.by_multiplier.shape[2]
        for first in range(-(self._first % size), values.shape[1], size):
            part, place = values[:, max(first, 0) : first + size], max(-first, 0)
            self.by_multiplier[k, :, place : place + part.shape[1]] += part
        if self._units:
            values = values * self._scale
            self._by_stratum[k][:, self._strata] += self._to_strata.sum(values)
        self._products[k] += values @ values.T

    def products(self, people: int) -> Floats:
        """About the strata's means, and corrected for having estimated those."""
        if not self._units:
            return self._products * people / max(people - 1, 1)
        return np.asarray(self._products - (self._by_stratum / self._units.sizes) @ self._by_stratum.mT)


def _errors(
    sample: WeightedSample,
    terms_of: Callable[[WeightedSample, Ints], Curves],
    order: Ints,
    units: Units | None,
    multipliers: Floats,
) -> Curves:
    """The estimate is Σ terms / Σ T, where T says who is in the target population, so φ = terms − T·estimate."""
    size, intervals = multipliers.shape[1], sample.study.grid.intervals
    for start in range(0, len(order), _BLOCK):
        people = order[start : start + _BLOCK]
        terms, weights = terms_of(sample, people), sample.weights[0, people]
        if not start:  # the curves, and then T
            totals = _Sums(intervals, len(terms) + 1, size, units)
        totals.begin(start, people, order[start + _BLOCK :][:1])
        values, absent = np.empty((len(terms) + 1, len(people))), np.flatnonzero(weights == 0)
        values[-1] = sample.target[0, people]
        for k in range(intervals):  # one interval's values stay in the processor's cache
            for place, own in enumerate(terms.values()):
                np.multiply(own[k], weights, out=values[place])
            if len(absent):
                values[:, absent] = 0
            totals.add(k, values)
    total, count = sample.target.sum(), int(np.count_nonzero(sample.weights))
    sums, products = totals.by_multiplier, totals.products(count)
    estimates = sums[:, :-1].sum(axis=2, keepdims=True) / total
    is_known = np.isfinite(estimates) & (count > 1)
    identity = np.broadcast_to(np.eye(len(terms)), (len(sums), len(terms), len(terms)))
    centring = np.where(is_known, np.concatenate([identity, -estimates], axis=2) / total, 0)
    covariance = centring @ np.nan_to_num(products, posinf=0, neginf=0) @ centring.mT
    grouped = centring @ np.nan_to_num(sums, posinf=0, neginf=0)
    # Single precision serves, since the covariance is then made exact.
    lengths = np.abs(grouped).max(axis=2, keepdims=True)
    errors = share(grouped, lengths).astype(np.float32).reshape(-1, size) @ multipliers.astype(np.float32).T
    errors = lengths * errors.reshape(*grouped.shape[:2], -1)
    adjusted = np.where(is_known, with_covariance(errors.astype(np.float64), covariance), np.nan)
    return {key: adjusted[:, place].T for place, key in enumerate(terms)}


def with_covariance(errors: Floats, covariance: Floats) -> Floats:
    """From (times, curves, draws) with a mean of 0, by symmetric roots, which move them least."""
    scales = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(0))[:, :, None]
    errors, correlation = share(errors, scales), share(covariance, scales * scales.mT)
    return np.asarray(scales * (_power(correlation, 0.5) @ _power(errors @ errors.mT / errors.shape[2], -0.5) @ errors))


def _power(matrices: Floats, power: float) -> Floats:
    sizes, directions = np.linalg.eigh(matrices)
    sizes = np.where(sizes > 1e-12, sizes.clip(1e-12) ** power, 0)
    return np.asarray(directions * sizes[:, None, :] @ directions.mT)
