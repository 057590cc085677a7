"""Who lacks a value, and what the analysis does about them."""

from collections.abc import Collection, Mapping

import numpy as np

from core.cohort.persons import Persons, identify
from core.common import Flags, InputError, Notice, Remedy, counted, listed, note, quoted, rank_rows, warning
from core.common.records import Record
from core.common.spelling import ID_NAME
from core.spec.analysis import Analysis

_MOST_PATTERNS = 12
FILTER = "the row filter"
REMEDIES = (
    Remedy(
        "Impute them",
        "data.missing",
        "impute",
        meaning="This keeps everyone. It assumes that what was seen of a person explains why a value is missing.",
    ),
    Remedy(
        "Weight the complete",
        "data.missing",
        "weight",
        meaning="The complete stand for the others. It assumes that the treatment, the outcome and the covariates "
        "that no one lacks explain who is complete.",
    ),
    Remedy(
        "Leave those people out",
        "data.missing",
        "drop",
        meaning="This assumes that being complete has nothing to do with the outcome, and speaks only of the complete.",
    ),
)


class Pattern(Record):
    columns: list[str]  # those that are missing
    people: int


def patterns_of(gaps: Mapping[str, Flags]) -> tuple[Pattern, ...]:
    """The commonest, among those who lack anything."""
    if not (gaps := {name: own for name, own in gaps.items() if own.any()}):
        return ()
    lacking = np.array(list(gaps.values()))
    lacking = lacking[:, lacking.any(axis=0)]
    _, firsts, counts = np.unique(rank_rows(lacking, lacking.shape[1]), return_index=True, return_counts=True)
    return tuple(
        Pattern(columns=np.array(list(gaps))[lacking[:, firsts[place]]].tolist(), people=counts[place])
        for place in np.argsort(-counts, kind="stable")[:_MOST_PATTERNS]
    )


def left_out(
    persons: Persons, gaps: Mapping[str, Flags], covariates: Collection[str], analysis: Analysis, notices: list[Notice]
) -> Flags:
    """Only the gaps in `covariates` can be imputed or weighted for."""
    keeps = analysis.data.keeps_the_incomplete
    gaps = {name: own for name, own in gaps.items() if own.any() and not (keeps and name in covariates)}
    if not gaps:
        return np.zeros(len(persons), bool)
    incomplete: Flags = np.logical_or.reduce(list(gaps.values()))
    has_one_row = len(persons) == len(persons.rows)

    def describe(name: str) -> str:
        rows = persons.firsts[gaps[name]][:1]
        first = f"in row {persons.rows.row_numbers[rows[0]]}" if has_one_row else persons.name(rows)
        return f"{gaps[name].sum():,} in {name if name == FILTER else quoted([name])} (first {first})"

    by_column = listed([*map(describe, gaps)])
    affected = counted(int(incomplete.sum()), *(("row",) if has_one_row else ("person", "people")))
    hint, person = "", next(filter(ID_NAME.fullmatch, persons.rows.columns), "")
    if person and not analysis.data.id and np.bincount(identify(persons.rows.columns[person])).max() > 1:
        hint = f" If a person's values stand in several rows, choose '{person}' as the id, and they are merged."
    if not analysis.data.missing:
        can_keep = gaps.keys() & set(covariates) and not analysis.data.imputation_index
        problem = f"Values are missing in {affected}: {by_column}.{hint} Fill them in, or choose what to do."
        raise InputError(problem, "data.missing", REMEDIES if can_keep else REMEDIES[-1:])
    text = f"Left out {affected} with missing values: {by_column}.{hint}"
    if keeps:
        text += " Only covariates are imputed or weighted for, so this assumes that those people are like the rest."
    notices.append((warning if keeps else note)("dropped_rows", text))
    return incomplete
