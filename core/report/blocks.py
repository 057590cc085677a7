"""What a report is made of. All text is plain: each format escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.tables.result_table import ResultTable


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_small: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


def two_lines(cell: str) -> str:
    """With whatever is in brackets below the rest."""
    return cell.replace(" (", "\n(", 1)


@dataclass(frozen=True)
class Picture:
    png: bytes
    size: tuple[float, float]  # mm
    description: str


@dataclass(frozen=True)
class FigureSlot:
    """The place of a figure that is yet to be drawn. The terminal passes over it."""

    name: str


Block = Heading | Paragraph | Bullets | ResultTable[str] | Picture | FigureSlot


@dataclass(frozen=True)
class Report:
    title: str
    blocks: Sequence[Block]
