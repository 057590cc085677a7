"""A treatment that is given by the time or date at which it began: 0 before, and 1 from then on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.cohort.changes import Changes
from core.cohort.histories import Histories
from core.cohort.layouts.clock import are_equal, check_dated, read_times
from core.cohort.persons import Persons
from core.common import Column, Flags, Floats, InputError, Notice, Remedy, Table, counted, label, note, warning
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import quote_name

KEY = "treatment.start"
NOT_YET_AND_BEGUN = Column(np.array([0.0, 1.0]))


def starts_of(persons: Persons, analysis: Analysis, notices: list[Notice]) -> Floats:
    """Each person's, from whichever of their rows has it; NaN for never."""
    name = analysis.treatment.start
    check_dated(persons.rows.column(name, KEY), name, KEY, analysis)
    times = read_times(persons, name, KEY, analysis, notices, may_precede=True)
    persons.refuse(persons.changes(name), f"A person has several values of '{name}'", "Give the first in all.", KEY)
    return np.asarray(np.fmin.reduceat(times, persons.firsts))


def treated_at_time_0(persons: Persons, analysis: Analysis) -> Persons:
    treatment = analysis.treatment
    for level in (*treatment.active, *([] if treatment.reference is None else [treatment.reference])):
        if NOT_YET_AND_BEGUN.value_of(level) not in (0, 1):
            problem = f"With a start, the treatment is 0 before and 1 after it, so it has no arm '{label(level)}'."
            raise InputError(f"{problem} Make 0 the reference, and 1 active.", "treatment.reference")
    values = (starts_of(persons, analysis, []) <= 0).astype(np.float64)[persons.of_row]
    columns = {**persons.rows.columns, treatment.column: Column(values)}
    return replace(persons, rows=replace(persons.rows, columns=columns))


def as_changes(starts: Floats) -> Changes:
    is_later = starts > 0
    person = np.repeat(np.arange(len(starts)), 1 + is_later)
    is_start = np.diff(person, prepend=-1) == 0
    values = is_start | (starts[person] <= 0)
    return Changes(person, np.where(is_start, starts[person], 0), Column(values.astype(np.float64)))


def check_starts(
    persons: Persons, histories: Histories, with_flags: Table, analysis: Analysis, notices: list[Notice]
) -> None:
    """`with_flags` may have a column of the treatment's name, which says who was ever treated."""
    name, origin, starts = analysis.treatment.start, analysis.outcome.origin, starts_of(persons, analysis, notices)
    if np.isnan(starts).all():
        raise InputError(f"'{name}' is blank for everyone who is analysed, so no one is treated. Choose another.", KEY)
    if not np.isnan(starts).any() and (starts == 0).mean() > 0.05:
        text = f"'{name}' is never blank, and is time 0 for {(starts == 0).mean():.0%}, who count as treated from then."
        notices.append(warning("never_blank", f"{text} If that stands for never, count it as missing."))
    if (starts < 0).any():
        since = f"is_missing({quote_name(name)}) or {quote_name(name)} >= {quote_name(origin) if origin else 0}"
        notices.append(earlier_users(persons, starts < 0, since, analysis))
    if (is_after := (starts > histories.time) & ~are_equal(starts, histories.time)).any():
        text = f"The treatment starts after follow-up has ended for {persons.name(persons.firsts[is_after])}"
        if is_after.sum() > np.isfinite(starts).sum() / 2:
            text += f": that is most who have a start. Check that '{name}' has the unit and the zero of follow-up."
            notices.append(warning("late_start", text))
        else:
            notices.append(note("late_start", f"{text}, who count as never treated."))
    if (on_the_day := are_equal(starts, histories.time) & (histories.status != 0) & (starts > 0)).any():
        text = (
            f"For {counted(int(on_the_day.sum()), 'person', 'people')}, an event comes at the very time of the "
            f"treatment's start, and counts as untreated: {persons.name(persons.firsts[on_the_day])}. If the treatment "
            "came first, as with a death during surgery, put the event one interval later in a derived column."
        )
        notices.append(warning("event_at_the_start", text))
    notices += _against_the_flag(persons, starts, with_flags, analysis)


def earlier_users(persons: Persons, who: Flags, condition: str, analysis: Analysis) -> Notice:
    keep = f"({analysis.data.keep}) and ({condition})" if analysis.data.keep.strip() else condition
    text = (
        f"{counted(int(who.sum()), 'person was', 'people were')} treated before time 0, which the models do not see: "
        f"{persons.name(persons.firsts[who])}. They have survived the treatment's start, which can make it look safer "
        "than it is. Keep only new users"
    )
    return warning("prevalent_users", text, Remedy("Keep only new users", "data.keep", keep), ".")


def _against_the_flag(persons: Persons, starts: Floats, table: Table, analysis: Analysis) -> Iterator[Notice]:
    name, start = analysis.treatment.column, analysis.treatment.start
    if name not in table.columns:
        return
    column = table.columns[name].take(np.searchsorted(table.row_numbers, persons.rows.row_numbers))
    flags, has_start = np.fmax.reduceat(column.values, persons.firsts), np.isfinite(starts)
    levels, counts = np.unique(flags[has_start & ~np.isnan(flags)], return_counts=True)
    if not len(levels) or len(column.counts()) != 2:
        yield note("replaced_column", f"'{name}' now says whether the treatment has begun, from '{start}'.")
        return
    is_flagged, word = flags == levels[counts.argmax()], column.label_of(levels[counts.argmax()])
    for who, problem in (
        (is_flagged & ~has_start, f"is '{word}' but '{start}' is blank, so they count as never treated"),
        (
            ~is_flagged & has_start & ~np.isnan(flags),
            f"is not '{word}' but '{start}' is filled, so they count as treated",
        ),
    ):
        if who.any():
            text = f"For {persons.name(persons.firsts[who])}, '{name}' {problem}. Correct one or the other."
            yield warning("start_against_flag", text)
