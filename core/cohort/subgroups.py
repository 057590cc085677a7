"""The levels of the covariate within which the whole analysis is repeated."""

from dataclasses import dataclass

import numpy as np

from core.cohort.cohort import Cohort
from core.common import InputError, Ints, counted

MAX_SUBGROUPS = 12


@dataclass(frozen=True, eq=False)
class Subgroups:
    levels: tuple[str, ...]
    index: Ints  # each person's


def find_subgroups(cohort: Cohort, name: str) -> Subgroups:
    if not name:
        return Subgroups((), np.zeros(len(cohort), np.intp))
    column = cohort.table.columns[name]
    values, index = np.unique(column.values, return_inverse=True)
    if not 2 <= len(values) <= MAX_SUBGROUPS:
        text = f"'{name}' has {counted(len(values), 'value')} among the analysed rows, and subgroups take 2 to "
        text += f"{MAX_SUBGROUPS}. Choose another column, or derive one with cut()."
        raise InputError(text, "estimate.subgroups")
    return Subgroups(tuple(column.label_of(value) for value in values.tolist()), index)


def in_subgroup(name: str, subgroup: int | None) -> str:
    """The name under which an estimator's curves in a subgroup are kept."""
    return name if subgroup is None else f"{name} in {subgroup}"
