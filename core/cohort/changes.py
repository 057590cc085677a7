"""A column's values over time, as the moments at which it takes a new one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from core.common import Column, Flags, Floats, Ints


def moments(owner: Ints, time: Floats) -> NDArray[np.complex128]:
    """NumPy sorts and searches complex numbers by their real parts, and then by the imaginary."""
    return np.asarray(owner + 1j * time)


@dataclass(frozen=True, eq=False)
class Changes:
    """Sorted by owner, and then by time."""

    owner: Ints
    time: Floats
    column: Column
    before: float = np.nan  # the value before an owner's first

    def take(self, rows: Ints | Flags) -> Self:
        places = np.arange(len(self.owner))[rows]
        return replace(self, owner=self.owner[places], time=self.time[places], column=self.column.take(places))

    def following(self, owner: Ints, time: Floats) -> Ints:
        """The place of the first change after each moment."""
        return np.searchsorted(moments(self.owner, self.time), moments(owner, time), side="right")

    def at(self, owner: Ints, time: Floats) -> Column:
        """The last value from at or before each moment."""
        last = self.following(owner, time) - 1
        is_own = np.append(self.owner, -2)[last] == owner
        values = np.where(is_own, np.append(self.column.values, np.nan)[last], self.before)
        return replace(self.column, values=values, widths=None, which_word=None, blank_words=())


def in_rows(changes: Mapping[str, Changes]) -> tuple[Ints, Floats, dict[str, Column]]:
    """A row for each owner and time at which any of them changes, with blanks in those that do not."""
    parts = {name: moments(own.owner, own.time) for name, own in changes.items()}
    rows, columns = np.unique(np.concatenate([*parts.values()])), {}
    for name, own in changes.items():
        values = np.full(len(rows), np.nan)
        values[np.searchsorted(rows, parts[name])] = own.column.values
        columns[name] = replace(own.column, values=values, widths=None, which_word=None)
    return rows.real.astype(np.intp), rows.imag, columns
