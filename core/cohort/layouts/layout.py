"""What every layout offers, and what they share."""

import numpy as np

from core.cohort.histories import Histories
from core.cohort.persons import Persons
from core.common import Flags, Ints, Notice, Table, counted, note
from core.spec.analysis import Analysis


class Layout:
    order_by: tuple[str, ...] = ()  # if a person can have several rows, the columns that put them in order

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.outcome = analysis, analysis.outcome

    def gaps(self, rows: Table) -> dict[str, Flags]:
        """By column, the rows that lack a value which follow-up cannot be known without."""
        return {name: rows.columns[name].missing for name in self.outcome.named_columns()}

    def follow(self, persons: Persons, notices: list[Notice]) -> Histories:
        """For people without gaps."""
        raise NotImplementedError

    def check_later_rows(self, persons: Persons, later: Flags, notices: list[Notice]) -> None:
        if not self.outcome.after_event:
            remedy = 'Remove them, or count only the first event (after_event = "ignore").'
            persons.refuse(later, "There are rows after the end of follow-up", remedy, "outcome.after_event")
        elif later.any():
            text = f"Left out {counted(int(later.sum()), 'row')} after the end of follow-up: {persons.name(later)}."
            notices.append(note("later_rows", text))


def after_first(ends: Flags, person: Ints) -> Flags:
    """The rows that follow one of the same person's `ends`."""
    earlier = np.cumsum(ends, dtype=np.int32) - ends
    is_first = np.diff(person, prepend=-1) != 0
    return np.asarray(earlier > earlier[is_first][person])


def first_and_last(person: Ints) -> tuple[Ints, Ints]:
    """The positions at which each run of one person begins and ends."""
    return np.flatnonzero(np.diff(person, prepend=-1)), np.flatnonzero(np.diff(person, append=-1))
