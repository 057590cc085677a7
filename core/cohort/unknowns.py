"""Values that stand for unknown: counting as missing those that the analysis says do, and pointing out the others."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from core.cohort.codes import placeholder_dates, unknown_codes
from core.common import Column, Kind, Table, label
from core.common.days import date_text
from core.common.messages import OF_A_COLUMN, Notice, Remedy, counted, listed, note, quoted, warning
from core.common.spelling import MISSING_WORDS, NULL_MARKERS, find_spelling, plain
from core.spec.analysis import Analysis, ColumnSettings, Level

_MOST_LEVELS = 5000


def without_stated_values(table: Table, analysis: Analysis) -> Table:
    """Reading has already done this, unless a warning's remedy named the value since."""
    from core.reading.columns import without_values  # brings pandas

    columns = dict(table.columns)
    for wanted, own in analysis.data.columns.items():
        if own.missing_values and own.type != "verbatim" and (name := find_spelling(wanted, columns)):
            columns[name] = without_values(columns[name], own.missing_values)
    return replace(table, columns=columns)


def without_missing_words(table: Table, analysis: Analysis, used: Collection[str]) -> Table:
    """Words such as Unknown among a few codes or categories, unless the analysis names them or takes them as levels."""
    from core.reading.numbers import Numbers  # brings pandas

    columns, notices = dict(table.columns), list(table.notices)
    written = analysis.model_dump_json(include={"derive", "outcome", "treatment", "models", "strategies"})
    written = plain(written + analysis.data.keep)
    for name, column in table.columns.items():
        if name not in used or len(column.levels) > _MOST_LEVELS or _settings(name, analysis).type or column.labels:
            continue
        words = [each for each in column.levels if each in MISSING_WORDS]
        if not words or any(re.search(f"""['"]{re.escape(plain(word))}\\\\?['"]""", written) for word in words):
            continue
        numbers = Numbers(list(column.levels))
        is_word = np.isin(column.levels, words)
        as_levels = name in (analysis.treatment.column, analysis.estimate.subgroups)
        as_levels |= bool(re.search(rf"\bc\( ?`?{re.escape(plain(name))}`? ?\)", written))
        codes = np.where(column.missing, -1, column.values).astype(np.intp)
        if column.stray and not as_levels and (numbers.readable | is_word).all() and not numbers.doubtful.any():
            columns[name] = Column(np.append(numbers.values("."), np.nan)[codes])
        elif analysis.data.missing and (words := [each for each in words if each in NULL_MARKERS]):
            is_blank = np.append(np.isin(column.levels, words), True)[codes]
            columns[name] = replace(column, values=np.where(is_blank, np.nan, column.values))
        else:
            continue
        rows = counted(int((columns[name].missing & ~column.missing).sum()), "row")
        notices.append(note("missing_words", f"In '{name}', {quoted(words, 4)} counts as missing, in {rows}."))
    return replace(table, columns=columns, notices=tuple(notices))


def suspect_values(
    rows: Table, analysis: Analysis, measured: Collection[str], used: Collection[str]
) -> Iterator[Notice]:
    """Among the analysed rows of the file's own columns. Those that are `measured` are taken as quantities."""
    expressions = " ".join([*analysis.derive.values(), *analysis.models.covariates])
    for name, column in rows.columns.items():
        if name in used and column.kind is Kind.TEXT and len(column.levels) <= _MOST_LEVELS:
            codes = [float(place) for place, level in enumerate(column.levels) if level in NULL_MARKERS]
            found = {column.level_of(code): int((column.values == code).sum()) for code in codes}
            if (found := {level: count for level, count in found.items() if count}) and name != analysis.outcome.status:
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
    if analysis.outcome.origin and name in analysis.outcome.named_columns():
        days = np.where(values > 1e7, from_compact(values), values + column.day_zero)
        codes += np.unique(values[np.isin(days, placeholder_dates(days))]).tolist()
    yield from ((int(code) if code.is_integer() else code, int((values == code).sum())) for code in codes)


def _settings(name: str, analysis: Analysis) -> ColumnSettings:
    return analysis.data.columns.get(find_spelling(name, analysis.data.columns) or name, ColumnSettings())


def _offer(name: str, found: dict[Level, int], what: str, analysis: Analysis) -> Notice:
    values = listed([f"{label(level)} ({counted(count, 'row')})" for level, count in found.items()], 6)
    title = f"Count {listed([*map(label, found)], 3)} in {name} as missing"
    remedy = Remedy(title, OF_A_COLUMN + name, (*_settings(name, analysis).missing_values, *found))
    text = f"In '{name}', {values} {what}. If it means missing, count it so"
    return warning("unknown_code", text, remedy, ".", column=name)
