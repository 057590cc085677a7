"""What counts as missing in one analysis: the values that it lists, and words such as Unknown that it does not use."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.cohort.roles import BLANK, REST, role_of
from core.common import Column, Table
from core.common.messages import Notice, counted, note, quoted, warning
from core.common.spelling import MISSING_WORDS, NULL_MARKERS, find_spelling, plain
from core.spec.analysis import Analysis
from core.spec.analysis_tables import ColumnSettings

MOST_LEVELS = 5000


def settings_of(name: str, analysis: Analysis) -> ColumnSettings:
    return analysis.data.columns.get(find_spelling(name, analysis.data.columns) or name, ColumnSettings())


def null_markers(column: Column) -> list[str]:
    """Among a column's levels. Not applicable is a category, and so is -- beside ++."""
    markers = [each for each in column.levels if each in NULL_MARKERS and "applicable" not in each.lower()]
    return [each for each in markers if each != "--" or not {"+", "++", "+-", "-+"} & set(column.levels)]


def without_stated_values(table: Table, analysis: Analysis) -> Table:
    """Reading has already done this, unless a warning's remedy named the value since."""
    from core.reading.columns import without_values  # brings pandas

    columns = dict(table.columns)
    for wanted, own in analysis.data.columns.items():
        if own.missing_values and own.type != "verbatim" and (name := find_spelling(wanted, columns)):
            columns[name] = without_values(columns[name], own.missing_values)
    return replace(table, columns=columns)


def settle_missing_words(table: Table, analysis: Analysis, used: Collection[str], plainly: Collection[str]) -> Table:
    """Reading cannot know what the analysis makes of them. Columns that are used `plainly` are in no expression."""
    columns, notices, uses = dict(table.columns), list(table.notices), _Uses(analysis)
    for name, column in table.columns.items():
        columns[name] = replace(column, blank_words=(), which_word=None) if column.blank_words else column
        if name not in used or settings_of(name, analysis).type or column.labels:
            continue
        if column.blank_words and (uses.as_levels(name, column.blank_words) or uses.only_asks_if_blank(name)):
            columns[name] = _as_written(column)
        elif column.blank_words and uses.asks_if_blank(name):
            text = f"In '{name}', {quoted(column.blank_words, 4)} counts as a blank, which here may mean that nothing"
            notices.append(
                warning("word_as_blank", f"{text} happened. If it means an unknown time, correct those rows.")
            )
        elif len(column.levels) <= MOST_LEVELS and (words := sorted(MISSING_WORDS.intersection(column.levels))):
            if column.stray and not uses.as_levels(name, words) and (numbers := _as_numbers(column, words)):
                columns[name] = numbers
            elif (
                analysis.data.missing and name in plainly and not uses.names(words) and not uses.gives_all_a_role(name)
            ):
                words = null_markers(column)
                is_blank = np.isin(column.values, [*map(column.levels.index, words)])
                columns[name] = replace(column, values=np.where(is_blank, np.nan, column.values))
            notices += _told(name, words, int((columns[name].missing & ~column.missing).sum()))
    return replace(table, columns=columns, notices=tuple(notices))


class _Uses:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        written = analysis.model_dump_json(include={"derive", "outcome", "treatment", "models", "strategies"})
        self._written = plain(f"{written} {analysis.data.keep}")

    def names(self, words: Collection[str]) -> bool:
        return any(re.search(f"""['"]{re.escape(plain(word))}\\\\?['"]""", self._written) for word in words)

    def gives_all_a_role(self, name: str) -> bool:
        outcome = self._analysis.outcome
        return name == outcome.status and any(role_of(each, outcome) is not None for each in (BLANK, REST))

    def as_levels(self, name: str, words: Collection[str]) -> bool:
        treatment, estimate = self._analysis.treatment, self._analysis.estimate
        is_group = name in (treatment.column, treatment.instrument, estimate.subgroups, *estimate.strata)
        return is_group or bool(self._calls("c", name)) or self.names(words) or self.gives_all_a_role(name)

    def asks_if_blank(self, name: str) -> bool:
        is_a_time = name in (self._analysis.outcome.indicators.get(name), self._analysis.treatment.start)
        return is_a_time or bool(self._calls("is_missing", name))

    def only_asks_if_blank(self, name: str) -> bool:
        return (
            0
            < self._calls("is_missing", name)
            == len(re.findall(rf"(?<!\w){re.escape(plain(name))}(?!\w)", self._written))
        )

    def _calls(self, function: str, name: str) -> int:
        return len(re.findall(rf"\b{function}\( ?`?{re.escape(plain(name))}`? ?\)", self._written))


def _as_written(column: Column) -> Column:
    assert column.which_word is not None
    values, codes = np.unique(column.values, return_inverse=True)
    texts = [*(column.label_of(value) or None for value in values.tolist()), *column.blank_words]
    written = Column.of_text(
        np.where(column.which_word, len(values) - 1 + column.which_word.astype(np.intp), codes), texts
    )
    remedy = "Count it as missing in the import settings (missing_values), or do not name it."
    return replace(
        written, stray=f"it holds {quoted(column.blank_words, 4)}, which this analysis takes as a level. {remedy}"
    )


def _as_numbers(column: Column, words: list[str]) -> Column | None:
    from core.reading.numbers import Numbers  # brings pandas

    numbers = Numbers(list(column.levels))
    if not (numbers.readable | np.isin(column.levels, words)).all() or numbers.doubtful.any():
        return None
    return Column(np.append(numbers.values("."), np.nan)[np.where(column.missing, -1, column.values).astype(np.intp)])


def _told(name: str, words: list[str], rows: int) -> list[Notice]:
    text = f"In '{name}', {quoted(words, 4)} counts as missing, in {counted(rows, 'row')}."
    return [note("missing_words", text)] if rows else []
