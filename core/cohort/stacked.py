"""Files that hold several imputations, one below the other, as mice, Stata, SAS and SPSS write them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.persons import identify
from core.common import Floats, InputError, Ints, Notice, Remedy, Table, counted, note, warning
from core.spec.analysis import Analysis
from core.spec.analysis_tables import MAX_IMPUTATIONS

INDEX_NAMES = ".imp", "_mi_m", "_mj", "Imputation_", "_Imputation_"
_ROW_IDS = "_mi_id", "_mi", ".id"
_KEY = "data.imputation_index"


def unannounced_stack(file: Table) -> list[Notice]:
    for name in (name for name in INDEX_NAMES if name in file.columns and len(file.columns[name].counts()) > 1):
        text = (
            f"The file seems to hold several imputations, numbered in '{name}'. Unless the row filter keeps only one, "
            "each person counts several times, and the limits are far too narrow. Pool them"
        )
        return [warning("stacked_imputations", text, Remedy("Pool the imputations", _KEY, name), ".")]
    return []


def split_stack(file: Table, analysis: Analysis) -> tuple[Table | None, Iterator[Table]]:
    """The original data, which have the index 0 if they are there, and each imputation."""
    name = analysis.data.imputation_index
    index = file.column(name, _KEY).numbers(name, _KEY)
    if (is_wrong := ~(index >= 0) | (np.floor(index) != index)).any():
        problem = f"'{name}' is no whole number from 0 in {file.name_rows(is_wrong)}."
        raise InputError(f"{problem} Choose the column that numbers the imputations.", _KEY)
    numbers, original = np.unique(index[index > 0]), np.flatnonzero(index == 0)
    if not 2 <= len(numbers) <= MAX_IMPUTATIONS:
        problem = f"'{name}' numbers {counted(len(numbers), 'imputation')}, and pooling takes 2 to {MAX_IMPUTATIONS:,}."
        raise InputError(f"{problem} Choose another column.", _KEY)
    parts = (_with_unchanged_rows(file, original, np.flatnonzero(index == number), analysis) for number in numbers)
    # Rows that were put in the original's order take its numbers, which must rise.
    tables = (
        replace(file.take(rows), row_numbers=file.row_numbers[original])
        if (np.diff(rows) < 0).any()
        else file.take(rows)
        for rows in parts
    )
    return file.take(original) if len(original) else None, tables


def _with_unchanged_rows(file: Table, original: Ints, rows: Ints, analysis: Analysis) -> Ints:
    """Stata's mlong style repeats only the rows that had a gap."""
    if len(rows) >= len(original):
        return rows
    for ids in (identify(file.columns[name]) for name in (*_ROW_IDS, analysis.data.id) if name in file.columns):
        if len(np.unique(ids[original])) == len(original) and np.isin(ids[rows], ids[original]).all():
            source = np.zeros(ids.max() + 1, np.intp)
            source[ids[original]] = original
            source[ids[rows]] = rows
            return np.asarray(source[ids[original]])
    problem = "An imputation has fewer rows than the original data, and no column says which they are."
    raise InputError(f"{problem} Keep _mi_id in the file, or choose the id.", _KEY)


def doubts_of_the_original(original: Cohort, imputed: Cohort, analysis: Analysis) -> list[Notice]:
    """Why the rows with the index 0 cannot say what was imputed, if they cannot."""
    start = (
        f"The rows with 0 in '{analysis.data.imputation_index}' are taken for the original data, and are not pooled."
    )
    if len(original) != len(imputed):
        return [note("stack_original", f"{start} They give other people, so the imputed values are not described.")]
    pairs = ([np.sort(own.table.columns[name].values) for own in (original, imputed)] for name in imputed.covariates)
    if any(not np.isnan(own).any() and not np.array_equal(own, other) for own, other in pairs):
        text = (
            "But they differ from the imputations in a covariate that they have no gap in. If they are an imputation, "
            "number them all from 1. If a code stands for their gaps, list it among the missing values."
        )
        return [warning("stack_original", f"{start} {text}")]
    return []


def check_alike(cohorts: Sequence[Cohort]) -> None:
    def facts(cohort: Cohort) -> Floats:
        values = cohort.time if cohort.values is None else np.nan_to_num(cohort.values)
        own = np.array([cohort.arm, cohort.entry, cohort.time, cohort.status, values, cohort.case_weights.frequencies])
        return np.asarray(own[:, np.lexsort(own)])

    first = facts(cohorts[0])
    for place, cohort in enumerate(cohorts[1:], start=2):
        if cohort.arms != cohorts[0].arms or not np.array_equal(facts(cohort), first):
            what = "who is analysed" if len(cohort) != len(cohorts[0]) else "the treatment, the outcome or the weights"
            problem = f"Imputations 1 and {place} differ in {what}, and only imputed covariates are pooled."
            remedy = "Use the columns as they were observed, also in the row filter."
            raise InputError(f"{problem} {remedy}", _KEY)
