"""The one type of table: of numbers at full precision for files, or of text for readers."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

Cell = str | float | int | bool | None
Content = TypeVar("Content", bound=Cell, covariant=True)
_NUMBER = re.compile(r"-\d*\.?\d+([eE][+-]?\d+)?")


@dataclass(frozen=True)
class ResultTable(Generic[Content]):
    """For readers, a row of one cell heads those below it, and a cell may have several lines."""

    headers: Sequence[str]
    rows: Iterable[Sequence[Content]]  # a long table's are made as they are read, and only once
    labels: int = 1  # how many columns come before the numbers
    notes: Sequence[str] = ()
    origin: str = ""  # what a reader of the copied table must know besides


@lru_cache(maxsize=1024)
def as_spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. A signed number is left alone."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


def copied_as_text(table: ResultTable[str]) -> str:
    buffer, rows = io.StringIO(), [table.headers, *table.rows, *((note,) for note in (table.origin, *table.notes))]
    csv.writer(buffer, "excel-tab", lineterminator="\n").writerows(map(as_spreadsheet_text, row) for row in rows)
    return buffer.getvalue()


def copied_as_html(table: ResultTable[str]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        # The style keeps Excel from reading a cell as a date.
        start = f"<{tag} style='mso-number-format:\"\\@\"'>"
        return f"<tr>{''.join(f'{start}{html.escape(as_spreadsheet_text(cell))}</{tag}>' for cell in cells)}</tr>"

    body = line(table.headers, "th") + "".join(line(row, "td") for row in table.rows)
    notes = "".join(f"<p>{html.escape(note)}</p>" for note in (table.origin, *table.notes))
    return f'<meta charset="utf-8"><table border="1" cellspacing="0" cellpadding="4">{body}</table>{notes}'
