"""The people who are analysed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Protocol, Self

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.gaps import Pattern
from core.cohort.histories import Status, is_binary
from core.cohort.sample_design import SampleDesign
from core.cohort.visits import Visits
from core.common import CancelCheck, Flags, Floats, InputError, Ints, Notice, Table
from core.spec.study_kinds import OutcomeType


@dataclass(frozen=True)
class Exclusion:
    kind: Literal["filter", "arms", "unsampled", "missing"]
    reason: str
    people: int

    @classmethod
    def of_incomplete(cls, people: int) -> Self:
        return cls("missing", "with missing values", people)


@dataclass(frozen=True, eq=False)
class Stack:
    """The imputations that a file holds."""

    cohorts: Sequence["Cohort"]
    original: "Cohort | None"  # with its gaps


class Reweighting(Protocol):
    """For a cohort of complete people who stand for the incomplete too. A replicate is drawn from them all."""

    design: SampleDesign
    case_weights: CaseWeights
    is_complete: Flags
    profile: Ints  # equal for people whom it cannot tell apart

    def weights(self, drawn: CaseWeights, check_cancelled: CancelCheck) -> CaseWeights:
        """From everyone's to those of the complete."""


@dataclass(frozen=True, eq=False)
class Cohort:
    table: Table  # a row for each person, at baseline
    covariates: tuple[str, ...]  # with the grouping columns. They have gaps only if those are yet to be imputed.
    case_weights: CaseWeights
    design: SampleDesign
    entry: Floats
    time: Floats
    status: Ints
    step: float | None  # the length of the intervals, where the file records those and not times
    values: Floats | None  # of an outcome at a fixed time
    visits: Visits | None  # of the covariates and the treatment that change
    arm: Ints  # at baseline: a position in `arms`, where the reference comes first
    arms: tuple[str, ...]
    arm_values: tuple[float, ...]
    arm_titles: tuple[str, ...]  # for readers: the labels, where the arms are named by their codes
    time_varying_columns: tuple[str, ...]  # those that differ between a person's rows
    rows_in_file: int
    exclusions: tuple[Exclusion, ...]
    missing: dict[str, int]  # by used column, among those whom the filter and the arms keep
    patterns: tuple[Pattern, ...]  # among the same
    dropped: Table  # those left out for a missing value
    notices: tuple[Notice, ...]
    stack: Stack | None = None  # of which this is the first
    whole: "Cohort | None" = None  # with the incomplete, whom these people are yet to be weighted for
    reweighting: Reweighting | None = None  # once they are

    def __len__(self) -> int:
        return len(self.table)

    @property
    def late_entrants(self) -> int:
        return int(((self.entry > 0) & (self.entry <= self.time)).sum())

    @cached_property
    def outcome_type(self) -> OutcomeType:
        if self.values is None:
            return OutcomeType.SURVIVAL
        return OutcomeType.BINARY if is_binary(self.values) else OutcomeType.CONTINUOUS

    def outcomes_by_arm(self) -> Ints:
        """At a fixed time: the people with a measurement, or with the rarer of two outcomes."""
        values = np.asarray(self.values)
        kinds = [values == 0, values == 1] if self.outcome_type.is_risk else [~np.isnan(values)]
        return np.asarray(np.min([np.bincount(self.arm[kind], minlength=len(self.arms)) for kind in kinds], axis=0))

    @property
    def gaps(self) -> dict[str, Flags]:
        """By covariate that has any."""
        return {name: own for name in self.covariates if (own := self.table.columns[name].missing).any()}

    @property
    def is_complete(self) -> Flags:
        return np.asarray(~np.any([np.zeros(len(self), bool), *self.gaps.values()], axis=0))

    def complete_cases(self) -> Self:
        kept = self.is_complete
        for place, name in enumerate(self.arms):
            if not kept[self.arm == place].any() and (self.arm == place).any():
                problem = f"No one in the arm '{name}' has every covariate."
                raise InputError(f"{problem} Impute them, or leave out those that most people lack.", "data.missing")
        if self.values is None and not (self.status[kept] == Status.EVENT).any():
            problem = "No one with the event has every covariate."
            raise InputError(f"{problem} Impute them, or leave out those that most people lack.", "data.missing")
        others = [each for each in self.exclusions if each.kind != "missing"]
        columns = {
            name: replace(own, values=np.append(self.dropped.columns[name].values, own.values[~kept]), widths=None)
            for name, own in self.table.columns.items()
        }
        dropped = Table(columns, np.append(self.dropped.row_numbers, self.table.row_numbers[~kept]))
        return replace(
            self,
            table=self.table.take(np.flatnonzero(kept)),
            case_weights=CaseWeights.of(self.case_weights.values[0, kept]),
            design=self.design.take(kept),
            entry=self.entry[kept],
            time=self.time[kept],
            status=self.status[kept],
            values=None if self.values is None else self.values[kept],
            visits=self.visits and self.visits.take(kept),
            arm=self.arm[kept],
            exclusions=(*others, Exclusion.of_incomplete(len(dropped))),
            dropped=dropped,
        )

    def bare(self, names: Iterable[str] = ()) -> Self:
        """With only these columns, and with nothing that names anyone. It can go to other processes."""
        columns = {name: replace(self.table.columns[name], widths=None, notices=()) for name in names}
        table = Table(columns, self.table.row_numbers)
        return replace(self, table=table, dropped=table.take(np.arange(0)), notices=(), stack=None, whole=None)
