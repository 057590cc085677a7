"""The cells of delimited text, column by column.

Every column is read as text, to be typed like any other, except that in a long file pandas converts those in which a
sample shows nothing but plain numbers. One that then turns out to hold more is read again.
"""

import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.common import Column, Progress
from core.reading.column_types import MISSING
from core.reading.numbers import Numbers
from core.reading.raw import Texts
from core.reading.records import records

SHORT_FILE = 2**20  # bytes
_SAMPLED_CELLS = 60_000
_CHUNK_CELLS = 1_000_000


@dataclass(frozen=True)
class Body:
    content: bytes
    span: range  # of bytes
    lines: int  # no fewer than its rows
    delimiter: str
    width: int
    first_row: int

    def rows(self) -> Iterator[list[str]]:
        return (cells for cells, _ in records(self.content[self.span.start : self.span.stop], self.delimiter))

    def sample(self) -> list[list[str]]:
        """Rows from the start, the end and all through."""
        content, span, count = self.content, self.span, max(_SAMPLED_CELLS // self.width, 20)
        places = [*span[:: len(span) // count + 1], span.stop - 1]
        starts = sorted({max(content.rfind(b"\n", span.start, place) + 1, span.start) for place in places})
        lines = (content[start : content.find(b"\n", start) + 1 or None] for start in starts)
        return [cells for line in lines if len(cells := next(records(line, self.delimiter))[0]) == self.width]


@dataclass(frozen=True)
class _Plain:
    marks: set[str]
    padded_to: int


def read_columns(
    body: Body, as_text: Collection[int], stated_mark: str | None, progress: Progress
) -> tuple[list[Texts | Column], str]:
    """With the decimal mark that the converted columns prove."""
    samples = enumerate(zip(*body.sample(), strict=True)) if len(body.span) > SHORT_FILE else ()
    plain = {place: found for place, cells in samples if place not in as_text and (found := _as_plain(cells))}
    proven = set[str]().union(*(found.marks for found in plain.values()))
    mark = stated_mark or (proven.pop() if len(proven) == 1 else "")
    plain = {place: found for place, found in plain.items() if found.marks <= {mark}}
    columns = _parse(body, range(body.width), plain, mark, progress)
    may_be_grouped = bool(plain) and not mark and re.search(rb"\.000(?![\dZ+-])", body.content) is not None
    for place, found in plain.items():
        if not isinstance(column := columns.get(place), Column):
            continue
        # A mark that the sample did not show may be there to separate thousands.
        if (found.padded_to or not mark) and (may_be_grouped or (column.values > np.floor(column.values)).any()):
            del columns[place]
        elif found.padded_to:
            columns[place] = replace(column, widths=np.full(len(column.values), found.padded_to, np.uint8))
    if again := [place for place in range(body.width) if place not in columns]:
        columns |= _parse(body, again, (), mark, progress)
    return [columns[place] for place in range(body.width)], mark


def _as_plain(sample: Collection[str]) -> _Plain | None:
    texts = list({cell.strip() for cell in sample} - MISSING)
    numbers, signs = Numbers(texts), set("".join(texts)) & set(".,'’ \u00a0\u202f")
    marks, widths = numbers.proven_marks(), set() if numbers.widths is None else set(numbers.widths.tolist())
    if (
        not numbers.readable.all()
        or not all(map(str.isascii, texts))
        or signs != marks
        or len(marks) > 1
        or len(widths) > 1
    ):
        return None
    return _Plain(marks, max(widths, default=0))


def _parse(
    body: Body, places: Collection[int], numeric: Collection[int], mark: str, progress: Progress
) -> dict[int, Texts | Column]:
    """Leaves out any of the `numeric` columns that hold something else."""
    numbers = {place: np.empty(body.lines) for place in numeric}
    codes = {place: np.empty(body.lines, np.intp) for place in places if place not in numbers}
    texts: dict[int, list[NDArray[Any]]] = {place: [np.zeros(0, object)] for place in codes}
    stream, rows = io.BytesIO(body.content), slice(0, 0)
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
            rows = slice(rows.stop, rows.stop + len(chunk))
            for place in list(numbers):
                values = chunk[place].to_numpy()
                if values.dtype.kind in "if" and not (np.abs(values) >= 1e15).any():
                    numbers[place][rows] = values
                else:
                    del numbers[place]
            for place, parts in texts.items():
                cells = chunk[place].to_numpy()
                # Cells that hardly repeat, such as ids, are only compared once, at the end.
                is_varied = len(parts[-1]) > 0.8 * len(cells)
                own, distinct = (np.arange(len(cells)), cells) if is_varied else pd.factorize(cells)
                codes[place][rows] = np.where(own < 0, -1, own + sum(map(len, parts)))
                parts.append(distinct)
    columns: dict[int, Texts | Column] = {place: Column(values[: rows.stop]) for place, values in numbers.items()}
    for place, parts in texts.items():
        joined = Texts.of(np.concatenate(parts))
        columns[place] = Texts(np.append(joined.codes, -1)[codes.pop(place)[: rows.stop]], joined.distinct)
    return columns
