"""A time and a status: in one row per person, perhaps with delayed entry, or in counting-process rows."""

import numpy as np

from core.cohort.histories import Histories, Status
from core.cohort.layouts.clock import are_equal, read_entries, read_times
from core.cohort.layouts.layout import Layout, after_first, first_and_last
from core.cohort.persons import Persons
from core.cohort.roles import BLANK, assign_roles, describe_the_rest, role_of
from core.common import Flags, Floats, InputError, Ints, Notice, Table, counted, label, listed, note, warning
from core.spec.analysis import Analysis


class TimeAndStatus(Layout):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self.order_by = (self.outcome.start, self.outcome.time) if self.outcome.start else ()

    def gaps(self, rows: Table) -> dict[str, Flags]:
        gaps = super().gaps(rows)
        if role_of(BLANK, self.outcome) is not None:
            del gaps[self.outcome.status]
        return gaps

    def follow(self, persons: Persons, notices: list[Notice]) -> Histories:
        stops = read_times(persons, self.outcome.time, "outcome.time", self.analysis, notices)
        starts = read_entries(persons, stops, self.analysis, notices)
        status = self._statuses(persons.rows, notices)
        if len(persons) == len(persons.rows):
            if starts.any() and not persons.id and _look_joined(starts, stops, status):
                text = "Each row counts as a person, yet rows start where others stop. If not, choose the id."
                notices.append(warning("rows_without_id", text))
            return Histories(starts, stops, status)

        later = after_first(status != Status.CENSORED, persons.of_row)
        self.check_later_rows(persons, later, notices)
        rows = np.flatnonzero(~later)
        previous, following = rows[:-1], rows[1:]
        is_apart = (persons.of_row[previous] == persons.of_row[following]) & ~are_equal(
            stops[previous], starts[following]
        )
        remedy = "Each of a person's rows must start where the last one stopped."
        for problem, which in (("overlap", stops[previous] > starts[following]), ("leave a gap", is_apart)):
            persons.refuse(following[is_apart & which], f"Rows {problem}", remedy, "outcome.start")
        first, last = (rows[ends] for ends in first_and_last(persons.of_row[rows]))
        return Histories(starts[first], stops[last], status[last], measured=np.where(later, np.nan, starts))

    def _statuses(self, rows: Table, notices: list[Notice]) -> Ints:
        name = self.outcome.status
        status, unmatched = assign_roles(column := rows.columns[name], self.outcome)
        notices += [note("unmatched_status", f"No analysed row has '{label(each)}' in '{name}'.") for each in unmatched]
        notices += describe_the_rest(name, column, self.outcome)
        if (status < 0).any():
            values, counts = np.unique(column.values[status < 0], return_counts=True)
            found = [
                f"'{column.title_of(value)}' ({counted(int(count), 'row')})"
                for value, count in zip(values, counts, strict=True)
            ]
            text = f"In '{name}', no role is given to {listed(found)}, first in row {rows.row_numbers[status < 0][0]}. "
            text += "Mark each value as event, competing or censored."
            raise InputError(text, "outcome.status")
        return status


def _look_joined(starts: Floats, stops: Floats, status: Ints) -> bool:
    """Whether nearly every late start can be paired with a censored row that stops then."""
    late = starts[starts > 0]
    codes = np.unique(np.concatenate([starts[starts > 0], stops[status == Status.CENSORED]]), return_inverse=True)[1]
    begun, ended = (np.bincount(part, minlength=codes.max() + 1) for part in (codes[: len(late)], codes[len(late) :]))
    return bool(np.minimum(begun, ended).sum() > max(0.9 * len(late), 5))
