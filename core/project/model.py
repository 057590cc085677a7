"""A project as a value."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Self

import numpy as np

from core.common import Table
from core.common.messages import InputError, suggest
from core.common.spelling import find_spelling, plain, tidy
from core.results.results import Results
from core.spec.analysis import Analysis
from core.spec.analysis_tables import IMPORT_KEYS

OUTPUT_PROJECT = "project.riskfork"  # in the folder of a run
SUFFIX = ".riskfork"
MAIN = "Main analysis"
MAX_ANALYSES = 200


@dataclass(frozen=True)
class Entry:
    name: str
    analysis: Analysis


@dataclass(frozen=True)
class Project:
    """The first analysis is the main one. All read the same table, so all have the same import settings."""

    table: Table = field(default_factory=lambda: Table({}, np.zeros(0, np.intp)))
    entries: tuple[Entry, ...] = (Entry(MAIN, Analysis()),)
    current: int = field(default=0, compare=False)

    @classmethod
    def of(cls, table: Table, analysis: Analysis) -> Self:
        return cls(table, (Entry(MAIN, analysis),))

    @property
    def name(self) -> str:
        """The current analysis's."""
        return self.entries[self.current].name

    @property
    def analysis(self) -> Analysis:
        return self.entries[self.current].analysis

    @property
    def has_data(self) -> bool:
        return bool(self.table.columns)

    def position_of(self, name: str) -> int:
        names = [entry.name for entry in self.entries]
        if (found := find_spelling(name, names)) is None:
            raise InputError(f"There is no analysis '{name}'. {suggest(name, names)}")
        return names.index(found)

    def revised(self, analysis: Analysis) -> Self:
        revised = self._with_current(replace(self.entries[self.current], analysis=analysis))
        # A value that counts as missing in one analysis does so in all.
        return (
            revised if analysis.data.columns == self.analysis.data.columns else revised.with_table(self.table, analysis)
        )

    def renamed(self, name: str) -> Self:
        others = {plain(entry.name) for place, entry in enumerate(self.entries) if place != self.current}
        if not tidy(name) or plain(name) in others:
            raise InputError("Give a name that no other analysis has.")
        return self._with_current(Entry(tidy(name), self.analysis))

    def duplicated(self) -> Self:
        if len(self.entries) >= MAX_ANALYSES:
            raise InputError(f"A project holds at most {MAX_ANALYSES} analyses. Delete one first.")
        taken = {plain(entry.name) for entry in self.entries}
        name = next(name for number in count(1) if plain(name := f"Sensitivity {number}") not in taken)
        return replace(self, entries=(*self.entries, Entry(name, self.analysis)), current=len(self.entries))

    def without_current(self) -> Self:
        entries = self.entries[: self.current] + self.entries[self.current + 1 :]
        return replace(self, entries=entries, current=max(self.current - 1, 0))

    def with_table(self, table: Table, read_by: Analysis) -> Self:
        settings = read_by.data.model_dump(include=set(IMPORT_KEYS))
        entries = (replace(entry, analysis=entry.analysis.changed("data", **settings)) for entry in self.entries)
        return replace(self, table=table, entries=tuple(entries))

    def _with_current(self, entry: Entry) -> Self:
        return replace(self, entries=(*self.entries[: self.current], entry, *self.entries[self.current + 1 :]))


@dataclass(frozen=True)
class Saved:
    project: Project
    results: Sequence[Results | None]  # by analysis; None where there are none. Their bootstrap may be unfinished.
    is_output: bool = False  # written by `riskfork run`, and not worked on since

    def by_name(self) -> dict[str, Results | None]:
        """Those that are finished."""
        pairs = zip(self.project.entries, self.results, strict=True)
        return {entry.name: results if results and results.is_complete else None for entry, results in pairs}
