"""From a table to the people who are analysed, with every exclusion counted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from core.cohort.arms import choose_arms, name_arms
from core.cohort.case_weights import CaseWeights
from core.cohort.forms import merge_forms
from core.cohort.histories import Status, is_binary
from core.cohort.ids import check_ids, error_in_ids
from core.cohort.layouts.catalogue import find_layout, outcome_columns
from core.cohort.layouts.layout import Layout
from core.cohort.missing_words import settle_missing_words, without_stated_values
from core.cohort.persons import Persons, identify
from core.cohort.selection import apply_filter, derive_columns
from core.cohort.standards import standard_warnings
from core.cohort.unknowns import follow_despite, suspect_values
from core.cohort.visits import Visits, collect_visits
from core.common import Flags, Floats, Ints, Table, label
from core.common.messages import (
    InputError,
    Notice,
    counted,
    listed,
    note,
    quoted,
    warning,
)
from core.common.spelling import ID_NAME, plain
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import parse_expression
from core.spec.renaming import adopt_spellings, named_columns
from core.spec.specification import Specification, sources_of, specify_models
from core.spec.study_kinds import OutcomeType


@dataclass(frozen=True)
class Exclusion:
    kind: Literal["filter", "arms", "missing"]
    reason: str
    people: int


@dataclass(frozen=True, eq=False)
class Cohort:
    table: Table  # a row for each person, at baseline
    case_weights: CaseWeights
    entry: Floats
    time: Floats
    status: Ints
    step: float | None  # the length of the intervals, where the file records those and not times
    values: Floats | None  # of an outcome at a fixed time
    visits: Visits | None  # of the covariates and the treatment that change
    arm: Ints  # at baseline: a position in `arms`, where the reference comes first
    arms: tuple[str, ...]
    arm_values: tuple[float, ...]
    arm_titles: tuple[str, ...]  # for readers: the labels, where the arms are named by their codes
    time_varying_columns: tuple[str, ...]  # those that differ between a person's rows
    rows_in_file: int
    exclusions: tuple[Exclusion, ...]
    missing: dict[str, int]  # by used column, among those whom the filter and the arms keep
    dropped: Table  # those left out for a missing value
    notices: tuple[Notice, ...]

    def __len__(self) -> int:
        return len(self.table)

    @property
    def late_entrants(self) -> int:
        return int(((self.entry > 0) & (self.entry <= self.time)).sum())

    @cached_property
    def outcome_type(self) -> OutcomeType:
        if self.values is None:
            return OutcomeType.SURVIVAL
        return OutcomeType.BINARY if is_binary(self.values) else OutcomeType.CONTINUOUS


def build_cohort(file: Table, analysis: Analysis) -> tuple[Cohort, Specification]:
    """With the analysis's formulas, parsed and checked against the columns."""
    for gap in analysis.unfinished():
        raise gap
    file = adopt_spellings(file, named_columns(analysis))
    known = {*file.columns, *analysis.derive}
    specification = specify_models(analysis, known, outcome_columns(analysis, known))
    filtering = parse_expression(analysis.data.keep, "data.keep").columns if analysis.data.keep.strip() else ()
    baseline = [analysis.treatment.column, analysis.estimate.subgroups, *specification.covariate_columns]
    analysed = sources_of([*outcome_columns(analysis, known), *baseline], analysis.derive)
    used = analysed | sources_of(filtering, analysis.derive)
    plainly = {*outcome_columns(analysis, known), *baseline} - analysis.derive.keys()
    tidied = settle_missing_words(without_stated_values(file, analysis), analysis, used, plainly)
    cohort = _select(merge_forms(tidied, analysis, analysed), analysis, specification, used)
    return replace(cohort, rows_in_file=len(file)), specification


