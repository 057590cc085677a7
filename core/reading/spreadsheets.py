"""Excel and OpenDocument workbooks."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from core.common import InputError, limits
from core.common.table import Column, Source, label
from core.reading.header import FOOTER_ROWS, SEARCHED_ROWS, column_names, find_footer, find_header
from core.reading.raw import RawTable, Texts, choose_sheet
from core.spec.analysis import Data


def read_workbook(path: Path, options: Data, wanted: Sequence[str]) -> RawTable:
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
    rows = sheet.to_python(skip_empty_area=False)

    head = _as_text(rows[: (options.header_row or 0) + SEARCHED_ROWS])
    header_row, notices = find_header(head, options.header_row, f"The sheet '{chosen}' of {path.name}")
    names = column_names(head[header_row - 1] if header_row else [""] * len(rows[0]))
    footer, found = find_footer(_as_text(rows[header_row:][-FOOTER_ROWS:]), len(names))
    rows = rows[header_row : len(rows) - footer] or [[""] * len(names)]
    source = Source("spreadsheet", chosen, tuple(sheets), header_row=header_row)
    columns = [_column(cells) for cells in zip(*rows, strict=True)]
    return RawTable(names, columns, np.arange(len(rows)) + header_row + 1, source, notices + found)


def _header(book: CalamineWorkbook, sheet: str, options: Data) -> list[str]:
    head = _as_text(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=SEARCHED_ROWS))
    try:
        row, _ = find_header(head, options.header_row, sheet)
    except InputError:
        return []
    return column_names(head[max(row - 1, 0)])


def _as_text(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    return [[label(cell) for cell in row] for row in rows]


def _column(cells: Sequence[object]) -> Texts | Column:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return Column(np.array([np.nan if cell == "" else cell for cell in cells], np.float64))
    return Texts.of([_text(cell) for cell in cells])


def _text(cell: object) -> str:
    """A true number among text gets a fourth decimal, so that 1.234 cannot be taken for thousands."""
    text = label(cell)
    return f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text.replace("\0", "")
