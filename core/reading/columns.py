"""Settling each column's type. What one column proves about decimal marks or dates holds for the doubtful ones."""

from dataclasses import replace

import numpy as np

from core.common import Column, Ints, Kind, Progress, Table, label
from core.common.messages import InputError, import_setting, listed, suggest, warning
from core.common.spelling import TRUTH_WORDS, find_spelling, tidy
from core.reading.column_types import Conventions, TextColumn
from core.reading.raw import RawTable, Texts
from core.spec.analysis import ColumnSettings, Data


def build_table(raw: RawTable, options: Data, name: str, progress: Progress) -> Table:
    settings = column_settings(raw.names, options)
    examined: dict[str, TextColumn | Column] = {}
    for title, column in zip(raw.names, raw.columns, strict=True):
        progress(1)
        examined[title] = _examine(title, column, raw.row_numbers, settings[title])
    texts = [text_column for text_column in examined.values() if isinstance(text_column, TextColumn)]
    marks = {options.decimal or raw.source.decimal} - {""}
    if not options.decimal:
        marks = marks.union(
            *(text.numbers.proven_marks() for text in texts if text.numbers and text.numbers.readable.all())
        )
    fitting = [text.dates.fitting_orders for text in texts if text.dates and text.dates.is_open.any()]
    orders: set[str] = {options.date_order} if options.date_order else {each[0] for each in fitting if len(each) == 1}
    conventions = Conventions(marks, orders, bool(options.decimal), raw.source.delimiter)

    columns = {}
    for place, (title, text_column) in enumerate(examined.items(), start=1):
        progress(1)
        column = text_column.column(conventions) if isinstance(text_column, TextColumn) else text_column
        column = _as_stated(title, column, settings[title])
        if title != f"column {place}" or not column.missing.all():
            columns[title] = column
    is_empty = np.ones(len(raw.row_numbers), bool)
    for column in columns.values():
        if is_empty.any():
            is_empty &= column.missing
    if is_empty.all():
        raise InputError(f"{name} holds no data. It needs a row of column names, and then rows of values.")
    source = replace(raw.source, decimal=_only(marks), date_order=_only(orders))
    table = Table(columns, raw.row_numbers, tuple(raw.notices), source)
    return table.take(np.flatnonzero(~is_empty)) if is_empty.any() else table


def column_settings(names: list[str], options: Data) -> dict[str, ColumnSettings]:
    """For every column, with the missing values of the whole file among its own."""
    settings = dict.fromkeys(names, ColumnSettings(missing_values=options.missing_values))
    for wanted, own in options.columns.items():
        if (name := find_spelling(wanted, names)) is None:
            raise InputError(f"The file has no column '{wanted}'. {suggest(wanted, names)}", "data.columns")
        settings[name] = ColumnSettings(type=own.type, missing_values=options.missing_values + own.missing_values)
    return settings


def _only(choices: set[str]) -> str:
    return next(iter(choices)) if len(choices) == 1 else ""


def _examine(name: str, column: Texts | Column, rows: Ints, settings: ColumnSettings) -> TextColumn | Column:
    if isinstance(column, Column):
        if settings.type not in ("text", "verbatim", "date") or column.kind == settings.type:
            return column
        values, codes = np.unique(column.values, return_inverse=True)
        column = Texts(codes, [column.label_of(value) for value in values])
    return TextColumn(name, column, rows, settings.type, [tidy(label(value)) for value in settings.missing_values])


def _as_stated(name: str, column: Column, settings: ColumnSettings) -> Column:
    if column.kind is Kind.TEXT and not column.labels:
        return column
    if settings.missing_values:
        codes = [column.value_of(each) for each in settings.missing_values if label(each).lower() not in TRUTH_WORDS]
        column = replace(column, values=np.where(np.isin(column.values, codes), np.nan, column.values))
    if settings.type in ("number", "category") and column.kind is not Kind.TEXT:
        return replace(column, kind=Kind.NUMBER, is_coded=settings.type == "category")
    if column.kind is Kind.NUMBER and not column.is_coded:
        odd = [column.title_of(code) for code in column.labels if code in column.values]
        if odd:
            remedy = f"If such a code means missing, say so in {import_setting('missing_values')}."
            text = f"'{name}' is used as a number, even where it is labelled: {listed(odd, 4)}. {remedy}"
            return replace(column, notices=(warning("labelled_numbers", text),))
    return column
