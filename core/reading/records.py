"""Delimited text as rows of cells, for the parts that are looked at closely."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from core.common import Progress
from core.common.messages import ImportSettingError, import_setting
from core.reading.header import SEARCHED_ROWS, filled

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}  # the first wins a tie
_CHUNK = 2**22


def records(content: bytes, delimiter: str, start: int = 0) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, and where the next row begins."""
    stream = io.BytesIO(content)
    stream.seek(start)
    for cells in csv.reader(map(bytes.decode, stream), delimiter=delimiter, skipinitialspace=True):
        yield cells, stream.tell()


def find_delimiter(content: bytes) -> str:
    """The one that splits most of the first rows into equally many cells."""
    if declared := re.match(rb'"?sep=([\t -~])', content, re.IGNORECASE):
        return declared[1].decode()

    def evenness(delimiter: str) -> float:
        try:
            rows = [cells for cells, _ in islice(records(content, delimiter), SEARCHED_ROWS) if filled(cells)]
            rows = [cells for cells in rows if not cells[0].startswith("#")] or rows
        except csv.Error:
            return 0
        length, count = next(iter(Counter(len(cells) for cells in rows if len(cells) > 1).most_common(1)), (0, 0))
        # R leaves the name of the row names out of the header.
        lacks_row_names = length > 2 and len(rows[0]) == length - 1
        return (count + lacks_row_names / 2) / max(len(rows), 1)

    return max(DELIMITERS, key=evenness)


def count_even_rows(content: bytes, span: range, delimiter: str, width: int, progress: Progress) -> int | None:
    """The number of rows, if a quick look shows `width` cells in each."""
    mark, parts = delimiter.encode(), []
    others = bytes(set(range(256)) - set(mark + b'"\n'))
    for start in span[::_CHUNK]:
        progress(0)
        parts.append(content[start : min(start + _CHUNK, span.stop)].translate(None, others).replace(b'""', b""))
    skeleton = b"".join(parts)
    if b'"' in skeleton:
        skeleton = b"".join(skeleton.split(b'"')[::2])
    skeleton, row = skeleton.removesuffix(b"\n") + b"\n", mark * (width - 1) + b"\n"
    rows = len(skeleton) // len(row)
    return rows if skeleton == row * rows else None


def check_rows(rows: Iterator[list[str]], first_row: int, width: int, name: str, progress: Progress) -> None:
    """A row of another length has shifted its values into the wrong columns, or is cut short."""
    for number, cells in enumerate(rows, start=first_row):
        if number % 10_000 == 0:
            progress(0)
        if len(cells) != width and filled(cells[width:] if len(cells) > width else cells):
            raise ImportSettingError(
                f"Row {number} of {name} has {len(cells)} values, but the header names {width} columns. Give every "
                "row one value per column, and put quotation marks around a value that contains the separator. "
                f"If the header or the separator was mistaken, see {import_setting('header_row, delimiter')}."
            )
