"""From a table to the people who are analysed, with every exclusion counted."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.cohort.arms import choose_arms, name_arms
from core.cohort.case_weights import CaseWeights
from core.cohort.cohort import Cohort, Exclusion, Stack
from core.cohort.forms import merge_forms
from core.cohort.gaps import FILTER, left_out, patterns_of
from core.cohort.hindsight import covariates_with_hindsight, filter_with_hindsight
from core.cohort.histories import Status
from core.cohort.ids import check_ids, error_in_ids
from core.cohort.immortal_time import immortal_time
from core.cohort.layouts.catalogue import find_layout, outcome_columns
from core.cohort.layouts.layout import Layout
from core.cohort.missing_words import settle_missing_words, without_stated_values
from core.cohort.over_time import OverTime
from core.cohort.persons import Persons, identify
from core.cohort.sampling import check_design, check_labels, check_subcohort, sample_design, sampling_weights
from core.cohort.selection import apply_filter, derive_columns
from core.cohort.stacked import check_alike, doubts_of_the_original, split_stack, unannounced_stack
from core.cohort.standards import standard_warnings
from core.cohort.treatment_start import check_starts, treated_at_time_0
from core.cohort.unknowns import follow_despite, suspect_values
from core.common import Flags, Table, label
from core.common.messages import (
    InputError,
    Notice,
    note,
    quoted,
    warning,
)
from core.common.spelling import plain
from core.diagram.checks import diagram_of
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import parse_expression
from core.spec.renaming import adopt_spellings, named_columns
from core.spec.specification import Specification, sources_of, specify_models


def build_cohort(file: Table, analysis: Analysis) -> tuple[Cohort, Specification]:
    """With the analysis's formulas, parsed and checked against the columns."""
    for gap in analysis.unfinished():
        raise gap
    file = adopt_spellings(file, named_columns(analysis))
    known = {*file.columns, *analysis.derive}
    specification = specify_models(analysis, known, outcome_columns(analysis, known))
    diagram_of(analysis, known)
    for name, key in specification.covariate_columns.items():
        if file.records and name not in known:  # later, the records' unused columns could no longer be suggested
            file.column(name, key)
    if not analysis.data.imputation_index:
        cohort = _build(file, analysis, specification)
        cohort = replace(cohort, notices=(*unannounced_stack(file), *cohort.notices))
        if analysis.data.missing == "weight" and cohort.gaps:
            cohort = replace(cohort.complete_cases(), whole=cohort)
        return cohort, specification
    original, imputations = split_stack(file, analysis)
    first, with_gaps = _build(next(imputations), analysis, specification), None
    kept = [analysis.treatment.column, *first.covariates]
    cohorts = [first.bare(kept), *(_build(each, analysis, specification).bare(kept) for each in imputations)]
    check_alike(cohorts)
    with suppress(InputError):  # it only serves to describe what was imputed
        with_gaps = _build(original, analysis.with_missing("impute"), specification) if original else None
    if with_gaps and (doubts := doubts_of_the_original(with_gaps, first, analysis)):
        first, with_gaps = replace(first, notices=(*first.notices, *doubts)), None
    described = with_gaps or first
    return replace(
        first, stack=Stack(cohorts, with_gaps), missing=described.missing, patterns=described.patterns
    ), specification


def _build(file: Table, analysis: Analysis, specification: Specification) -> Cohort:
    data, outcome = analysis.data, outcome_columns(analysis, {*file.columns, *analysis.derive})
    filtering = parse_expression(data.keep, "data.keep").columns if data.keep.strip() else ()
    named = {*outcome, analysis.treatment.column, *analysis.grouping_columns(), *specification.covariate_columns}
    named |= {*data.auxiliary, *data.sampling_columns(), *filter(None, [analysis.treatment.start])}
    analysed = sources_of(named, analysis.derive)
    used = analysed | sources_of(filtering, analysis.derive)
    plainly = named - analysis.derive.keys()
    tidied = file.with_records(
        lambda own: settle_missing_words(without_stated_values(own, analysis), analysis, used, plainly)
    )
    cohort = _select(OverTime(merge_forms(tidied, analysis, analysed), analysis, used), analysis, specification, used)
    return replace(cohort, rows_in_file=len(file))


