"""Resampling people. A replicate is a vector of counts that depends on the seed and its own number alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.common.arrays import Floats, Ints, rank_rows
from core.common.progress import CancelCheck, uncancelled
from core.common.table import Table
from core.estimators.sample import FittedStudy
from core.estimators.study import EstimatedStudy, Risks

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
        blank = Table({}, np.arange(len(study.cohort)))
        cohort = replace(study.cohort, table=blank, dropped=blank, visits=None, notices=())
        prepared = FittedStudy(
            cohort, study.person_time, replace(study.prepared.models, notices=()), study.prepared.settings
        )
        # What the full sample has worked out once serves every replicate.
        vars(prepared).update(
            {name: value for name, value in vars(study.prepared).items() if name not in vars(prepared)}
        )
        bare = replace(study, cohort=cohort, prepared=prepared, notices=())
        return cls(bare, draw_order(study), _batch_size(study), seed)

    def compute(self, first: int, check_cancelled: CancelCheck = uncancelled) -> Risks:
        numbers = range(first, first + self.size)
        return self.study.estimate(
            np.array([resample(self.order, self.seed, number) for number in numbers]), check_cancelled
        )


def draw_order(study: EstimatedStudy) -> Ints:
    """People sorted by what the analysis knows of them, so that the file's row order changes no replicate."""
    if study.periods:
        return study.periods.people
    prepared, treatment = study.prepared, study.prepared.models.treatment
    keys: list[Ints | Floats] = [prepared.by_history.index, *([treatment.design.profile] if treatment else [])]
    if any(estimator.is_continuous for estimator in study.estimands):
        keys += [study.cohort.time, study.cohort.status, study.cohort.entry]
    keys += [model.design.profile for model, _ in prepared.models.by_name.values()] + [study.subgroups.index]
    keys += [] if study.cohort.values is None else [study.cohort.values]
    return np.argsort(rank_rows(keys, len(study.cohort)), kind="stable")


def resample(order: Ints, seed: int, replicate: int) -> Floats:
    """How often each person is drawn."""
    draws = np.random.default_rng([seed, replicate]).integers(len(order), size=len(order))
    return np.bincount(order[draws], minlength=len(order)).astype(np.float64)


def count_replicates(risks: Risks) -> int:
    return len(next(iter(risks.values()), ()))


def join_batches(batches: list[Risks]) -> Risks:
    batches = [batch for batch in batches if batch]
    return {key: np.vstack([batch[key] for batch in batches]) for key in (batches[0] if batches else ())}


def first_replicates(risks: Risks, count: int) -> Risks:
    return {key: values[:count] for key, values in risks.items() if count}


def _batch_size(study: EstimatedStudy) -> int:
    """Small cohorts are fitted many replicates at a time, or Python's overhead would outweigh the arithmetic."""
    if study.periods or len(study.cohort) > _LARGE_COHORT:
        return 1  # alone, a replicate can skip the third of people whom it did not draw
    models = (model for name, (model, _) in study.prepared.models.by_name.items() if name != "treatment")
    coefficients = max((len(model.design.reach) for model in models), default=1)
    bounds_on_memory = (200_000 // len(study.cohort), 1_000_000 // coefficients**2, 30_000 // study.grid.intervals)
    return max(min(_LARGEST_BATCH, *bounds_on_memory), 1)
