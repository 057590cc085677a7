"""Blocks as lines of text, for the terminal."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from core.report.blocks import Block, Bullets, Heading, Paragraph
from core.tables.result_table import ResultTable

WIDTH = 100


def as_lines(title: str, blocks: Sequence[Block]) -> list[str]:
    lines = [title, "-" * len(title)]
    for block in blocks:
        match block:
            case Heading(text):
                lines += [*([""] if len(lines) > 2 else []), text]
            case Paragraph(text):
                lines += textwrap.wrap(text, WIDTH)
            case Bullets(items):
                lines += [textwrap.fill(f"- {item}", WIDTH, subsequent_indent="  ") for item in items]
            case ResultTable():
                lines += align(block, "  ")
    return lines


def align(table: ResultTable[str], indent: str = "") -> list[str]:
    """The first column to the left and the others to the right. A row of one cell is a heading."""
    split = ([cell.split("\n") for cell in row] for row in (table.headers, *table.rows))
    rows = [line for row in split for line in zip_longest(*row, fillvalue="")]
    widths = [max(map(len, column)) for column in zip(*(row for row in rows if len(row) > 1), strict=True)]
    padded = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return [indent + "  ".join(cells).rstrip() for cells in padded]