def _select(over_time: OverTime, analysis: Analysis, specification: Specification, used: set[str]) -> Cohort:
    table = derive_columns(file := over_time.file, analysis.derive)
    layout = find_layout(analysis, list(table.columns))
    baseline = _baseline_columns(table, analysis, specification)
    filtered, verdict = apply_filter(table, analysis.data.keep)
    read = (column for name, column in file.columns.items() if name in used or name == analysis.data.id)
    notices = [*filtered.notices, *(notice for column in read for notice in column.notices)]
    notices += [*(notice for own in file.records for notice in own.table.notices), *over_time.notices]

    persons, undecided, people_in_file = _group(table, filtered, np.isnan(verdict), analysis, layout, notices)
    persons = treated_at_time_0(persons, analysis) if analysis.treatment.start else persons
    time_varying = [name for name in table.columns if len(persons) < len(persons.rows) and persons.changes(name).any()]
    varying = {name: f"time_varying.{name}" for name in specification.varying}
    varying |= {analysis.treatment.column: "strategies"} if specification.rules else {}
    of_design = analysis.data.sampling_columns()
    for name in (name for name in of_design if name in time_varying and not analysis.data.changing):
        remedy = 'A person has one. Correct it, or take it from the first row (changing = "first").'
        persons.refuse(persons.changes(name), f"'{name}' changes during follow-up", remedy, of_design[name])
    unmodelled = [name for name in (*baseline, *of_design) if name in time_varying and name not in varying]
    _check_constant(persons, unmodelled, analysis, notices)
    over_time.check_baseline(persons, [name for name in baseline if name not in varying], notices)
    people = persons.baseline(name for name in table.columns if name not in {*time_varying, *varying, analysis.data.id})

    treatment = people.columns[analysis.treatment.column]
    given = over_time.treatments(persons) if specification.rules else treatment
    arm_values = choose_arms(given, table.columns.get(analysis.treatment.column, given), analysis.treatment, notices)
    if specification.rules and (is_other := ~(np.isin(given.values, arm_values) | given.missing)).any():
        who = "" if over_time.is_dated(analysis.treatment.column) else f": {persons.name(is_other)}"
        remedy = "Include every value: leaving people out for a later treatment would bias the rest."
        raise InputError(f"The treatment has a value that is not among the arms{who}. {remedy}", "treatment.active")
    in_arms = np.isin(treatment.values, arm_values) | treatment.missing
    weights = sampling_weights(people, persons, in_arms, layout)
    sampled = in_arms & (weights != 0)
    covariates = [*dict.fromkeys([*specification.covariate_columns, *analysis.grouping_columns()])]
    gaps = {name: persons.any(rows) & sampled for name, rows in layout.gaps(persons.rows).items()}
    fillable = [name for name in covariates if name not in gaps]
    gaps |= {name: people.columns[name].missing & sampled for name in baseline}
    _check_observed(gaps, sampled, {name: baseline[name] for name in covariates})
    if analysis.data.keeps_the_incomplete:
        _check_meant_blanks(specification, {name for name in covariates if gaps[name].any()})
    incomplete = left_out(persons, gaps | {FILTER: undecided & sampled}, fillable, analysis, notices)
    dropped, kept = people.take(np.flatnonzero(incomplete)), sampled & ~incomplete
    if analysis.outcome.unobserved:
        gaps[analysis.outcome.value] = people.columns[analysis.outcome.value].missing & sampled
    other_arms = quoted(treatment.take(np.flatnonzero(~in_arms)).counts(), 4)
    unsampled = "neither cases nor in the subcohort" if analysis.data.subcohort else "with a sampling weight of 0"
    exclusions = (
        Exclusion("filter", f"outside the filter {analysis.data.keep}", people_in_file - len(people)),
        Exclusion("arms", f"in other arms: {other_arms}", int((~in_arms).sum())),
        Exclusion("unsampled", unsampled, int((in_arms & ~sampled).sum())),
        Exclusion.of_incomplete(int(incomplete.sum())),
    )
    persons = persons.take(kept)
    people = persons.rows if len(persons) == len(persons.rows) else people.take(np.flatnonzero(kept))

    arms = name_arms(given, arm_values, analysis.treatment)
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
    design, arm = sample_design(people, persons, table, analysis.data), membership.argmax(axis=0)
    if analysis.treatment.start:
        check_starts(persons, histories, table, analysis, notices)
        notices += filter_with_hindsight(file, table, analysis)
        notices += covariates_with_hindsight(people, persons, covariates, analysis)
    elif analysis.kind.has_follow_up and not specification.rules:
        notices += immortal_time(people, arm, histories, analysis)
    visits = over_time.visits(persons, histories, varying, notices) if varying else None
    people = visits.with_their_levels(people) if visits else people
    notices += [*check_subcohort(people, analysis.data, histories), *check_labels(people, analysis.data)]
    notices += check_design(design, weights[kept], arm, [] if specification.rules else [*arms], histories.status)
    return Cohort(
        table=people,
        covariates=tuple(covariates),
        case_weights=CaseWeights.of(weights[kept]),
        design=design,
        entry=histories.entry,
        time=histories.time,
        status=histories.status,
        step=histories.step,
        values=histories.values,
        visits=visits,
        arm=arm,
        arms=arms,
        arm_values=tuple(arm_values),
        arm_titles=tuple(treatment.labels.get(value, name) for value, name in zip(arm_values, arms, strict=True)),
        time_varying_columns=tuple(dict.fromkeys([*time_varying, *filter(over_time.is_dated, varying)])),
        rows_in_file=len(table),
        exclusions=tuple(exclusion for exclusion in exclusions if exclusion.people),
        missing={name: int(rows.sum()) for name, rows in gaps.items()},
        patterns=patterns_of(gaps),
        dropped=dropped,
        notices=tuple(notices),
    )


