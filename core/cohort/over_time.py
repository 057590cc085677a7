"""Bringing together what changes: with a person's rows, with dated records, and at the treatment's start."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from core.cohort.changes import Changes, in_rows
from core.cohort.dated_records import DatedRecords
from core.cohort.histories import Histories
from core.cohort.layouts.clock import are_equal
from core.cohort.persons import Persons
from core.cohort.selection import derive_columns
from core.cohort.treatment_start import NOT_YET_AND_BEGUN, as_changes, earlier_users, starts_of
from core.cohort.visits import Visits, collect_visits
from core.common import Column, InputError, Ints, Notice, Table, counted, note, quoted, warning
from core.common.spelling import find_spelling
from core.common.table import used_before
from core.spec.analysis import Analysis
from core.spec.expressions.alignment import on_shared_levels
from core.spec.expressions.syntax import quote_name
from core.spec.specification import sources_of


class OverTime:
    """`file` is the cohort's, in which the columns of dated records hold their values at time 0."""

    def __init__(self, file: Table, analysis: Analysis, used: Collection[str]) -> None:
        self._analysis, self.notices = analysis, list[Notice]()
        wanted, stand_ins = {*used, *sources_of(analysis.derive, analysis.derive)}, set[str]()
        self._records, filled = dict[str, DatedRecords](), dict[str, Column]()
        for own in file.records:
            names = [*own.table.columns]
            names += filter(None, (find_spelling(used_before(name), file.columns) for name in names if own.lengths))
            stand_ins.update(names)
            if wanted.intersection(names):
                dated = DatedRecords(own, file, analysis, self.notices)
                filled |= dated.at_time_0(file, wanted)
                self._records |= {name: dated for name in dated.names if name in filled}
        columns = {
            name: filled.get(name, own) for name, own in file.columns.items() if name in filled or name not in stand_ins
        }
        self.file = replace(file, columns=columns)

    def is_dated(self, name: str) -> bool:
        treatment = self._analysis.treatment
        return bool((name == treatment.column and treatment.start) or self._recorded_in(name))

    def _recorded_in(self, name: str) -> list[str]:
        return [each for each in self._records if each in sources_of([name], self._analysis.derive)]

    def treatments(self, persons: Persons) -> Column:
        """All that anyone is given, at any time."""
        treatment = self._analysis.treatment
        if treatment.start:
            return NOT_YET_AND_BEGUN
        return (
            self._changes(treatment.column, persons).column
            if self.is_dated(treatment.column)
            else persons.rows.columns[treatment.column]
        )

    def check_baseline(self, persons: Persons, names: Collection[str], notices: list[Notice]) -> None:
        """For the columns of which the analysis takes only the value at time 0."""
        treatment = self._analysis.treatment.column
        dated = [name for name in names if self.is_dated(name)]
        if treatment in dated and not self._analysis.data.changing:
            problem = f"'{treatment}' comes from dated records, so it changes during follow-up."
            remedy = 'Compare strategies for it ([strategies]), or take it at time 0 (changing = "first").'
            raise InputError(f"{problem} {remedy}", "data.changing")
        if dated:
            text = f"Of the dated records, {quoted(dated)} counts only with its last value at or before time 0."
            notices.append(note("value_at_time_0", text))
        self._check_new_users(persons, dated, notices)

    def visits(
        self, persons: Persons, histories: Histories, varying: Mapping[str, str], notices: list[Notice]
    ) -> Visits:
        """`varying` are the columns, with the keys that name them."""
        is_irregular = self._analysis.has_irregular_visits
        if not any(map(self.is_dated, varying)):
            return collect_visits(persons, histories.measured, varying, is_irregular, notices)
        changes = {}
        for name, key in varying.items():
            own = self._changes(name, persons, histories)
            is_within = (own.time < (exits := histories.time[own.owner])) & ~are_equal(own.time, exits)
            changes[name] = own.take((own.time == 0) | is_within)
            if (is_blank := changes[name].column.missing & (changes[name].time > 0)).any():
                notices.append(_frozen(name, persons, changes[name].owner[is_blank]))
            if not changes[name].time.any():
                raise InputError(
                    f"'{name}' has no new value during anyone's follow-up. Take it as it is at time 0.", key
                )
        self._check_new_users(persons, varying, notices)
        person, times, columns = in_rows(changes)
        rows = Persons(Table(columns, persons.rows.row_numbers[persons.firsts][person]), person, "")
        return collect_visits(rows, times, varying, is_irregular, [])

    def _check_new_users(self, persons: Persons, used: Collection[str], notices: list[Notice]) -> None:
        treatment = self._analysis.treatment
        for name in self._recorded_in(treatment.column) if treatment.column in used and not treatment.start else ():
            earlier = (
                find_spelling(used_before(name), self.file.columns) if self._records[name].are_prescriptions else None
            )
            if earlier and (who := self._first_rows(persons).columns[earlier].values == 1).any():
                notices.append(earlier_users(persons, who, f"{quote_name(earlier)} == 0", self._analysis))

    def _first_rows(self, persons: Persons) -> Table:
        return self.file.take(np.searchsorted(self.file.row_numbers, persons.rows.row_numbers[persons.firsts]))

    def _changes(self, name: str, persons: Persons, histories: Histories | None = None) -> Changes:
        """Each person's begin at time 0. Without `histories`, only their first row counts."""
        analysis = self._analysis
        if name == analysis.treatment.column and analysis.treatment.start:
            return as_changes(starts_of(persons, analysis, []))
        if not self._recorded_in(name):
            return _of_the_rows(persons.rows.columns[name], persons, histories)
        people, sources = self._first_rows(persons), sources_of([name], analysis.derive)
        inputs = {each: self._records[each].over_time(each, people) for each in self._recorded_in(name)}
        if name not in analysis.derive:
            return inputs[name]
        rows = self.file.take(np.searchsorted(self.file.row_numbers, persons.rows.row_numbers))
        for each in sorted(sources & rows.columns.keys() - inputs.keys()):
            is_changing = replace(persons, rows=rows).changes(each).any()
            column = rows.columns[each] if is_changing else replace(persons, rows=rows).baseline([each]).columns[each]
            inputs[each] = (
                _of_the_rows(column, persons, histories)
                if is_changing
                else Changes(np.arange(len(persons)), np.zeros(len(persons)), column)
            )
        person, times, _ = in_rows(inputs)
        table = Table({each: own.at(person, times) for each, own in inputs.items()}, people.row_numbers[person])
        column = derive_columns(
            table, {each: text for each, text in analysis.derive.items() if each in sources}
        ).columns[name]
        if (at_baseline := persons.rows.columns[name]).levels != column.levels:
            levels, _, values = on_shared_levels(at_baseline, column)
            column = replace(column, values=values, levels=levels)
        return Changes(person, times, column)


def _frozen(name: str, persons: Persons, owners: Ints) -> Notice:
    text = (
        f"'{name}' cannot be computed at {counted(len(owners), 'later record')}, of "
        f"{persons.name(persons.firsts[np.unique(owners)])}, and keeps its last value there. Imputing fills only "
        "time 0. Let the recorded column itself change over time, and write the expression in the formulas."
    )
    return warning("frozen_values", text, column=name)


def _of_the_rows(column: Column, persons: Persons, histories: Histories | None) -> Changes:
    times = np.full(len(persons.rows), np.nan)
    if histories and histories.measured is not None:
        times = np.where(column.missing, np.nan, histories.measured)
    times[persons.firsts] = 0
    return Changes(persons.of_row, times, column).take(~np.isnan(times))
