"""Bringing columns onto common terms before they are compared or combined: their levels, calendar and unit."""

from collections import Counter
from dataclasses import replace

import numpy as np

from core.common import Column, Floats, Kind
from core.common.spelling import plain

_FIRST_SERIAL = 3653  # smaller numbers beside a date are more likely counts of days


def on_one_calendar(columns: list[Column]) -> list[Column]:
    """Beside a date, the bare serial numbers of a workbook on the 1904 system become dates."""
    has_dates = any(column.kind is Kind.DATE for column in columns)
    return [
        Column(own.values + own.day_zero, Kind.DATE)
        if has_dates and own.day_zero and 2 * (own.values > _FIRST_SERIAL).sum() > (~own.missing).sum()
        else own
        for own in columns
    ]


def of_their_kind(result: Column, sources: list[Column]) -> Column:
    """A sum of columns, or a choice among them, has the unit and the calendar that they share."""
    units, zeros = ({getattr(own, name) for own in sources if own.values.ndim} for name in ("unit", "day_zero"))
    return replace(
        result, unit=units.pop() if len(units) == 1 else "", day_zero=zeros.pop() if len(zeros) == 1 else 0.0
    )


def in_words(column: Column) -> Column:
    """A column of labelled codes as text."""
    if column.kind is Kind.TEXT or not column.labels:
        return column
    values, codes = np.unique(column.values, return_inverse=True)
    return Column.of_text(codes, [column.label_of(value) or None for value in values])


def on_shared_levels(first: Column, second: Column) -> tuple[tuple[str, ...], Floats, Floats]:
    position = {text: index for index, text in enumerate(first.levels)}
    # A level that only its spelling sets apart is the same level, unless the columns tell such spellings apart.
    spellings = Counter(map(plain, first.levels)) | Counter(map(plain, second.levels))
    alike = {plain(text): text for text in first.levels if spellings[plain(text)] == 1}
    found = (position.setdefault(alike.get(plain(text), text), len(position)) for text in second.levels)
    lookup = np.array([*found, np.nan])
    return tuple(position), first.values, lookup[np.where(second.missing, -1, second.values).astype(np.intp)]
