"""From a table to the people who are analysed, with every exclusion counted."""

import unicodedata
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from core.analysis import Analysis, Outcome, Treatment
from core.arrays import Flags, Floats, Ints
from core.messages import InputError, Notice, counted, listed, note, quoted, suggest, warning
from core.models.specification import Specification
from core.selection import apply_filter, derive_columns, sources_of
from core.table import Column, Kind, Table, label

MAX_ARMS = 12


class Status(IntEnum):
    """How follow-up ended, in the order in which these happen within an interval."""

    CENSORED = 0
    COMPETING = 1
    EVENT = 2


@dataclass(frozen=True)
class Exclusion:
    reason: str
    rows: int


@dataclass(frozen=True, eq=False)
class Cohort:
    table: Table
    time: Floats
    status: Ints
    arm: Ints  # a position in `arms`, where the reference comes first
    arms: tuple[str, ...]
    exclusions: tuple[Exclusion, ...]
    notices: tuple[Notice, ...]

    def __len__(self) -> int:
        return len(self.table)

    @property
    def rows_in_file(self) -> int:
        return len(self) + sum(exclusion.rows for exclusion in self.exclusions)


def build_cohort(table: Table, analysis: Analysis, specification: Specification) -> Cohort:
    table = derive_columns(table, analysis.derive)
    used = _used_columns(analysis, specification)
    for name, key in used.items():
        table.column(name, key)
    filtered, verdict = apply_filter(table, analysis.data.keep)
    notices = list(filtered.notices)

    treatment = filtered.columns[analysis.treatment.column]
    arm_values = _choose_arms(treatment, table.columns[analysis.treatment.column], analysis.treatment, notices)
    in_arms = np.isin(treatment.values, arm_values) | treatment.missing
    gaps = {f"'{name}'": filtered.columns[name].missing & in_arms for name in used}
    gaps["the row filter"] = np.isnan(verdict) & in_arms
    incomplete = _incomplete_rows(filtered, gaps, analysis.data.missing == "drop", notices)
    people = filtered.take(np.flatnonzero(in_arms & ~incomplete))
    exclusions = (
        Exclusion(f"outside the filter {analysis.data.keep}", len(table) - len(filtered)),
        Exclusion(
            f"in other arms: {quoted(treatment.take(np.flatnonzero(~in_arms)).counts(), 4)}", int((~in_arms).sum())
        ),
        Exclusion("with missing values", int(incomplete.sum())),
    )

    arms = tuple(map(treatment.label_of, arm_values))
    membership = people.columns[analysis.treatment.column].values == np.array(arm_values)[:, None]
    for name, members in zip(arms, membership, strict=True):
        if not members.any():
            remedy = "Check the row filter and the columns with missing values, or leave the arm out."
            raise InputError(f"No one is left in the arm '{name}'. {remedy}", "treatment.column")
    if analysis.data.id:
        _check_ids(people, analysis.data.id)
    for name in specification.covariate_columns:
        notices += _similar_levels(name, people.columns[name])
        if name in sources_of([analysis.treatment.column], analysis.derive):
            text = f"The treatment is computed from '{name}', so adjusting for it can hide the effect. Leave it out."
            notices.append(warning("source_of_treatment", text))
    times = _times(people, analysis.outcome.time)
    status = _statuses(people, analysis.outcome, notices)
    return Cohort(
        people,
        times,
        status,
        membership.argmax(axis=0),
        arms,
        tuple(exclusion for exclusion in exclusions if exclusion.rows),
        tuple(notices),
    )


def _used_columns(analysis: Analysis, specification: Specification) -> dict[str, str]:
    """Each column that must be complete, with the key that names it."""
    named = {
        analysis.outcome.time: "outcome.time",
        analysis.outcome.status: "outcome.status",
        analysis.treatment.column: "treatment.column",
    }
    if len(named) < 3:
        raise InputError("Time, status and treatment must be three different columns.", "outcome.status")
    if analysis.data.id:
        named.setdefault(analysis.data.id, "data.id")
    return named | specification.covariate_columns


