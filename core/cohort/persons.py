"""Rows grouped by person, for the layouts in which each has several."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from core.common import Column, Flags, Ints, Table, rank_rows
from core.common.messages import ImportSettingError, InputError, import_setting, listed
from core.reading.levels import MOST_CATEGORIES


def identify(ids: Column) -> Ints:
    """Numbers the people from 0. The ids 007 and 7 are two."""
    return rank_rows([ids.values] if ids.widths is None else [ids.values, ids.widths], len(ids.values))


@dataclass(frozen=True, eq=False)
class Persons:
    rows: Table  # each person's together, and in the order of time
    of_row: Ints
    id: str

    @classmethod
    def single(cls, table: Table, id_column: str) -> Self:
        return cls(table, np.arange(len(table)), id_column)

    @classmethod
    def grouped(cls, table: Table, id_column: str, order_by: Sequence[str], is_verbatim: bool) -> Self:
        """People stay in the order in which the file first has them."""
        ids = table.columns[id_column]
        if ids.missing.any():
            raise InputError(f"The id is missing in {table.name_rows(ids.missing)}. Give every row its id.", "data.id")
        # Fewer ids were merged on reading, like any levels.
        spellings = Counter(
            map(str.casefold, ids.levels if len(ids.levels) > MOST_CATEGORIES and not is_verbatim else ())
        )
        if twice := [text for text, count in spellings.items() if count > 1]:
            remedy = "Spell them alike or, if they are different people, see " + import_setting('type = "verbatim"')
            raise ImportSettingError(f"Some ids are written in both cases: {listed(twice, 4)}. {remedy}.", "data.id")
        _, firsts, person = np.unique(identify(ids), return_index=True, return_inverse=True)
        person = np.argsort(np.argsort(firsts))[person]
        order = np.lexsort([*(table.columns[name].values for name in reversed(order_by)), person])
        is_sorted = (order == np.arange(len(order))).all()
        return cls(table if is_sorted else table.take(order), person[order], id_column)

    def __len__(self) -> int:
        return int(self.of_row[-1]) + 1 if len(self.of_row) else 0

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(np.diff(self.of_row, prepend=-1))

    def any(self, rows: Flags) -> Flags:
        return np.bincount(self.of_row[rows], minlength=len(self)) > 0

    def take(self, people: Flags) -> Self:
        if people.all():
            return self
        rows = np.flatnonzero(people[self.of_row])
        return replace(self, rows=self.rows.take(rows), of_row=(np.cumsum(people) - 1)[self.of_row[rows]])

    def name(self, rows: Flags | Ints) -> str:
        """'id 5 (row 7)', or 'ids 5, 9 and 12 (first in row 7)'."""
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        if not self.id:
            return self.rows.name_rows(np.isin(np.arange(len(self.rows)), positions))
        positions = positions[np.unique(self.of_row[positions], return_index=True)[1]]
        ids = [self.rows.columns[self.id].cell(position) for position in positions[:8].tolist()]
        row = self.rows.row_numbers[positions[0]]
        if len(positions) == 1:
            return f"id {ids[0]} (row {row})"
        return f"ids {listed(ids + [''] * (len(positions) - len(ids)), 8)} (first in row {row})"

    def refuse(
        self, rows: Flags | Ints, problem: str, remedy: str, key: str, error: type[InputError] = InputError
    ) -> None:
        """If there are any such rows."""
        if rows.any() if rows.dtype == bool else len(rows):
            raise error(f"{problem}: {self.name(rows)}. {remedy}", key)

    def changes(self, name: str) -> Flags:
        """The rows whose value differs from the person's last before it. Blanks are passed over."""
        values = self.rows.columns[name].values
        known = np.flatnonzero(~np.isnan(values))
        differs = np.zeros(len(values), bool)
        differs[known[1:]] = (values[known[1:]] != values[known[:-1]]) & (np.diff(self.of_row[known]) == 0)
        return differs

    def baseline(self, filled: Iterable[str]) -> Table:
        """Each person's first row. A blank there in one of the `filled` columns takes their value from another."""
        if len(self) == len(self.rows):
            return self.rows
        first_rows = self.rows.take(self.firsts)
        columns = dict(first_rows.columns)
        for name in filled:
            values = np.fmax.reduceat(self.rows.columns[name].values, self.firsts)
            columns[name] = replace(columns[name], values=values)
        return replace(first_rows, columns=columns)
