"""Resampling people. A replicate is a vector of counts that depends on the seed and its own number alone."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.common import Floats, Ints, Table, rank_rows
from core.common.progress import CancelCheck, uncancelled
from core.estimators.study import EstimatedStudy
from core.spec.estimands import Risks

_LARGEST_BATCH = 250
_LARGE_COHORT = 20_000


@dataclass(frozen=True, eq=False)
class Batches:
    """All that computing any batch needs. It goes to other processes, so it holds no ids and no unused column."""

    study: EstimatedStudy
    order: Ints
    size: int
    seed: int

    @classmethod
    def of(cls, study: EstimatedStudy, seed: int) -> Self:
        order, blank, bare = draw_order(study), Table({}, np.arange(len(study.cohort))), copy(study)
        cohort = replace(study.cohort, table=blank, dropped=blank, visits=None, notices=())
        vars(bare).update(cohort=cohort, notices=[], samples=[])  # a copy keeps what the full data have worked out once
        return cls(bare, order, _batch_size(study), seed)

    def compute(self, first: int, check_cancelled: CancelCheck = uncancelled) -> Risks:
        numbers = range(first, first + self.size)
        counts = np.array([resample(self.order, self.seed, number) for number in numbers])
        return self.study.estimate(self.study.cohort.case_weights.times(counts), check_cancelled)


def draw_order(study: EstimatedStudy) -> Ints:
    """People sorted by what the analysis knows of them, so that the file's row order changes no replicate."""
    if study.periods:
        return study.periods.people
    treatment = study.models.get("treatment")
    keys: list[Ints | Floats] = [study.by_history.index, *([treatment.profile] if treatment else [])]
    if any(estimator.is_continuous for estimator in study.estimands):
        keys += [study.cohort.time, study.cohort.status, study.cohort.entry]
    keys += [model.profile for model in study.models.values()] + [study.subgroups.index]
    keys += [] if study.cohort.values is None else [study.cohort.values]
    return np.argsort(rank_rows(keys, len(study.cohort)), kind="stable")


def resample(order: Ints, seed: int, replicate: int) -> Floats:
    """How often each person is among n drawn with replacement (Efron 1979), as (people,)."""
    draws = np.random.default_rng([seed, replicate]).integers(len(order), size=len(order))
    return np.bincount(order[draws], minlength=len(order)).astype(np.float64)


def _batch_size(study: EstimatedStudy) -> int:
    """Small cohorts are fitted many replicates at a time, or Python's overhead would outweigh the arithmetic."""
    if study.periods or len(study.cohort) > _LARGE_COHORT:
        return 1  # alone, a replicate can skip the third of people whom it did not draw
    coefficients = max([1, *(own.summary().coefficients for name, own in study.models.items() if name != "treatment")])
    bounds_on_memory = (200_000 // len(study.cohort), 1_000_000 // coefficients**2, 30_000 // study.grid.intervals)
    return max(min(_LARGEST_BATCH, *bounds_on_memory), 1)
