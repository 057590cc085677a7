"""What each column holds, for choosing among them before an analysis is complete."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from core.cohort.missing_words import without_stated_values
from core.cohort.over_time import OverTime
from core.cohort.selection import apply_filter, derive_columns
from core.common import Column, Flags, InputError, Kind, Progress, Table
from core.spec.analysis import Analysis
from core.spec.analysis_tables import Level
from core.spec.expressions.formula import TIME, parse_formula
from core.spec.rules import AT_VISIT
from core.spec.specification import PROPENSITY

MOST_LISTED_VALUES = 40


@dataclass(frozen=True, eq=False)
class ColumnFacts:
    column: Column
    missing: int
    distinct: int
    counts: Mapping[Level, int]  # empty if there are too many values to list
    levels: Mapping[float, Level]  # the listed values, by what the rows hold
    is_whole: bool
    smallest: float

    def among(self, named: Iterable[Level | None]) -> list[Level]:
        """The listed values that an analysis names, however it spells them."""
        values = {self.column.value_of(level) for level in named if level is not None}
        return [self.levels[value] for value in sorted(values & self.levels.keys())]

    @property
    def is_numeric(self) -> bool:
        return self.column.kind is Kind.NUMBER

    @property
    def could_be_status(self) -> bool:
        """Many codes, such as causes of death, take their roles by prefix."""
        is_codes = self.column.is_factor or (self.is_numeric and self.missing > 0)
        return bool(self.counts) or (is_codes and 0 < self.distinct < len(self.column.values))

    @property
    def could_be_time(self) -> bool:
        """An unclear column is offered too: choosing it says what is wrong with it."""
        return not self.column.is_factor or bool(self.column.stray)


@dataclass(frozen=True, eq=False)
class Overview:
    table: Table  # every row of the file, with the derived columns
    facts: dict[str, ColumnFacts]  # among the rows that the filter keeps
    problems: tuple[InputError, ...]


def overview_part(analysis: Analysis) -> tuple[object, ...]:
    """All of an analysis that the overview depends on."""
    dated = (analysis.treatment.column, analysis.treatment.start, analysis.outcome.origin, analysis.follow_up.unit)
    return [*analysis.derive.items()], analysis.data.keep, analysis.data.columns, analysis.has_dates_of_change and dated


def describe(table: Table, analysis: Analysis, progress: Progress) -> Overview:
    """A derived column or a filter with a mistake is reported and passed over."""
    problems, table = [], table.with_records(lambda own: without_stated_values(own, analysis))
    with suppress(InputError):  # until it is known when time 0 is
        table = OverTime(table, analysis, table.columns).file
    for name, text in analysis.derive.items():
        try:
            table = derive_columns(table, {name: text})
        except InputError as problem:
            problems.append(problem)
    try:
        kept, _ = apply_filter(table, analysis.data.keep)
    except InputError as problem:
        kept = table
        problems.append(problem)
    facts, columns = {}, {**kept.columns, **_over_time(kept, analysis)}
    for index, (name, column) in enumerate(columns.items()):
        progress(index / len(columns))
        values, counts = np.unique(column.values[~column.missing], return_counts=True)
        listed = values.tolist() if len(values) <= MOST_LISTED_VALUES else []
        levels = {value: column.level_of(value) for value in listed}
        facts[name] = ColumnFacts(
            column,
            missing=int(kept.columns.get(name, column).missing.sum()),
            distinct=len(values),
            counts=dict(zip(levels.values(), counts[: len(levels)].tolist(), strict=True)),
            levels=levels,
            is_whole=bool((values == values.round()).all()),
            smallest=float(values.min(initial=np.inf)),
        )
    return Overview(table, facts, tuple(problems))


def _over_time(table: Table, analysis: Analysis) -> dict[str, Column]:
    """The values that columns take at any time, where those at time 0 would not show them all."""
    treatment, columns = analysis.treatment, {}
    for own in table.records:
        for name in own.table.columns.keys() - analysis.derive.keys():
            has_any = np.isin(own.owners_of(table), own.owners[~own.table.columns[name].missing])
            columns[name] = _ever(has_any) if own.lengths else own.table.columns[name]
    if treatment.start in table.columns:
        columns[treatment.column] = _ever(~table.columns[treatment.start].missing)
    return columns


def _ever(is_treated: Flags) -> Column:
    """Even if everyone is, there is a time when they are not."""
    return Column(np.append(is_treated, [0.0] if is_treated.all() else []))


def formula_problem(text: str, key: str, table: Table, treatment: str) -> InputError | None:
    """What can be told of a formula without fitting it, quickly enough for each keystroke."""
    try:
        for name in parse_formula(text, key).columns if text.strip() else ():
            if name not in (TIME, AT_VISIT, PROPENSITY, treatment):
                table.column(name, key)
    except InputError as problem:
        return problem
    return None
