"""A table of plain values, for files. Numbers are kept as numbers, at full precision."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Sheet:
    headers: Sequence[str]
    rows: Iterable[Sequence[Cell]]
