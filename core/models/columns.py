"""The columns of the linear models that an estimator solves for itself, as (columns, people)."""

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.cohort.subgroups import MAX_SUBGROUPS
from core.common import CancelCheck, Floats, InputError, counted
from core.models.model import COX_MODELS
from core.models.regression.design import build_design
from core.models.regression.terms import baseline_domain
from core.person_time.discretized import DiscretizedStudy
from core.spec.expressions.formula import Formula
from core.spec.specification import Specification


def adjusting_formula(specification: Specification) -> Formula:
    """The covariates, with the terms that the adaptive form gave the event."""
    return specification.default(COX_MODELS[Status.EVENT], specification.covariates.text)


def adjusting_columns(study: DiscretizedStudy, treatment: str, check_cancelled: CancelCheck) -> Floats:
    domain = baseline_domain(study.cohort, treatment, [], check_cancelled)
    return np.asarray(build_design(adjusting_formula(study.specification), domain).person[0])


def modifier_levels(cohort: Cohort, name: str) -> list[float]:
    """None for a measurement."""
    column = cohort.table.columns[name]
    levels: list[float] = np.unique(column.values).tolist()
    if len(levels) < 2 or (column.is_factor and len(levels) > MAX_SUBGROUPS):
        problem = f"'{name}' has {counted(len(levels), 'value')} among the analysed rows."
        raise InputError(
            f"{problem} Choose a measurement, or one with 2 to {MAX_SUBGROUPS} levels.", "estimate.modifier"
        )
    return levels if column.is_factor or len(levels) == 2 else []


def modifier_columns(cohort: Cohort, name: str) -> Floats:
    """An indicator of each level, or 1 and the measurement. Without a modifier, just 1."""
    if not name:
        return np.ones((1, len(cohort)))
    values, levels = cohort.table.columns[name].values, modifier_levels(cohort, name)
    for level in (level for level in levels if not np.ptp(cohort.arm[values == level])):
        problem = f"Everyone with {name} = {cohort.table.columns[name].label_of(level)} is in one arm."
        raise InputError(f"{problem} Merge that level with another, or leave it out.", "estimate.modifier")
    return (
        (values == np.array(levels)[:, None]).astype(np.float64) if levels else np.array([np.ones(len(values)), values])
    )
