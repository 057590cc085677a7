"""CSV and other delimited text.

Every column is read as text, to be typed like any other, except that in a long file pandas converts those in which a
sample shows nothing but plain numbers. One that then turns out to hold more is read again.
"""

import csv
import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from core import limits
from core.analysis import Data
from core.arrays import Floats, Ints
from core.messages import InputError, Notice, note
from core.progress import Progress
from core.reading.columns import column_settings
from core.reading.encodings import to_utf8
from core.reading.header import SEARCHED_ROWS, column_names, filled, find_footer, find_header
from core.reading.numbers import Form, Numbers
from core.reading.raw import RawTable, Texts
from core.reading.records import check_rows, count_even_rows, find_delimiter, records
from core.reading.survey import MISSING
from core.table import Column, Source

SHORT_FILE = 2**20  # bytes
_SAMPLED_CELLS = 60_000
_CHUNK_CELLS = 1_000_000
_FOOTER_ROWS = 20


@dataclass(frozen=True)
class _Body:
    content: bytes
    span: range  # of bytes
    delimiter: str
    width: int
    first_row: int

    def rows(self) -> Iterator[list[str]]:
        return (cells for cells, _ in records(self.content[self.span.start : self.span.stop], self.delimiter))


def read_delimited(content: bytes, options: Data, name: str, progress: Progress) -> RawTable:
    content, encoding, notices = to_utf8(content, name, options.encoding)
    if content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b'{"', b"[{")):
        raise InputError(f"{name} is a web page, XML or JSON. Open it in a spreadsheet, and save it as CSV or xlsx.")
    delimiter = options.delimiter or find_delimiter(content)
    try:
        head = list(islice(records(content, delimiter), (options.header_row or 0) + SEARCHED_ROWS))
        header_row, titles = find_header([cells for cells, _ in head], options.header_row, name)
        notices += [] if content[:5].lower().strip(b'"').startswith(b"sep=") and header_row == 2 else titles
        names = column_names(_header_cells([cells for cells, _ in head], header_row, notices))
        start = head[header_row - 1][1] if header_row else 0
        span = range(start, _end_of_data(content, start, delimiter, len(names), notices))
        limits.check_shape(content.count(b"\n", span.start, span.stop), len(names), name)
        body = _Body(content, span, delimiter, len(names), header_row + 1)
        even_rows = count_even_rows(content, span, delimiter, len(names), progress)
        if even_rows is None:
            check_rows(body.rows(), body.first_row, body.width, name, progress)
        columns, mark = _read_columns(body, names, options, progress)
        rows = len(columns[0].codes if isinstance(columns[0], Texts) else columns[0].values)
        if even_rows not in (None, rows):
            check_rows(body.rows(), body.first_row, body.width, name, progress)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as a table ({str(error).strip()}). "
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
    is_one_short = all(len(row) == len(cells) + 1 for row in rows) and any(row[-1].strip() for row in rows)
    if is_one_short and len({row[0] for row in rows}) == len(rows) > 1:
        text = "The header has one name too few, so the first column was taken for row names, as R writes them."
        notices.append(note("row_names", text))
        return ["", *cells]
    return cells


def _end_of_data(content: bytes, start: int, delimiter: str, width: int, notices: list[Notice]) -> int:
    ends = [len(content)]
    while len(ends) <= _FOOTER_ROWS and ends[-1] > start:
        ends.append(max(content.rfind(b"\n", start, ends[-1] - 1) + 1, start))
    lines = [content[a:b] for a, b in zip(ends[:0:-1], ends[-2::-1], strict=True)]
    if any(line.count(b'"') % 2 for line in lines):
        return len(content)  # a cell runs over several lines
    count, found = find_footer([next(records(line, delimiter))[0] for line in lines], width)
    notices += found
    return ends[count]


def _read_columns(body: _Body, names: list[str], options: Data, progress: Progress) -> tuple[list[Texts | Column], str]:
    """With the decimal mark that the converted columns prove."""
    settings, everything = column_settings(names, options), range(body.width)
    plain, mark = _plain_columns(body, options.decimal) if len(body.span) > SHORT_FILE else ({}, "")
    plain = {place: marks for place, marks in plain.items() if settings[names[place]].type not in ("text", "verbatim")}
    columns = _parse(body, everything, plain, mark, progress)
    # A mark that the sample did not show may be there to separate thousands.
    unproven = [place for place in plain if not mark and place in columns and _has_fractions(columns[place])]
    if again := [place for place in everything if place not in columns or place in unproven]:
        columns |= _parse(body, again, (), mark, progress)
    return [columns[place] for place in everything], mark