def _choose_arms(column: Column, unfiltered: Column, treatment: Treatment, notices: list[Notice]) -> list[float]:
    present = np.unique(column.values[~column.missing]).tolist()
    named = [] if treatment.reference is None else [(treatment.reference, "treatment.reference")]
    named += [(level, "treatment.active") for level in treatment.active]
    arms = []
    for level, key in named:
        if column.value_of(level) not in present:
            remedy = suggest(label(level), map(column.label_of, present))
            if column.value_of(level) in unfiltered.values:
                remedy = "The row filter removes them all: widen it, or leave the arm out."
            raise InputError(
                f"The arm '{label(level)}' is empty: no analysed row has it in '{treatment.column}'. {remedy}", key
            )
        if column.value_of(level) in arms:
            raise InputError(f"The arm '{label(level)}' is named twice. Name each arm once.", key)
        arms.append(column.value_of(level))
    others = [value for value in present if value not in arms]
    if treatment.reference is None and others:
        arms.insert(0, others.pop(0))
        notices.append(note("default_reference", f"No reference arm was named, so '{column.label_of(arms[0])}' is."))
    elif treatment.reference is None and arms:
        raise InputError("Every arm is named as active. Name one of them as the reference.", "treatment.reference")
    if not treatment.active:
        arms += others
    if not 2 <= len(arms) <= MAX_ARMS:
        raise InputError(
            f"'{treatment.column}' has {counted(len(arms), 'value')} among the analysed rows, and a comparison takes "
            f"2 to {MAX_ARMS} arms. Choose another column, name the arms, or group the values with cut().",
            "treatment.column",
        )
    spellings = {_plain(column.label_of(value)): column.label_of(value) for value in arms}
    for text in (column.label_of(value) for value in others if value not in arms):
        if _plain(text) in spellings:
            raise InputError(
                f"'{treatment.column}' holds both '{spellings[_plain(text)]}' and '{text}', and the rows with the "
                "second would be left out. Spell them alike, or exclude those rows with the row filter.",
                "treatment.column",
            )
    if column.stray:
        text = f"'{treatment.column}' holds mostly numbers, but {column.stray}, which counts as an arm of its own."
        notices.append(warning("stray_arm", text))
    notices += _similar_levels(treatment.column, column)
    return arms


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".,;")


def _similar_levels(name: str, column: Column) -> list[Notice]:
    """Levels are never merged, since 'Aa' and 'AA' may really differ."""
    spellings: dict[str, list[str]] = {}
    for text in column.counts() if column.kind is Kind.TEXT else ():
        spellings.setdefault(_plain(text), []).append(text)
    return [
        warning(
            "similar_levels", f"In '{name}', {quoted(alike)} count as different. If they are one, spell them alike."
        )
        for alike in spellings.values()
        if len(alike) > 1
    ]


def _incomplete_rows(table: Table, gaps: dict[str, Flags], drop: bool, notices: list[Notice]) -> Flags:
    incomplete: Flags = np.logical_or.reduce(list(gaps.values()))
    if not incomplete.any():
        return incomplete
    by_column = listed(
        [
            f"{rows.sum():,} in {name} (first in row {table.row_numbers[rows][0]})"
            for name, rows in gaps.items()
            if rows.any()
        ]
    )
    affected = counted(int(incomplete.sum()), "row")
    if not drop:
        raise InputError(
            f'Values are missing in {affected}: {by_column}. Fill them in, or leave those rows out (missing = "drop").',
            "data.missing",
        )
    notices.append(note("dropped_rows", f"Left out {affected} with missing values: {by_column}."))
    return incomplete


def _check_ids(people: Table, name: str) -> None:
    column = people.columns[name]
    values, counts = np.unique(column.values, return_counts=True)
    if (counts > 1).any():
        value = values[counts > 1][0]
        rows = listed([str(row) for row in people.row_numbers[column.values == value]], 5)
        raise InputError(
            f"The id {column.label_of(value)} in '{name}' is repeated, in rows {rows}. Keep one row per person.",
            "data.id",
        )


def _times(people: Table, name: str) -> Floats:
    times = people.columns[name].numbers(name, "outcome.time")
    for problem, rows in (("negative", times < 0), ("infinite", np.isinf(times))):
        if rows.any():
            raise InputError(
                f"The time in '{name}' is {problem} in {people.name_rows(rows)}: {label(float(times[rows][0]))}. "
                "Correct it, or exclude the row with the row filter.",
                "outcome.time",
            )
    return times


def _statuses(people: Table, outcome: Outcome, notices: list[Notice]) -> Ints:
    column = people.columns[outcome.status]
    status = np.full(len(people), -1)
    roles = {Status.EVENT: outcome.event, Status.COMPETING: outcome.competing, Status.CENSORED: outcome.censored}
    for role, levels in roles.items():
        for level in levels:
            rows = column.values == column.value_of(level)
            if (rows & (status >= 0) & (status != role)).any():
                raise InputError(
                    f"The status '{label(level)}' has two roles. Give it one.", f"outcome.{role.name.lower()}"
                )
            status[rows] = role
            if not rows.any() and role is not Status.CENSORED:
                notices.append(note("unmatched_status", f"No analysed row has '{label(level)}' in '{outcome.status}'."))
    if (status < 0).any():
        counts = column.take(np.flatnonzero(status < 0)).counts()
        values = listed([f"'{text}' ({counted(count, 'row')})" for text, count in counts.items()])
        raise InputError(
            f"In '{outcome.status}', no role is given to {values}, first in row {people.row_numbers[status < 0][0]}. "
            "Mark each value as event, competing or censored.",
            "outcome.status",
        )
    if not (status == Status.EVENT).any():
        raise InputError(
            f"There are no events: no analysed row has {quoted(map(label, outcome.event))} in '{outcome.status}'. "
            f"Widen any row filter, or choose the event among {quoted(column.counts())}.",
            "outcome.event",
        )
    return status
