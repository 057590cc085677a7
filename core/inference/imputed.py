"""Limits that carry the uncertainty of imputing: Rubin's rules, applied to the draws of the curves.

A draw is the pooled estimate, plus one draw's error within an imputation, plus a normal error with the covariance
between the imputations. Their variance is W + (1 + 1 / M)·B.
"""

from collections import defaultdict
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from core.common import CancelCheck, Floats
from core.common.blas import one_blas_thread
from core.common.progress import uncancelled
from core.estimators.study import estimate_discretized
from core.inference.batches import Batches
from core.inference.influence import with_covariance
from core.inference.uncertainty import Uncertainty
from core.missing.imputed import Imputations, ImputedStudy
from core.missing.rubin import t_quantile
from core.spec.analysis import MULTIPLIER_DRAWS
from core.spec.estimands import Risks, is_a_share

_PER_IMPUTATION = 25  # replicates


@dataclass(frozen=True, eq=False)
class Between:
    """How the imputations' curves vary."""

    each: Risks  # as (imputations, grid times from 0)
    missing_information: float = 0.0  # roughly, for the effect with the most

    def __len__(self) -> int:
        return len(next(iter(self.each.values())))

    @property
    def means(self) -> Risks:
        """A curve that is the same in all keeps its last digit."""
        return {key: own[:1] + (own - own[:1]).mean(axis=0) for key, own in self.each.items()}

    @property
    def inflation(self) -> float:
        """The factor on B with which normal 95% limits are as wide as Rubin's, which are from a t distribution."""
        share = max(self.missing_information, 0.01)
        return 1 + ((t_quantile(len(self), share, 0.95) / NormalDist().inv_cdf(0.975)) ** 2 - 1) / share

    def deviations(self) -> Risks:
        """Scaled so that their products sum to (1 + 1 / M)·B, inflated."""
        scale = np.sqrt(self.inflation * (1 + 1 / len(self)) / (len(self) - 1))
        return {key: scale * (self.each[key] - mean) for key, mean in self.means.items()}

    def errors(self, seed: int, numbers: range) -> Risks:
        factors = np.array([np.random.default_rng([seed, 4, n]).standard_normal(len(self)) for n in numbers])
        return {key: factors @ own for key, own in self.deviations().items()}


@dataclass(frozen=True, eq=False)
class PooledStudy(ImputedStudy):
    between: Between
    multiplier_draws: Risks  # if the limits are from the influence function


@dataclass(frozen=True, eq=False)
class ImputedBatches:
    """Each batch resamples one imputation, in turn."""

    imputations: Imputations
    between: Between
    seed: int
    size: int = _PER_IMPUTATION

    @one_blas_thread()
    def compute(self, first: int, check_cancelled: CancelCheck = uncancelled) -> Risks:
        completed = self.imputations.completed(first // self.size % len(self.between), check_cancelled)
        study = estimate_discretized(completed, self.imputations.analysis, [], check_cancelled)
        batches, numbers = Batches.of(study, self.seed), range(first, first + self.size)
        parts = (numbers[start : start + batches.size] for start in range(0, self.size, batches.size))
        within = Uncertainty.of_batches(batches.of_numbers(part, check_cancelled) for part in parts).draws
        errors, draws = self.between.errors(self.seed, numbers), Risks()
        for key, mean in self.between.means.items():
            draws[key] = moved = (own := within[key]) + (mean - study.risks[key]) + errors[key]
            if study.cohort.outcome_type.is_risk and is_a_share(key):  # no event in a replicate is none in any
                moved = np.where(own > 0, np.maximum(moved, 0), np.where(own == 0, 0, moved))
                draws[key] = np.where((own <= 1) & (self.between.each[key] <= 1).all(), np.minimum(moved, 1), moved)
        return draws


class InfluencePool:
    """The mean covariance within the imputations, and an even mixture of their draws for the course over time."""

    def __init__(self, seed: int) -> None:
        self._seed, self._count, self._errors = seed, 0, Risks()
        self._covariances: dict[str, Floats] = defaultdict(lambda: np.zeros(()))

    def add(self, draws: Risks, estimates: Risks) -> None:
        self._count += 1
        is_taken = np.random.default_rng([self._seed, 5, self._count]).random((MULTIPLIER_DRAWS, 1)) < 1 / self._count
        errors = {key: own - estimates[key] for key, own in draws.items()}
        for name, own in _by_estimator(errors).items():
            self._covariances[name] = self._covariances[name] + own @ own.mT / MULTIPLIER_DRAWS
        self._errors = {key: np.where(is_taken, own, self._errors.get(key, own)) for key, own in errors.items()}

    def draws(self, between: Between) -> Risks:
        added, deviations = between.errors(self._seed, range(MULTIPLIER_DRAWS)), _by_estimator(between.deviations())
        means, draws = between.means, Risks()
        for name, errors in _by_estimator({key: own + added[key] for key, own in self._errors.items()}).items():
            covariance = self._covariances[name] / self._count + deviations[name] @ deviations[name].mT
            is_known = np.isfinite(np.diagonal(covariance, axis1=1, axis2=2))[:, :, None]
            errors = np.where(is_known, errors - errors.mean(axis=2, keepdims=True), 0)
            errors = np.where(is_known, with_covariance(errors, np.nan_to_num(covariance, posinf=0, neginf=0)), np.nan)
            for place, key in enumerate(key for key in self._errors if key[0] == name):
                draws[key] = np.ascontiguousarray(means[key] + errors[:, place].T)
        return {key: draws[key] for key in means}


def _by_estimator(curves: Risks) -> dict[str, Floats]:
    """As (times, curves, draws)."""
    names = dict.fromkeys(key[0] for key in curves)
    return {name: np.stack([own.T for key, own in curves.items() if key[0] == name], axis=1) for name in names}
