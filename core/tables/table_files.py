"""Tables as CSV and xlsx. In both, users' text stays text when a spreadsheet opens it."""

import csv
import io
import math

from core.common import label
from core.results.results import Results
from core.tables.catalogue import TABLES, estimates
from core.tables.result_table import Cell, ResultTable, as_spreadsheet_text

_SHEET_ROWS = 1_048_575


def as_csv(table: ResultTable[Cell]) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(table.headers)
    writer.writerows(map(_text, row) for row in table.rows)
    text = buffer.getvalue()
    # Excel needs the mark to read anything but ASCII, while older scripts trip over it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def estimates_csv(results: Results) -> bytes:
    return as_csv(estimates(results))


def workbook(results: Results) -> bytes:
    """Every table, each on a sheet, or on several if it is longer than one can be."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, make in TABLES.items():
            table = make(results)
            rows = list(table.rows)
            for part, first in enumerate(range(0, max(len(rows), 1), _SHEET_ROWS), start=1):
                page = book.add_worksheet(name if part == 1 else f"{name} {part}")
                page.write_row(0, 0, table.headers, bold)
                page.freeze_panes(1, 0)
                for place, header in enumerate(table.headers):
                    texts = [header, *(cell for row in rows[:2000] if isinstance(cell := row[place], str))]
                    page.set_column(place, place, min(max(9, *map(len, texts)) + 2, 100))
                for line, row in enumerate(rows[first : first + _SHEET_ROWS], start=1):
                    for place, cell in enumerate(row):
                        if isinstance(cell, bool):
                            page.write_boolean(line, place, cell)
                        elif isinstance(cell, int | float) and math.isfinite(cell):
                            page.write_number(line, place, cell)
                        elif text := cell if isinstance(cell, str) else _text(cell):
                            page.write_string(line, place, text)
    return buffer.getvalue()


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return as_spreadsheet_text(cell)
    if cell is None or math.isnan(cell):
        return ""
    return "Inf" if math.isinf(cell) else label(cell)
