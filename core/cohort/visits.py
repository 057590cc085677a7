"""The measurements of what changes, at the times that the file gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.cohort.persons import Persons
from core.common import Column, Flags, Floats, InputError, Ints, Notice, Table, listed, note


@dataclass(frozen=True, eq=False)
class Visits:
    """Each person's in the order of time. A blank holds the last value before it."""

    person: Ints
    time: Floats
    columns: Mapping[str, Column]
    measured: Mapping[str, Ints]  # by column, the visit that each value comes from
    is_irregular: bool  # whether the grid is to be finer than they are, with their times modelled too

    @property
    def measurements(self) -> list[str]:
        """The columns that hold no categories."""
        return [name for name, column in self.columns.items() if is_measurement(column)]

    def take(self, people: Flags) -> Self:
        kept = people[self.person]
        rows, places = np.flatnonzero(kept), np.cumsum(kept) - 1
        return type(self)(
            (np.cumsum(people) - 1)[self.person[rows]],
            self.time[rows],
            {name: column.take(rows) for name, column in self.columns.items()},
            {name: places[sources[rows]] for name, sources in self.measured.items()},
            self.is_irregular,
        )

    def starting_from(self, baseline: Mapping[str, Column]) -> Self:
        """With each person's value in place of the blanks before their first measurement."""
        columns = {
            name: replace(own, values=np.where(own.missing, baseline[name].values[self.person], own.values))
            for name, own in self.columns.items()
        }
        return replace(self, columns=columns)

    def with_their_levels(self, people: Table) -> Table:
        """A derived column can take levels later that no one has at time 0. Those come after the others."""
        wider = {name: replace(people.columns[name], levels=own.levels) for name, own in self.columns.items()}
        return replace(people, columns={**people.columns, **wider})

    def is_scheduled(self) -> bool:
        """Whether nearly all are on one grid."""
        later = self.time[self.time > 0] / self.usual_gap()
        return bool((np.abs(later - later.round()) < 1e-9).mean() > 0.9)

    def usual_gap(self) -> float:
        gaps = np.diff(self.time)[np.diff(self.person) == 0]
        return float(np.quantile(gaps[gaps > 0], 0.5, method="lower"))


def is_measurement(column: Column) -> bool:
    return not column.is_factor and len(np.unique(column.values)) > 2


def collect_visits(
    persons: Persons, times: Floats | None, names: Mapping[str, str], is_irregular: bool, notices: list[Notice]
) -> Visits:
    """`times` are those from which each row's values hold, and `names` the columns with the keys that name them."""
    if times is None or len(persons) == len(persons.rows):
        raise InputError(
            "This needs repeated measurements, and each person has one row. Check the id.", next(iter(names.values()))
        )
    columns = {name: persons.rows.columns[name] for name in names}
    is_blank = np.logical_and.reduce([column.missing for column in columns.values()])
    is_blank[persons.firsts] = False  # its values are yet to be imputed
    rows = np.flatnonzero(~is_blank & ~np.isnan(times))
    person, blanks, measured = persons.of_row[rows], {}, {}
    is_later = np.diff(person, prepend=-1) == 0
    if not ((np.diff(person) == 0) & (np.diff(times[rows]) > 0)).any():
        raise InputError("Nothing is measured after baseline. Fill in the later rows.", next(iter(names.values())))
    for name, column in columns.items():
        values = column.values[rows]
        measured[name] = np.maximum.accumulate(np.where(np.isnan(values) & is_later, 0, np.arange(len(rows))))
        columns[name] = replace(column, values=values[measured[name]], widths=None)
        blanks[name] = int(np.isnan(values[is_later]).sum())
    if any(blanks.values()):
        counts = listed([f"{count:,} in '{name}'" for name, count in blanks.items() if count])
        notices.append(note("carried_forward", f"Blanks after baseline hold the last value before them: {counts}."))
    return Visits(person, times[rows], columns, measured, is_irregular)
