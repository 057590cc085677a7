"""Resampling people. A replicate is a vector of counts that depends on the seed and its own number alone."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.sample_design import Units
from core.common import Floats, Ints, rank_rows
from core.common.blas import one_blas_thread
from core.common.progress import CancelCheck, uncancelled
from core.estimators.study import EstimatedStudy
from core.spec.estimands import Risks

_LARGEST_BATCH = 250
_LARGE_COHORT = 20_000


class Replicates(Protocol):
    """All that computing any batch needs. It goes to other processes, so it holds no ids and no unused column."""

    @property
    def size(self) -> int: ...

    def compute(self, first: int, check_cancelled: CancelCheck = uncancelled) -> Risks: ...


@dataclass(frozen=True, eq=False)
class Batches:
    study: EstimatedStudy
    order: Ints  # of those who are drawn from
    units: Units | None
    size: int
    seed: int

    @classmethod
    def of(cls, study: EstimatedStudy, seed: int) -> Self:
        order, bare, design = draw_order(study), copy(study), study.design
        if reweighting := study.cohort.reweighting:
            design, places = reweighting.design, np.full(len(reweighting.profile), -1)
            places[reweighting.is_complete] = np.argsort(order)
            order = np.lexsort([*design.keys, reweighting.case_weights.frequencies, reweighting.profile, places])
        # A copy keeps what the full data have worked out once.
        vars(bare).update(cohort=replace(study.cohort.bare(), visits=None), notices=[], samples=[])
        return cls(bare, order, design.units(order) if design.has_units else None, _batch_size(study), seed)

    def compute(self, first: int, check_cancelled: CancelCheck = uncancelled) -> Risks:
        return self.of_numbers(range(first, first + self.size), check_cancelled)

    @one_blas_thread()
    def of_numbers(self, numbers: range, check_cancelled: CancelCheck) -> Risks:
        cohort, units = self.study.cohort, self.units
        counts = [resample_units(units, self.seed, n) if units else resample(self.order, self.seed, n) for n in numbers]
        drawn = (cohort.reweighting or cohort).case_weights.times(np.array(counts))
        if units:
            drawn = CaseWeights(drawn.counts, drawn.values * units.corrections[units.of_person])
        if cohort.reweighting:
            drawn = cohort.reweighting.weights(drawn, check_cancelled)
        return self.study.estimate(drawn, check_cancelled)


def draw_order(study: EstimatedStudy) -> Ints:
    """People sorted by what the analysis knows of them, so that the file's row order changes no replicate."""
    if study.periods:
        return study.periods.people
    cohort, treatment = study.cohort, study.models.get("treatment")
    keys: list[Ints | Floats] = [study.by_history.index, *([treatment.profile] if treatment else [])]
    if any(estimator.is_continuous for estimator in study.estimands):
        keys += [cohort.time, cohort.status, cohort.entry]
    keys += [model.profile for model in study.models.values()] + [study.subgroups.index, *study.further_keys]
    keys += [] if cohort.values is None else [cohort.values]
    keys += [] if cohort.design.is_simple else [cohort.case_weights.frequencies, *cohort.design.keys]
    return np.argsort(rank_rows(keys, len(cohort)), kind="stable")


def resample(order: Ints, seed: int, replicate: int) -> Floats:
    """How often each person is among n drawn with replacement (Efron 1979), as (people,)."""
    draws = np.random.default_rng([seed, replicate]).integers(len(order), size=len(order))
    return np.bincount(order[draws], minlength=len(order)).astype(np.float64)


def resample_units(units: Units, seed: int, replicate: int) -> Floats:
    """The same for n − 1 of each stratum's n clusters (Rao and Wu 1988). Drawing n would vary too little."""
    sizes, starts = (np.repeat(each, units.sizes - 1) for each in (units.sizes, units.sizes.cumsum() - units.sizes))
    draws = starts + np.random.default_rng([seed, replicate]).integers(sizes)
    return np.bincount(draws, minlength=len(units))[units.of_person].astype(np.float64)


def _batch_size(study: EstimatedStudy) -> int:
    """Small cohorts are fitted many replicates at a time, or Python's overhead would outweigh the arithmetic."""
    if study.specification.uses_propensity or study.periods or len(study.cohort) > _LARGE_COHORT:
        return 1  # alone, a replicate can skip the third of people whom it did not draw
    coefficients = max([1, *(own.summary().coefficients for name, own in study.models.items() if name != "treatment")])
    bounds_on_memory = (200_000 // len(study.cohort), 1_000_000 // coefficients**2, 30_000 // study.grid.intervals)
    return max(min(_LARGEST_BATCH, *bounds_on_memory), 1)