def _select(file: Table, analysis: Analysis, specification: Specification, used: set[str]) -> Cohort:
    table = derive_columns(file, analysis.derive)
    layout = find_layout(analysis, list(table.columns))
    baseline = _baseline_columns(table, analysis, specification)
    filtered, verdict = apply_filter(table, analysis.data.keep)
    read = (column for name, column in file.columns.items() if name in used or name == analysis.data.id)
    notices = [*filtered.notices, *(notice for column in read for notice in column.notices)]

    persons, undecided, people_in_file = _group(table, filtered, np.isnan(verdict), analysis, layout, notices)
    time_varying = [name for name in table.columns if len(persons) < len(persons.rows) and persons.changes(name).any()]
    varying = {name: f"time_varying.{name}" for name in specification.varying}
    varying |= {analysis.treatment.column: "strategies"} if specification.rules else {}
    unmodelled = [name for name in baseline if name in time_varying and name not in varying]
    _check_constant(persons, unmodelled, analysis, notices)
    people = persons.baseline(name for name in table.columns if name not in {*time_varying, *varying, analysis.data.id})

    treatment = people.columns[analysis.treatment.column]
    given = persons.rows.columns[analysis.treatment.column] if specification.rules else treatment
    arm_values = choose_arms(given, table.columns[analysis.treatment.column], analysis.treatment, notices)
    if specification.rules:
        persons.refuse(
            ~(np.isin(given.values, arm_values) | given.missing),
            "The treatment has a value that is not among the arms",
            "Include every value: leaving people out for a later treatment would bias the rest.",
            "treatment.active",
        )
    in_arms = np.isin(treatment.values, arm_values) | treatment.missing
    gaps = {name: persons.any(rows) & in_arms for name, rows in layout.gaps(persons.rows).items()}
    gaps |= {name: people.columns[name].missing & in_arms for name in baseline}
    named_gaps = {f"'{name}'": rows for name, rows in gaps.items()} | {"the row filter": undecided & in_arms}
    incomplete = _incomplete(persons, named_gaps, analysis, notices)
    dropped = people.take(np.flatnonzero(incomplete))
    if analysis.outcome.unobserved:
        gaps[analysis.outcome.value] = people.columns[analysis.outcome.value].missing & in_arms
    other_arms = quoted(treatment.take(np.flatnonzero(~in_arms)).counts(), 4)
    exclusions = (
        Exclusion("filter", f"outside the filter {analysis.data.keep}", people_in_file - len(people)),
        Exclusion("arms", f"in other arms: {other_arms}", int((~in_arms).sum())),
        Exclusion("missing", "with missing values", int(incomplete.sum())),
    )
    persons = persons.take(in_arms & ~incomplete)
    people = persons.rows if len(persons) == len(persons.rows) else people.take(np.flatnonzero(in_arms & ~incomplete))

    arms = name_arms(treatment, arm_values, analysis.treatment)
    membership = people.columns[analysis.treatment.column].values == np.array(arm_values)[:, None]
    for name, members in zip(arms, membership, strict=True):
        if not members.any() and not (specification.rules and len(people)):
            why = "".join(f"{notice.text} " for notice in notices if notice.name == "dropped_rows")
            remedy = f"{why}Fill those in, use other columns, or leave the arm out."
            raise InputError(f"No one is left in the arm '{name}'. {remedy}", "treatment.column")
    check_ids(people, analysis, notices)
    for name in specification.covariate_columns.keys() & sources_of([analysis.treatment.column], analysis.derive):
        text = f"The treatment is computed from '{name}', so adjusting for it can hide the effect. Leave it out."
        notices.append(warning("source_of_treatment", text))
    histories = follow_despite(layout, persons, suspect_values(file, persons, analysis, specification, used), notices)
    notices += standard_warnings(persons.rows, analysis)
    if histories.values is None and not (histories.status == Status.EVENT).any():
        text = f"There are no events: no one's follow-up ends with {quoted(map(label, analysis.outcome.event))}. "
        text += "Widen any row filter, or choose another event."
        raise InputError(text, "outcome.event")
    if varying:
        problem = "Follow-up starts late, or never, so the values at time 0 are unknown"
        remedy = "Covariates and treatments can change only where everyone is followed from 0. Count time from entry."
        persons.refuse(persons.firsts[histories.entry > 0], problem, remedy, next(iter(varying.values())))
    return Cohort(
        table=people,
        case_weights=CaseWeights.of(np.ones(len(people))),
        entry=histories.entry,
        time=histories.time,
        status=histories.status,
        step=histories.step,
        values=histories.values,
        visits=collect_visits(persons, histories.measured, varying, notices) if varying else None,
        arm=membership.argmax(axis=0),
        arms=arms,
        arm_values=tuple(arm_values),
        arm_titles=tuple(treatment.labels.get(value, name) for value, name in zip(arm_values, arms, strict=True)),
        time_varying_columns=tuple(time_varying),
        rows_in_file=len(table),
        exclusions=tuple(exclusion for exclusion in exclusions if exclusion.people),
        missing={name: int(rows.sum()) for name, rows in gaps.items()},
        dropped=dropped,
        notices=tuple(notices),
    )


