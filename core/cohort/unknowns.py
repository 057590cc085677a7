"""Pointing out values that seem to stand for unknown, with the offer to count them as missing."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from core.cohort.codes import placeholder_dates, unknown_codes
from core.cohort.histories import Histories
from core.cohort.layouts.layout import Layout
from core.cohort.missing_words import MOST_LEVELS, null_markers, settings_of
from core.cohort.persons import Persons
from core.common import Column, ImportSettingError, InputError, Kind, Table, label
from core.common.days import date_text
from core.common.messages import OF_A_COLUMN, Notice, Remedy, counted, listed, warning
from core.spec.analysis import Analysis
from core.spec.analysis_tables import Level
from core.spec.expressions.syntax import quote_name
from core.spec.specification import Specification, sources_of


def _in_columns(
    columns: Mapping[str, Column], analysis: Analysis, measured: Collection[str], used: Collection[str]
) -> Iterator[Notice]:
    """Among the analysed rows of the file's own columns. Those that are `measured` are taken as quantities."""
    expressions = " ".join([*analysis.derive.values(), *analysis.models.covariates])
    for name, column in columns.items():
        if name in used and column.kind is Kind.TEXT and len(column.levels) <= MOST_LEVELS:
            counts = {level: int((column.values == column.levels.index(level)).sum()) for level in null_markers(column)}
            found: dict[Level, int] = {level: count for level, count in counts.items() if count}
            if found and name != analysis.outcome.status:
                yield _offer(name, found, "counts as a level, though registries write that for a blank", analysis)
        elif name in measured and not column.is_factor:
            # Whoever compares a column with a code has seen it.
            seen = name in expressions and re.findall(r"(?:[=<>]|in ?\[)[-\d\s.,'\"]+", expressions)
            named = set(re.findall(r"-?[\d.][\d.-]*", " ".join(seen or ())))
            if found := {level: count for level, count in _codes(name, column, analysis) if label(level) not in named}:
                what = "a placeholder for an unknown date" if isinstance(min(found), str) else "a code for unknown"
                yield _offer(name, found, f"looks like {what}, but is used as it is", analysis)


def _codes(name: str, column: Column, analysis: Analysis) -> Iterator[tuple[Level, int]]:
    from core.reading.dates import from_compact

    values = column.values
    if column.kind is Kind.DATE:
        for day in placeholder_dates(values):
            yield from (
                (date_text(each), int((values == each).sum())) for each in np.unique(values[values // 1 == day])
            )
        return
    codes = unknown_codes(values)
    if analysis.outcome.origin and name in (*analysis.outcome.named_columns(), analysis.treatment.start):
        days = np.where(values > 1e7, from_compact(values), values + column.day_zero)
        codes += np.unique(values[np.isin(days, placeholder_dates(days))]).tolist()
    yield from ((int(code) if code.is_integer() else code, int((values == code).sum())) for code in codes)


def _offer(name: str, found: dict[Level, int], what: str, analysis: Analysis) -> Notice:
    values = listed([f"{label(level)} ({counted(count, 'row')})" for level, count in found.items()], 6)
    title = f"Count {listed([*map(label, found)], 3)} in {name} as missing"
    remedy = Remedy(title, OF_A_COLUMN + name, (*settings_of(name, analysis).missing_values, *found))
    text = f"In '{name}', {values} {what}. If it means missing, count it so"
    return warning("unknown_code", text, remedy, ".", column=name)


def suspect_values(
    file: Table, persons: Persons, analysis: Analysis, specification: Specification, used: set[str]
) -> list[Notice]:
    outcome = analysis.outcome
    labels = {outcome.status, analysis.treatment.column, *analysis.grouping_columns(), *outcome.indicators}
    labels -= {analysis.estimate.modifier} - {analysis.estimate.subgroups}
    labels |= {*analysis.data.sampling_columns()} - {analysis.data.weights}
    labels |= {name for name in used if f"C({quote_name(name)})" in analysis.models.covariates}
    measured = sources_of(outcome.indicators.values(), analysis.derive) | used - labels - sources_of(
        [outcome.status], analysis.derive
    )
    measured |= sources_of(specification.covariate_columns.keys() - labels, analysis.derive)
    rows = replace(file, columns={name: own for name, own in file.columns.items() if name in used})
    if len(persons.rows) < len(file):
        rows = rows.take(np.flatnonzero(np.isin(file.row_numbers, persons.rows.row_numbers)))
    recorded = {name: column for own in file.records for name, column in own.table.columns.items() if name in used}
    return list(_in_columns({**rows.columns, **recorded}, analysis, measured, used))


def follow_despite(layout: Layout, persons: Persons, suspects: list[Notice], notices: list[Notice]) -> Histories:
    """A code for unknown is the likeliest cause of an impossible time."""
    notices += suspects
    try:
        return layout.follow(persons, notices)
    except InputError as problem:
        timing = sources_of(layout.outcome.named_columns(), layout.analysis.derive)
        if causes := [notice.with_settings for notice in suspects if notice.facts["column"] in timing]:
            raise ImportSettingError(" ".join([problem.problem, *causes]), problem.key) from None
        raise
