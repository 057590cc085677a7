"""What each column holds, for choosing among them before an analysis is complete."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from core.cohort.missing_words import without_stated_values
from core.cohort.selection import apply_filter, derive_columns
from core.common import Column, InputError, Kind, Progress, Table
from core.spec.analysis import Analysis
from core.spec.analysis_tables import Level
from core.spec.expressions.formula import TIME, parse_formula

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


def describe(table: Table, analysis: Analysis, progress: Progress) -> Overview:
    """A derived column or a filter with a mistake is reported and passed over."""
    problems, table = [], without_stated_values(table, analysis)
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
    facts = {}
    for index, (name, column) in enumerate(kept.columns.items()):
        progress(index / len(kept.columns))
        values, counts = np.unique(column.values[~column.missing], return_counts=True)
        listed = values.tolist() if len(values) <= MOST_LISTED_VALUES else []
        levels = {value: column.level_of(value) for value in listed}
        facts[name] = ColumnFacts(
            column,
            missing=len(kept) - int(counts.sum()),
            distinct=len(values),
            counts=dict(zip(levels.values(), counts[: len(levels)].tolist(), strict=True)),
            levels=levels,
            is_whole=bool((values == values.round()).all()),
            smallest=float(values.min(initial=np.inf)),
        )
    return Overview(table, facts, tuple(problems))


def formula_problem(text: str, key: str, table: Table) -> InputError | None:
    """What can be told of a formula without fitting it, quickly enough for each keystroke."""
    try:
        for name in parse_formula(text, key).columns if text.strip() else ():
            if name != TIME:
                table.column(name, key)
    except InputError as problem:
        return problem
    return None
