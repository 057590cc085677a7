"""Draws of the curves from their influence values, which need no replicates."""

from collections.abc import Callable

import numpy as np

from core.cohort.subgroups import in_subgroup
from core.common import CancelCheck, Floats, Ints, share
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
    order, draws = draw_order(study), Risks()
    multipliers = np.random.default_rng([seed, 1]).standard_normal((MULTIPLIER_DRAWS, min(len(order), _GROUPS)))
    multipliers -= multipliers.mean(axis=0)
    for place, sample in enumerate(study.samples):
        sample.check_cancelled = check_cancelled
        for estimator, implementation in study.implementations.items():
            assert implementation.terms
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                errors = _errors(sample, implementation.terms, order, multipliers)
            for arm in range(study.arms) if (Estimand.TOTAL_COMPETING, (0,)) in errors else ():
                errors[Estimand.COMPOSITE, (arm,)] = np.add(*(errors[each, (arm,)] for each in TOTALS))
                errors[Estimand.SEPARABLE, (arm, arm)] = errors[Estimand.TOTAL, (arm,)]
            for (estimand, strategy), own in errors.items():
                key = in_subgroup(estimator.name, place - 1 if place else None), estimand, strategy
                if key in study.risks:
                    draws[key] = np.ascontiguousarray(study.risks[key] + np.pad(own, ((0, 0), (1, 0))))
    return {key: draws[key] for key in study.risks}


def _errors(
    sample: WeightedSample, terms_of: Callable[[WeightedSample, Ints], Curves], order: Ints, multipliers: Floats
) -> Curves:
    """The estimate is Σ terms / Σ T, where T says who is in the target population, so φ = terms − T·estimate."""
    size, sums, products = multipliers.shape[1], np.zeros(()), np.zeros(())
    for start in range(0, len(order), _BLOCK):
        people = order[start : start + _BLOCK]
        terms, weights = terms_of(sample, people), sample.weights[0, people]
        if not start:  # as (intervals, curves and then T, people)
            sums = np.zeros((len(next(iter(terms.values()))), len(terms) + 1, size))
            products = np.zeros((len(sums), len(terms) + 1, len(terms) + 1))
        values, absent = np.empty((len(terms) + 1, len(people))), np.flatnonzero(weights == 0)
        values[-1] = sample.target[0, people]
        for k in range(len(sums)):  # one interval's values stay in the processor's cache
            for place, own in enumerate(terms.values()):
                np.multiply(own[k], weights, out=values[place])
            if len(absent):
                values[:, absent] = 0
            for first in range(0, len(people), size):
                sums[k, :, : len(people) - first] += values[:, first : first + size]
            products[k] += values @ values.T
    total, count = sample.target.sum(), np.count_nonzero(sample.weights)
    estimates = sums[:, :-1].sum(axis=2, keepdims=True) / total
    is_known = np.isfinite(estimates) & (count > 1)
    identity = np.broadcast_to(np.eye(len(terms)), (len(sums), len(terms), len(terms)))
    centring = np.where(is_known, np.concatenate([identity, -estimates], axis=2) / total, 0)
    covariance = centring @ np.nan_to_num(products, posinf=0, neginf=0) @ centring.mT * count / max(count - 1, 1)
    grouped = centring @ np.nan_to_num(sums, posinf=0, neginf=0)
    # Single precision serves, since the covariance is then made exact.
    lengths = np.abs(grouped).max(axis=2, keepdims=True)
    errors = share(grouped, lengths).astype(np.float32).reshape(-1, size) @ multipliers.astype(np.float32).T
    errors = lengths * errors.reshape(*grouped.shape[:2], -1)
    adjusted = np.where(is_known, _with_covariance(errors.astype(np.float64), covariance), np.nan)
    return {key: adjusted[:, place].T for place, key in enumerate(terms)}


def _with_covariance(errors: Floats, covariance: Floats) -> Floats:
    """From (times, curves, draws) with a mean of 0, by symmetric roots, which move them least."""
    scales = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(0))[:, :, None]
    errors, correlation = share(errors, scales), share(covariance, scales * scales.mT)
    return np.asarray(scales * (_power(correlation, 0.5) @ _power(errors @ errors.mT / errors.shape[2], -0.5) @ errors))


def _power(matrices: Floats, power: float) -> Floats:
    sizes, directions = np.linalg.eigh(matrices)
    sizes = np.where(sizes > 1e-12, sizes.clip(1e-12) ** power, 0)
    return np.asarray(directions * sizes[:, None, :] @ directions.mT)