def _baseline_columns(table: Table, analysis: Analysis, specification: Specification) -> dict[str, str]:
    """Those that each person needs one value of, with the keys that name them. Checks that all columns exist."""
    outcome, named = outcome_columns(analysis, table.columns), {analysis.treatment.column: "treatment.column"}
    if analysis.treatment.column == analysis.treatment.start:
        raise InputError("The treatment's start must be another column than the treatment.", "treatment.start")
    if analysis.treatment.column == analysis.outcome.value:
        raise InputError("The outcome and the treatment must be different columns.", "outcome.value")
    if analysis.treatment.column in outcome or (
        analysis.outcome.status and analysis.outcome.time == analysis.outcome.status
    ):
        raise InputError("Time, status and treatment must be three different columns.", "outcome.status")
    named |= {analysis.data.id: "data.id"} if analysis.data.id else {}
    named |= specification.covariate_columns
    named |= analysis.grouping_columns()
    auxiliary = dict.fromkeys(analysis.data.auxiliary, "data.auxiliary")
    for name, key in (analysis.data.sampling_columns() | auxiliary | outcome | named).items():
        is_made = name == analysis.treatment.column and analysis.treatment.start
        table.column(*((analysis.treatment.start, "treatment.start") if is_made else (name, key)))
    return named


def _check_meant_blanks(specification: Specification, with_gaps: set[str]) -> None:
    formulas = specification.covariates, *specification.written.values()
    for factor in (factor for formula in formulas for term in formula.terms for factor in term):
        if factor.asks_if_blank and with_gaps.intersection(factor.columns):
            problem = (
                f"{factor.text} gives blanks a meaning, but in a formula they would count as missing values first."
            )
            raise InputError(f"{problem} Make it a derived column, and use that.", factor.key)


def _check_observed(gaps: Mapping[str, Flags], sampled: Flags, covariates: Mapping[str, str]) -> None:
    for name, key in covariates.items():
        if sampled.any() and (gaps[name] == sampled).all():
            problem = f"'{name}' is missing for everyone who is analysed, so nothing can be learned of it."
            raise InputError(f"{problem} Leave it out, or check how it was read or derived.", key)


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
