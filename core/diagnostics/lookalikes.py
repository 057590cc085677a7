"""Covariates that look like an id or like the outcome, and so are unlikely to be baseline causes."""

from collections.abc import Iterator, Mapping

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import Column, Floats, Notice, Remedy, share, warning
from core.common.spelling import ID_NAME
from core.diagnostics.balance import is_categorical
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import quote_name
from core.spec.specification import sources_of

_FEWEST_PEOPLE = 30
_AFTER_BASELINE = (
    "Adjusting for anything that is known only after baseline can hide the effect or invent one. Unless it was known "
    "at baseline, leave it out."
)
_EXPLAINED, _EXPLAINED_OF_A_MEASUREMENT = 0.8, 0.95  # which its own baseline value can predict closely


def check_covariates(cohort: Cohort, analysis: Analysis, covariates: Mapping[str, bool]) -> Iterator[Notice]:
    status_sources = sources_of([analysis.outcome.status], analysis.derive)
    for name, as_categories in covariates.items():
        column = cohort.table.columns[name]
        as_categories = is_categorical(column, as_categories)
        if name == analysis.data.id or ID_NAME.fullmatch(name) or _counts_rows(column, as_categories):
            kind, text = "id", f"'{name}' looks like an id, which causes nothing and only adds noise. Leave it out."
        elif reason := ("the status is computed from it" if name in status_sources else "") or _leak(
            cohort, column, as_categories
        ):
            kind, text = "outcome", f"'{name}' looks like the outcome: {reason}. {_AFTER_BASELINE}"
        else:
            continue
        listed = analysis.models.covariates
        others = tuple(entry for entry in listed if entry not in (name, f"C({quote_name(name)})"))
        remedies = [Remedy(f"Leave out {name}", "models.covariates", others)] if others != listed else []
        yield warning(f"looks_like_{kind}", text, *remedies, column=name)


def _counts_rows(column: Column, as_categories: bool) -> bool:
    values, distinct = column.values, len(np.unique(column.values))
    if len(values) < _FEWEST_PEOPLE:
        return False
    if as_categories:
        return distinct > len(values) / 2
    # Whole measurements in so narrow a range would repeat by chance.
    return distinct == len(values) and bool((values % 1 == 0).all() and np.ptp(values) < len(values) ** 2 / 20)


def _leak(cohort: Cohort, column: Column, as_categories: bool) -> str:
    if cohort.values is not None:
        least = _EXPLAINED if cohort.outcome_type.is_risk else _EXPLAINED_OF_A_MEASUREMENT
        return "it all but determines it" if _explained(cohort.values, column.values, as_categories) > least else ""
    has_ended = cohort.status != Status.CENSORED
    for ending in (cohort.status == Status.EVENT, cohort.status == Status.COMPETING, has_ended):
        if _explained(ending.astype(np.float64), column.values, as_categories) > _EXPLAINED:
            return "it all but determines how follow-up ends"
    # The date of entry may rightly determine when the others are censored.
    durations = np.where(has_ended, cohort.time - cohort.entry, np.nan)
    is_explained = _explained(durations, column.values, as_categories) > _EXPLAINED
    return "it all but determines when events happen" if is_explained else ""


def _explained(outcome: Floats, values: Floats, as_categories: bool) -> float:
    """The adjusted share of the outcome's variance that a line, or the means of the levels, account for."""
    outcome, values = outcome[~np.isnan(outcome)], values[~np.isnan(outcome)]
    if len(outcome) < _FEWEST_PEOPLE or not (np.ptp(outcome) and 0 < np.ptp(values) < 1e100):
        return 0.0
    outcome, freedom = outcome - outcome.mean(), 2
    if as_categories:
        index = np.unique(values, return_inverse=True)[1]
        sums, counts = np.bincount(index, outcome).astype(np.float64), np.bincount(index).astype(np.float64)
        explained, freedom = share(sums**2, counts).sum(), len(counts)
    else:
        values = values - values.mean()
        explained = (values @ outcome) ** 2 / (values @ values)
    if 2 * freedom > len(outcome):
        return 0.0
    return float(1 - (1 - explained / (outcome @ outcome)) * (len(outcome) - 1) / (len(outcome) - freedom))