def _has_fractions(column: Texts | Column) -> bool:
    return isinstance(column, Column) and bool((column.values != np.floor(column.values))[~column.missing].any())


def _plain_columns(body: _Body, stated_mark: str | None) -> tuple[dict[int, set[str]], str]:
    """Judged by rows from the start, the end and all through the file."""
    content, span, count = body.content, body.span, max(_SAMPLED_CELLS // body.width, 20)
    starts = {span.start, *(content.rfind(b"\n", span.start, at) + 1 for at in span[:: len(span) // count + 1])}
    starts.add(content.rfind(b"\n", span.start, span.stop - 1) + 1)
    lines = (content[at : content.find(b"\n", at) + 1 or None] for at in sorted(starts) if at >= span.start)
    rows = [cells for line in lines if len(cells := next(records(line, body.delimiter))[0]) == body.width]
    plain = {}
    for place, sample in enumerate(zip(*rows, strict=True)):
        texts = list({cell.strip() for cell in sample} - MISSING)
        numbers = Numbers(texts)
        marks = numbers.proven_marks()
        is_bare = len(set("".join(texts)) & set(".,' ")) <= 1 and not set("".join(texts)) & set("' ")
        is_settled = len(marks) == 1 or numbers.having(Form.WHOLE).all()
        if numbers.readable.all() and numbers.widths is None and is_bare and is_settled:
            plain[place] = marks
    proven = set().union(*plain.values())
    mark = stated_mark or (proven.pop() if len(proven) == 1 else "")
    return {place: marks for place, marks in plain.items() if marks <= {mark}}, mark


def _parse(
    body: _Body, places: Collection[int], numeric: Collection[int], mark: str, progress: Progress
) -> dict[int, Texts | Column]:
    """Leaves out any of the `numeric` columns that hold something else."""
    numbers: dict[int, list[Floats]] = {place: [] for place in numeric}
    codes: dict[int, list[Ints]] = {place: [np.zeros(0, np.intp)] for place in places if place not in numbers}
    distinct: dict[int, dict[str, int]] = {place: {} for place in codes}
    stream = io.BytesIO(body.content)
    if body.span.stop < len(body.content):
        stream.truncate(body.span.stop)
    stream.seek(body.span.start)
    # pandas' quick conversion counts a small number's first zeros among the 17 digits that it reads.
    is_delicate = bool(numbers) and b"0%b00000000" % (mark or ".").encode() in body.content
    with pd.read_csv(
        stream,
        sep=body.delimiter,
        header=None,
        names=range(body.width),
        usecols=list(places),
        index_col=False,
        dtype=dict.fromkeys(codes, object),
        decimal=mark or ".",
        skip_blank_lines=False,
        skipinitialspace=True,
        keep_default_na=False,
        na_values={place: list(MISSING) for place in numbers},  # type: ignore[misc]
        float_precision="round_trip" if is_delicate else None,
        low_memory=False,
        chunksize=max(_CHUNK_CELLS // body.width, 2000),
    ) as chunks:
        for chunk in chunks:
            progress(stream.tell() / len(body.content))
            for place, parts in list(numbers.items()):
                values = chunk[place].to_numpy()
                if values.dtype.kind in "if" and not (np.abs(values) >= 1e15).any():
                    parts.append(values)
                else:
                    del numbers[place]
            for place, known in distinct.items():
                own, texts = pd.factorize(chunk[place].to_numpy())
                codes[place].append(np.array([*(known.setdefault(text, len(known)) for text in texts), -1])[own])
    columns: dict[int, Texts | Column] = {
        place: Texts(np.concatenate(parts), list(distinct[place])) for place, parts in codes.items()
    }
    return columns | {place: Column(np.concatenate(numbers.pop(place), dtype=np.float64)) for place in list(numbers)}


def _check_quotes(columns: list[Texts | Column], body: _Body, name: str) -> None:
    """Two stray quotation marks can swallow the rows between them, and still leave every row the right length."""
    for column in columns:
        if isinstance(column, Texts) and "\n" in "".join(column.distinct):
            for code, text in enumerate(column.distinct):
                if "\n" in text and text.count(body.delimiter) >= body.width - 1 and body.delimiter != " ":
                    row = int(np.argmax(column.codes == code)) + body.first_row
                    raise InputError(
                        f"A quotation mark in row {row} of {name} is not closed until a later row, so that rows "
                        "would be lost. Remove it, or close it."
                    )
