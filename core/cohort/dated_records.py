"""From a joined file's dated records to values over time: the last measurement, or whether a prescription lasts."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.cohort.changes import Changes, moments
from core.cohort.layouts.clock import check_dated, days_per_unit, read_dates
from core.cohort.persons import Persons
from core.cohort.selection import derive_columns
from core.cohort.visits import is_measurement
from core.common import Column, InputError, Ints, Notice, Table, counted, note, warning
from core.common.days import DAYS_PER_UNIT, time_unit
from core.common.spelling import find_spelling
from core.common.table import Records, used_before
from core.spec.analysis import Analysis
from core.spec.specification import sources_of

_KEY = "data.join"


class DatedRecords:
    """One file's, on its own clock: in days if follow-up is in dates."""

    def __init__(self, records: Records, file: Table, analysis: Analysis, notices: list[Notice]) -> None:
        self._records, self._join, self._notices = records, analysis.data.join[records.place], notices
        self._file, self._cohort_rows, self._known = records.table.source.name, file.row_numbers, dict[str, Changes]()
        name, origin, unit = self._join.date, analysis.outcome.origin, analysis.follow_up.unit
        try:
            check_dated(records.dates, name, _KEY, analysis)
            dates = Persons.single(Table({name: records.dates}, records.table.row_numbers), "")
            self._times = read_dates(dates, name, _KEY, notices) if origin else records.dates.numbers(name, _KEY)
        except InputError as problem:
            raise type(problem)(f"In {self._file}: {problem.problem}", _KEY) from None
        notices += records.dates.notices
        self._zeros, self._per_unit = np.zeros(len(file)), 1.0
        if origin:
            sources = sources_of([origin], analysis.derive)
            table = derive_columns(file, {name: text for name, text in analysis.derive.items() if name in sources})
            table.column(origin, "outcome.origin")
            self._zeros = read_dates(Persons.single(table, ""), origin, "outcome.origin", [])
            self._per_unit = days_per_unit(unit)
        elif records.dates.unit and time_unit(unit):
            self._per_unit = DAYS_PER_UNIT[time_unit(unit)] / DAYS_PER_UNIT[records.dates.unit]

    @property
    def names(self) -> Collection[str]:
        return self._records.table.columns.keys()

    @property
    def are_prescriptions(self) -> bool:
        return self._records.lengths is not None

    def at_time_0(self, file: Table, wanted: Collection[str]) -> dict[str, Column]:
        """For every row of the cohort's file. Prescriptions also say who had one before."""
        owners, zeros, columns = self._records.owners_of(file), np.nan_to_num(self._zeros), {}
        for name in self.names:
            earlier = find_spelling(used_before(name), file.columns) if self.are_prescriptions else None
            if name in wanted or earlier in wanted:
                changes = self._changes(name)
                columns[name] = changes.at(owners, zeros)
            if earlier and (name in wanted or earlier in wanted):
                begun = changes.take(changes.column.values == 1)
                columns[earlier] = begun.at(owners, np.nextafter(zeros, -np.inf))
        return columns

    def over_time(self, name: str, people: Table) -> Changes:
        """Each person's value at time 0, and those after it, in the unit of follow-up."""
        changes, owners = self._changes(name), self._records.owners_of(people)
        zeros = np.nan_to_num(self._zeros[np.searchsorted(self._cohort_rows, people.row_numbers)])
        firsts = changes.following(owners, zeros)
        counts = 1 + np.searchsorted(changes.owner, owners, side="right") - firsts
        person = np.repeat(np.arange(len(people)), counts)
        steps = np.arange(len(person)) - np.repeat(counts.cumsum() - counts, counts)
        times = np.where(steps == 0, zeros[person], np.append(changes.time, 0)[firsts[person] + steps - 1])
        elapsed = np.round(times - zeros[person], 8) if zeros.any() else times  # dates lose their last digits
        return Changes(person, elapsed / self._per_unit, changes.at(owners[person], times))

    def _changes(self, name: str) -> Changes:
        if name not in self._known:
            table = self._records.table
            has_value, is_dated = ~table.columns[name].missing, np.isfinite(self._times)
            if (is_undated := has_value & ~is_dated).any():
                text = f"In {self._file}, records of '{name}' have no date, in {table.name_rows(is_undated)}."
                self._notices.append(warning("undated_records", f"{text} They are left out. Fill in their dates."))
            rows = np.flatnonzero(has_value & is_dated)
            values = table.columns[name].values[rows]
            rows = rows[np.lexsort([values, self._times[rows], self._records.owners[rows]])]
            changes = Changes(self._records.owners[rows], self._times[rows], table.columns[name].take(rows))
            self._known[name] = (
                self._episodes(changes, rows) if self.are_prescriptions else self._one_at_a_time(name, changes, rows)
            )
        return self._known[name]

    def _one_at_a_time(self, name: str, changes: Changes, rows: Ints) -> Changes:
        """So that the file's order has no say, measurements from one moment are averaged."""
        when, values = moments(changes.owner, changes.time), changes.column.values
        firsts = np.flatnonzero(np.diff(when, prepend=-1) != 0)
        conflicts = (np.diff(when) == 0) & (np.diff(values) != 0)
        if not conflicts.any():
            return changes.take(firsts)
        first, second = sorted(self._records.table.row_numbers[rows[conflicts.argmax() :][:2]])
        where = f"In {self._file}, rows {first} and {second} give one person two values of '{name}' at once"
        if not is_measurement(changes.column):
            raise InputError(f"{where}. Keep one, or add the time of day.", _KEY)
        text = f"{where}. Such values are averaged, {counted(int(conflicts.sum()), 'time')} in all."
        self._notices.append(note("averaged_records", text))
        means = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))
        return replace(kept := changes.take(firsts), column=replace(kept.column, values=means))

    def _episodes(self, prescriptions: Changes, rows: Ints) -> Changes:
        """The gap is allowed after every prescription. Allowing it only where another follows would use the future."""
        assert self._records.lengths
        lengths = self._records.lengths.numbers(str(self._join.length), _KEY)[rows]
        if (is_wrong := ~(np.isfinite(lengths) & (lengths >= 0))).any():
            where = self._records.table.name_rows(np.isin(np.arange(len(self._times)), rows[is_wrong]))
            problem = f"In {self._file}, the length in '{self._join.length}' is blank or negative in {where}."
            raise InputError(f"{problem} Correct it.", _KEY)
        self._notices += self._records.lengths.notices
        begins = moments(prescriptions.owner, prescriptions.time)
        ends = np.maximum.accumulate(begins + 1j * (lengths + self._join.gap))
        is_first = np.append(True, begins[1:] > ends[:-1])[: len(rows)]
        edges = np.column_stack([begins[is_first], ends[np.roll(is_first, -1)]])
        edges = edges[edges[:, 0] < edges[:, 1]].ravel()
        return Changes(edges.real.astype(np.intp), edges.imag, Column(np.resize([1.0, 0.0], len(edges))), before=0)
