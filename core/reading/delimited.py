"""CSV and other delimited text: finding the table in it, and checking its rows."""

import csv
import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from core.common import InputError, Notice, Progress, limits, note
from core.common.encodings import to_utf8
from core.common.table import Column, Source
from core.reading.columns import column_settings
from core.reading.header import (
    FOOTER_ROWS,
    SEARCHED_ROWS,
    Rows,
    column_names,
    filled,
    find_footer,
    find_header,
    find_labels,
)
from core.reading.parsing import Body, read_columns
from core.reading.raw import RawTable, Texts
from core.reading.records import check_rows, count_even_rows, find_delimiter, records
from core.spec.analysis_tables import ImportSettings


def read_delimited(
    content: bytes, options: ImportSettings, name: str, wanted: Sequence[str], progress: Progress
) -> RawTable:
    content, encoding, notices = to_utf8(content, name, options.encoding)
    if content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b'{"', b"[{")):
        raise InputError(f"{name} is a web page, XML or JSON. Open it in a spreadsheet, and save it as CSV or xlsx.")
    # R's write.table quotes every name, and puts a backslash before a quotation mark in a text.
    if content.startswith(b'"') and b"\\" in content and re.search(rb'\\"[^,;\t\r\n]', content):
        content = content.replace(b'\\"', b'""')
    delimiter = options.delimiter or find_delimiter(content)
    try:
        head = list(islice(records(content, delimiter), (options.header_row or 0) + SEARCHED_ROWS))
        header_row, titles = find_header([cells for cells, _ in head], options.header_row, name, wanted)
        notices += [] if content[:5].lower().strip(b'"').startswith(b"sep=") and header_row == 2 else titles
        first_rows = [cells for cells, _ in head]
        labels, found = find_labels(first_rows[header_row:] if header_row else [], header_row + 1)
        above, notices = header_row + labels, notices + found
        names = column_names(_header_cells([*first_rows[:header_row], *first_rows[above:]], header_row, notices))
        start = head[above - 1][1] if above else 0
        span = range(start, _end_of_data(content, start, delimiter, len(names), first_rows[above:], notices))
        lines = content.count(b"\n", span.start, span.stop) + (not content.endswith(b"\n", span.start, span.stop))
        limits.check_shape(lines, len(names), name)
        body = Body(content, span, lines, delimiter, len(names), above + 1)
        even_rows = count_even_rows(content, span, delimiter, len(names), progress)
        if even_rows is None:
            check_rows(body.rows(), body.first_row, body.width, name, progress)
        settings = column_settings(names, options)
        as_text = [place for place, title in enumerate(names) if settings[title].type in ("text", "verbatim")]
        columns, mark = read_columns(body, as_text, options.decimal, progress)
        rows = len(columns[0].codes if isinstance(columns[0], Texts) else columns[0].values)
        if even_rows not in (None, rows):
            check_rows(body.rows(), body.first_row, body.width, name, progress)
    except (csv.Error, ValueError) as error:
        unclosed = re.search(r"EOF inside string starting at row (\d+)", str(error))
        reason = f"from row {int(unclosed[1]) + above + 1} on" if unclosed else f"({str(error).strip()})"
        raise InputError(
            f"{name} cannot be read as a table {reason}. "
            "Look for a quotation mark that is never closed, or save the file again as CSV."
        ) from None
    _check_quotes(columns, body, name)
    source = Source("delimited text", encoding=encoding, delimiter=delimiter, header_row=header_row, decimal=mark)
    return RawTable(names, columns, np.arange(rows) + body.first_row, source, notices)


def _header_cells(head: list[list[str]], header_row: int, notices: list[Notice]) -> list[str]:
    rows = [cells for cells in head[header_row:] if len(filled(cells)) > 1] or [[]]
    if not header_row:
        return [""] * len(rows[0])
    cells = head[header_row - 1]
    while cells and not cells[-1].strip() and len(cells) > len(rows[0]):
        cells = cells[:-1]
    is_one_short = all(len(row) == len(cells) + 1 for row in rows) and all(row[-1].strip() for row in rows)
    if is_one_short and len({row[0] for row in rows}) == len(rows) > 1:
        text = "The header has one name too few, so the first column was taken for row names, as R writes them."
        notices.append(note("row_names", text))
        return ["", *cells]
    return cells


def _end_of_data(
    content: bytes, start: int, delimiter: str, width: int, first_rows: Rows, notices: list[Notice]
) -> int:
    ends = [len(content)]
    while len(ends) <= FOOTER_ROWS and ends[-1] > start:
        ends.append(max(content.rfind(b"\n", start, ends[-1] - 1) + 1, start))
    lines = [content[a:b] for a, b in zip(ends[:0:-1], ends[-2::-1], strict=True)]
    if any(line.count(b'"') % 2 for line in lines):
        return len(content)  # a cell runs over several lines
    count, found = find_footer([next(records(line, delimiter))[0] for line in lines], width, first_rows)
    notices += found
    return ends[count]


def _check_quotes(columns: list[Texts | Column], body: Body, name: str) -> None:
    """Two stray quotation marks can swallow the rows between them, and still leave every row the right length."""
    for place, column in enumerate(columns):
        if isinstance(column, Texts) and "\n" in "".join(column.distinct):
            for code, text in enumerate(column.distinct):
                first, *others = (line.count(body.delimiter) for line in text.split("\n"))
                if others and first == body.width - 1 - place and others[-1] == place:
                    row = int(np.argmax(column.codes == code)) + body.first_row
                    raise InputError(
                        f"A quotation mark in row {row} of {name} is not closed until a later row, so that rows "
                        "would be lost. Remove it, or close it."
                    )
