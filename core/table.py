"""Typed columns with missing values, and the rows of the file that they came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

import numpy as np

from core.arrays import Flags, Floats, Ints
from core.messages import InputError, Notice, suggest


class Kind(StrEnum):
    NUMBER = "number"
    TRUTH = "true/false"
    TEXT = "text"


def label(value: object) -> str:
    """A value as it is written in every output: 1 and not 1.0, true and not True."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e17 else repr(float(value))
    return str(value)


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, truth values as 0 and 1, or text as positions in `levels`. NaN is missing in all three."""

    values: Floats
    kind: Kind = Kind.NUMBER
    levels: tuple[str, ...] = ()
    stray: str = ""  # where a column of mostly numbers holds a word, as "row 7 holds 'n.d.'"

    @classmethod
    def of_text(cls, codes: Ints, texts: Sequence[str | None]) -> Self:
        """The column whose rows are `texts[codes]`; None and a code of -1 are missing."""
        levels = sorted({text for text in texts if text is not None})
        position = {text: index for index, text in enumerate(levels)}
        lookup = np.array([*(np.nan if text is None else position[text] for text in texts), np.nan])
        return cls(lookup[codes], Kind.TEXT, tuple(levels))

    @property
    def missing(self) -> Flags:
        return np.isnan(self.values)

    def take(self, rows: Ints) -> Self:
        return replace(self, values=self.values[rows])

    def label_of(self, value: float) -> str:
        return "" if math.isnan(value) else label(self.level_of(value))

    def level_of(self, value: float) -> bool | int | float | str:
        """A value as an analysis file would name it."""
        if self.kind is Kind.NUMBER:
            return int(value) if value.is_integer() and abs(value) < 1e17 else float(value)
        return bool(value) if self.kind is Kind.TRUTH else self.levels[int(value)]

    def value_of(self, level: object) -> float:
        """What the rows hold where they equal a level named by the user; NaN if none could."""
        text = label(level).strip()
        if self.kind is Kind.TEXT:
            spellings = (text, f"{text}.0") if self.stray else (text,)
            return next((float(self.levels.index(each)) for each in spellings if each in self.levels), np.nan)
        try:
            return float({"true": "1", "false": "0"}.get(text.lower(), text))
        except ValueError:
            return np.nan

    def counts(self) -> dict[str, int]:
        """The number of rows with each value that occurs, in the column's order."""
        values, counts = np.unique(self.values[~self.missing], return_counts=True)
        return {self.label_of(value): int(count) for value, count in zip(values, counts, strict=True)}

    def numbers(self, name: str, key: str) -> Floats:
        if self.kind is not Kind.TEXT:
            return self.values
        if self.stray:
            remedy = "Correct that cell, or empty it if the value is missing."
            raise InputError(f"'{name}' must hold numbers, but {self.stray}. {remedy}", key)
        example = f" such as '{self.levels[0]}'" if self.levels else ""
        raise InputError(f"'{name}' holds text{example}, but numbers are needed here. Use a column of numbers.", key)


@dataclass(frozen=True, eq=False)
class Table:
    columns: Mapping[str, Column]
    row_numbers: Ints  # as a spreadsheet would number them, so the header is usually row 1
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, name: str, key: str) -> Column:
        if name not in self.columns:
            raise InputError(f"The data have no column '{name}'. {suggest(name, self.columns)}", key)
        return self.columns[name]

    def take(self, rows: Ints) -> Self:
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def name_rows(self, which: Flags) -> str:
        """'row 7', or 'row 7 (and 2 more)'."""
        rows = self.row_numbers[which]
        return f"row {rows[0]}" + (f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else "")
