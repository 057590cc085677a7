"""Tables to browse a cell at a time. The person-time table has tens of millions of rows, and is never built."""

from bisect import bisect_right
from typing import Protocol

import numpy as np

from core.cohort.histories import Status
from core.common import Column, Kind, Table, label
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis import Analysis


class CellSource(Protocol):
    headers: list[str]
    numeric: list[bool]
    rows: int

    def cell(self, row: int, column: int) -> str: ...


class TableCells:
    """A table, led by the numbers that its rows have in the file."""

    def __init__(self, table: Table) -> None:
        self._columns = [Column(table.row_numbers.astype(np.float64)), *table.columns.values()]
        self.headers = ["File row", *table.columns]
        self.numeric = [column.kind is Kind.NUMBER and not column.labels for column in self._columns]
        self.rows = len(table)

    def cell(self, row: int, column: int) -> str:
        return self._columns[column].cell(row)


class PersonTimeCells:
    """One row for each interval that a person enters. A step that they do not reach is empty."""

    def __init__(self, discretized: DiscretizedStudy, analysis: Analysis) -> None:
        names = [analysis.treatment.column, *discretized.covariates]
        self._people, self._exit = TableCells(discretized.cohort.table), discretized.person_time.exit
        self._times = [label(time) for time in discretized.person_time.grid.times]
        self._entry = discretized.person_time.entry
        counts = np.maximum(discretized.person_time.exposed_until(Status.CENSORED) - self._entry, 0)
        self._first_rows = np.concatenate([[0], counts.cumsum()])
        all_names = list(discretized.cohort.table.columns)
        self._identifier = all_names.index(analysis.data.id) + 1 if analysis.data.id else 0
        self._baseline = [all_names.index(name) + 1 for name in names]
        own = ["Interval", "Start", "Stop", "Censored (C)", "Competing (D)", "Event (Y)"]
        self.headers = [self._people.headers[self._identifier], *own, *names]
        self.numeric = [True] * 7 + [self._people.numeric[index] for index in self._baseline]
        self.rows = int(self._first_rows[-1])
        self._periods, self._names = discretized.periods, names
        self._places = np.argsort(discretized.periods.people) if discretized.periods else np.zeros(0, np.intp)

    def cell(self, row: int, column: int) -> str:
        # NumPy's own search would hand the interpreter to a busy thread at every cell.
        person = bisect_right(self._first_rows, row) - 1
        interval = row - int(self._first_rows[person] - self._entry[person])
        if column > 6 and (periods := self._periods) and (name := self._names[column - 7]) in periods.columns:
            rows = periods.spans[interval] if interval < len(periods.spans) else slice(0, 0)
            place = rows.start + int(self._places[person])
            return periods.columns[name].cell(place) if place < rows.stop else ""  # lost before it was measured
        if column == 0 or column > 6:
            return self._people.cell(person, self._baseline[column - 7] if column else self._identifier)
        if column < 4:
            return (str(interval + 1), self._times[interval], self._times[interval + 1])[column - 1]
        step = 3 * interval + column - 4
        return "" if step > self._exit[person] else str(int(step == self._exit[person]))