def _baseline_columns(table: Table, analysis: Analysis, specification: Specification) -> dict[str, str]:
    """Those that each person needs one value of, with the keys that name them. Checks that all columns exist."""
    outcome, named = outcome_columns(analysis, table.columns), {analysis.treatment.column: "treatment.column"}
    if analysis.treatment.column == analysis.outcome.value:
        raise InputError("The outcome and the treatment must be different columns.", "outcome.value")
    if analysis.treatment.column in outcome or (
        analysis.outcome.status and analysis.outcome.time == analysis.outcome.status
    ):
        raise InputError("Time, status and treatment must be three different columns.", "outcome.status")
    named |= {analysis.data.id: "data.id"} if analysis.data.id else {}
    named |= specification.covariate_columns
    named |= {analysis.estimate.subgroups: "estimate.subgroups"} if analysis.estimate.subgroups else {}
    for name, key in (outcome | named).items():
        table.column(name, key)
    return named


def _group(
    table: Table, filtered: Table, is_open: Flags, analysis: Analysis, layout: Layout, notices: list[Notice]
) -> tuple[Persons, Flags, int]:
    """With those for whom a missing value leaves the filter open, and the number of people before it."""
    id_column = analysis.data.id
    ids = identify(table.columns[id_column]) if layout.order_by and id_column else None
    if ids is None or ids.max() + 1 + max(table.columns[id_column].missing.sum() - 1, 0) == len(table):
        return Persons.single(filtered, id_column), is_open, len(table)
    is_verbatim = any(
        own.type == "verbatim" and plain(name) == plain(id_column) for name, own in analysis.data.columns.items()
    )
    persons = Persons.grouped(filtered, id_column, layout.order_by, is_verbatim)
    is_kept = np.isin(table.row_numbers, filtered.row_numbers)
    is_cut = persons.any(np.isin(ids, ids[~is_kept])[np.searchsorted(table.row_numbers, persons.rows.row_numbers)])
    # A baseline value may stand in one row alone, and then decides for the others.
    is_chosen = persons.any(np.isin(persons.rows.row_numbers, filtered.row_numbers[~is_open]))
    if (is_cut & is_chosen).any():
        who = persons.name(persons.firsts[is_cut & is_chosen])
        text = f"The row filter removes part of the follow-up of {who}, as if it had not been seen."
        notices.append(warning("filter_cuts_follow_up", f"{text} To choose people, filter on baseline values."))
    return persons.take(is_chosen | ~is_cut), ~is_chosen[is_chosen | ~is_cut], int(ids.max()) + 1


def _check_constant(persons: Persons, time_varying: list[str], analysis: Analysis, notices: list[Notice]) -> None:
    if time_varying and analysis.data.changing:
        text = f"The values of {quoted(time_varying)} change during follow-up. Only each person's first row is used."
        notices.append(note("first_rows", text))
    elif time_varying:
        is_treatment = time_varying[0] == analysis.treatment.column
        remedy = "Compare strategies for it ([strategies])" if is_treatment else "Model it over time ([time_varying])"
        remedy += ', or take it from the first row (changing = "first").'
        problem = f"'{time_varying[0]}' changes during follow-up: {persons.name(persons.changes(time_varying[0]))}."
        raise error_in_ids(f"{problem} {remedy}", "data.changing", persons.rows.columns[persons.id])


def _incomplete(persons: Persons, gaps: dict[str, Flags], analysis: Analysis, notices: list[Notice]) -> Flags:
    incomplete: Flags = np.logical_or.reduce(list(gaps.values()))
    if not incomplete.any():
        return incomplete
    has_one_row, first_rows = len(persons) == len(persons.rows), persons.firsts

    def first(people: Flags) -> str:
        rows = first_rows[people][:1]
        return f"in row {persons.rows.row_numbers[rows[0]]}" if has_one_row else persons.name(rows)

    by_column = listed(
        [f"{people.sum():,} in {name} (first {first(people)})" for name, people in gaps.items() if people.any()]
    )
    affected = counted(int(incomplete.sum()), *(("row",) if has_one_row else ("person", "people")))
    hint, person = "", next(filter(ID_NAME.fullmatch, persons.rows.columns), "")
    if person and not analysis.data.id and np.bincount(identify(persons.rows.columns[person])).max() > 1:
        hint = f" If a person's values stand in several rows, choose '{person}' as the id, and they are merged."
    if analysis.data.missing != "drop":
        remedy = 'Fill them in, or leave those out (missing = "drop").'
        raise InputError(f"Values are missing in {affected}: {by_column}. {remedy}{hint}", "data.missing")
    notices.append(note("dropped_rows", f"Left out {affected} with missing values: {by_column}.{hint}"))
    return incomplete
