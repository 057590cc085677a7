"""What is known of everyone, as columns of numbers: (columns, people)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import Column, Flags, Floats, InputError, share
from core.common.limits import MAX_LEVELS
from core.person_time.exact_times import ExactTimes, RiskSets
from core.person_time.grid import Grid, in_widths
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import quote_name
from core.spec.specification import Specification

MOST_LEVELS = 30  # of a column that is imputed, or only auxiliary


def stacked(columns: Iterable[Floats | Flags], people: int) -> Floats:
    return np.vstack([np.zeros((0, people)), *columns], dtype=np.float64)


def standardized(columns: Floats) -> Floats:
    """Without those that are constant."""
    columns = columns[np.ptp(columns, axis=1) > 0]
    return np.asarray((columns - columns.mean(axis=1, keepdims=True)) / columns.std(axis=1, keepdims=True))


def levels_of(name: str, column: Column, specification: Specification) -> Floats:
    """None for a measurement. They come commonest first, since the order of their labels must have no say."""
    values, counts = np.unique(column.values[~column.missing], return_counts=True)
    formulas = " ".join(each.text for each in (specification.covariates, *specification.written.values()))
    if not (column.is_factor or len(values) <= 2 or f"C({quote_name(name)})" in formulas):
        return values[:0]
    return np.asarray(values[np.argsort(-counts, kind="stable")])


def encoded(values: Floats, levels: Floats) -> Floats:
    """A measurement itself, or an indicator of each level but the first."""
    return (values == levels[1:, None]).astype(np.float64) if len(levels) else values[None]


def check_usable(name: str, column: Column, levels: Floats, analysis: Analysis, is_covariate: bool) -> None:
    key = "models.covariates" if is_covariate else "data.auxiliary"
    if column.stray:
        column.numbers(name, key)
    if column.missing.all():
        raise InputError(f"'{name}' is missing for everyone who is analysed. Leave it out.", key)
    if np.isinf(column.values).any():
        raise InputError(f"'{name}' has an infinite value. Correct it, or make it missing.", key)
    is_imputed = analysis.data.missing == "impute" and column.missing.any()
    if len(levels) > (most := MAX_LEVELS if is_covariate and not is_imputed else MOST_LEVELS):
        problem = f"'{name}' has {len(levels):,} categories, and the models of missing values take {most}."
        raise InputError(f"{problem} Group them, or leave it out.", key)


def all_follow_up(cohort: Cohort, grid: Grid) -> ExactTimes:
    """Past the horizon too, since whether a value is missing can go with what happened later."""
    return ExactTimes.of(cohort, replace(grid, intervals=int(in_widths(cohort.time.max(), grid.width)) + 2))


def endings(follow_up: ExactTimes) -> Iterator[Flags]:
    """Who had the event, the competing event, and was lost before the study's end; each if anyone was."""
    is_lost = (follow_up.status == Status.CENSORED) & (follow_up.until < follow_up.until.max(initial=0))
    yield from filter(np.any, (follow_up.status == Status.EVENT, follow_up.status == Status.COMPETING, is_lost))


def outcome_columns(cohort: Cohort, grid: Grid) -> Floats:
    """Each ending's indicator and Nelson–Aalen hazard (White and Royston 2009), or an outcome at a fixed time."""
    if cohort.values is not None:
        return np.array([np.nan_to_num(cohort.values, nan=float(np.nanmean(cohort.values))), np.isnan(cohort.values)])
    follow_up, found = all_follow_up(cohort, grid), []
    weights = cohort.case_weights.values[0, follow_up.people]
    for ends in endings(follow_up):
        sets = RiskSets(follow_up, np.unique(follow_up.until[ends]))
        found.append(own := np.zeros((2, len(cohort))))
        own[:, follow_up.people] = ends, sets.spread(share(sets.leaving(weights * ends), sets.gather(weights)))
    return stacked(found, len(cohort))


def later_measurements(cohort: Cohort, specification: Specification) -> Iterator[Floats]:
    """Of all that changes: each person's first value after baseline and their mean, and who has none."""
    if not (visits := cohort.visits):
        return
    for name, column in visits.columns.items():
        rows = np.flatnonzero((visits.time > 0) & (visits.measured[name] == np.arange(len(visits.time))))
        rows = rows[~column.missing[rows]]
        people, firsts, counts = np.unique(visits.person[rows], return_index=True, return_counts=True)
        values = encoded(column.values[rows], levels_of(name, column, specification))
        for own in (values[:, firsts], np.add.reduceat(values, firsts, axis=1) / counts) if len(rows) else ():
            filled = np.repeat(own.mean(axis=1, keepdims=True), len(cohort), axis=1)
            filled[:, people] = own
            yield filled
        yield np.isin(np.arange(len(cohort)), people).astype(np.float64)
