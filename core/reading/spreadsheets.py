"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from core.common import InputError, Notice, counted, limits, note
from core.common.days import date_text, serial
from core.common.messages import import_setting
from core.common.table import Column, Source, label
from core.reading.header import FOOTER_ROWS, SEARCHED_ROWS, column_names, find_footer, find_header, find_labels
from core.reading.raw import RawTable, Texts, choose_sheet
from core.reading.workbook_parts import Range, day_zero, merged_in_open_document, without_formats
from core.spec.analysis_tables import ImportSettings

_USUAL_COUNT, _LARGEST_COUNT = 3653, 22_000  # days: ten years and sixty
_DAY_59 = date(1900, 2, 28)
_BIRTH = re.compile(r"(?i)birth|born|dob|geb|naiss|nasc|nacim")


def read_workbook(path: Path, options: ImportSettings, wanted: Sequence[str]) -> RawTable:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), path.name)
            if not {"xl", "content.xml"} & {name.partition("/")[0] for name in archive.namelist()}:
                raise InputError(f"{path.name} is an archive, not a workbook. Unpack it, and open the table in it.")
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise InputError(f"{path.name} is protected by a password. Save a copy without one.") from None
    sheets = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    must_look = len(sheets) > 1 and not options.sheet
    headers = {name: _header(book, name, options) if must_look else [] for name in sheets}
    chosen = choose_sheet(headers, options.sheet, wanted, path.name)
    sheet = book.get_sheet_by_name(chosen)
    limits.check_shape(sheet.total_height, sheet.total_width, path.name)
    rows, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
    _mend_day_60(rows, path, chosen)
    merged = list(merged_in_open_document(path, chosen)) if merged is None else merged
    _fill(rows, [(first, (last[0], first[1])) for first, last in merged])  # a title stays one cell wide

    head = _as_text(rows[: (options.header_row or 0) + SEARCHED_ROWS])
    header_row, notices = find_header(head, options.header_row, f"The sheet '{chosen}' of {path.name}", wanted)
    names = column_names(head[header_row - 1] if header_row else [""] * len(rows[0]))
    labels, below_names = find_labels(head[header_row:] if header_row else [], header_row + 1)
    above = header_row + labels
    footer, below_data = find_footer(_as_text(rows[above:][-FOOTER_ROWS:]), len(names), head[above:])
    if merged := [each for each in merged if above <= each[0][0] < len(rows) - footer]:
        _fill(rows, merged)
        text = f"The value of a merged cell was given to all the cells under it, in {counted(len(merged), 'place')}."
        notices.append(note("merged_cells", text))
    rows, zero = rows[above : len(rows) - footer] or [[""] * len(names)], day_zero(path)
    source = Source("spreadsheet", chosen, tuple(sheets), header_row=header_row)
    columns = [_column(name, cells, zero) for name, cells in zip(names, zip(*rows, strict=True), strict=True)]
    return RawTable(names, columns, np.arange(len(rows)) + above + 1, source, notices + below_names + below_data)


def _mend_day_60(rows: list[list[Any]], path: Path, sheet: str) -> None:
    """Excel shows 60 as 29 February 1900, which never was, and calamine gives it as the 28th, like 59."""
    if any(_DAY_59 in row for row in rows) and (copy := without_formats(path)):
        numbers = CalamineWorkbook.from_filelike(copy).get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        for row, bare in zip(rows, numbers, strict=True):
            row[:] = [
                60.0 if number == 60 and cell == _DAY_59 else cell for cell, number in zip(row, bare, strict=True)
            ]


def _fill(rows: list[list[Any]], ranges: Sequence[Range]) -> None:
    for (top, left), (bottom, right) in ranges:
        for place in range(top, min(bottom + 1, len(rows))) if rows and left < len(rows[0]) else ():
            row = rows[place]
            if all(cell == "" for cell in row):
                continue  # the lower half of a person whose every cell is merged
            row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])


def _header(book: CalamineWorkbook, sheet: str, options: ImportSettings) -> list[str]:
    head = _as_text(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=SEARCHED_ROWS))
    try:
        row, _ = find_header(head, options.header_row, sheet)
    except InputError:
        return []
    return column_names(head[max(row - 1, 0)])


def _as_text(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    return [[label(cell) for cell in row] for row in rows]


def _column(name: str, cells: Sequence[Any], zero: float) -> Texts | Column:
    kinds, unit, notices = set(map(type, cells)), "", list[Notice]()
    if kinds & {date, datetime, time, timedelta}:
        counts = [_number(cell, zero) if isinstance(cell, date | time | timedelta) else cell for cell in cells]
        dated = [count for count, cell in zip(counts, cells, strict=True) if isinstance(cell, date)]
        if not dated:
            cells, unit = counts, "days"
            notices.append(note("duration", f"'{name}' holds durations or times of day, which were read in days."))
        elif np.median(dated) < _USUAL_COUNT and max(dated) < _LARGEST_COUNT and not _BIRTH.search(name):
            text = f"'{name}' holds small numbers formatted as dates. They were read as numbers, up to {max(dated):g}."
            remedy = "If they are dates, say so in " + import_setting('type = "date"')
            unit = "days" if any(isinstance(cell, time) and cell != time() for cell in cells) else ""
            cells, notices = counts, [note("counts_as_dates", f"{text} {remedy}.")]
        else:  # a date of 0 comes as a time of day
            cells = [date_text(zero + _number(cell, zero)) if isinstance(cell, time) else cell for cell in cells]
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        values = np.array([np.nan if cell == "" else cell for cell in cells], np.float64)
        return Column(values, notices=tuple(notices), unit=unit, day_zero=zero)
    return replace(Texts.of([_text(cell) for cell in cells]), day_zero=zero, unit=unit, notices=tuple(notices))


def _number(cell: date | time | timedelta, zero: float) -> float:
    """What the cell holds beneath its format."""
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1)
    days = serial(cell if isinstance(cell, datetime) else datetime.combine(cell, time()))
    return days - zero if zero or days >= 61 else days - 1  # Excel counts a 29 February 1900


def _text(cell: object) -> str:
    """A true number among text gets a fourth decimal, so that 1.234 cannot be taken for thousands."""
    text = label(cell)
    return f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text.replace("\0", "")
