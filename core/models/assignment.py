"""The study of an instrument: the same people in the arms that it gives them, with the treatment as a covariate."""

from dataclasses import replace

import numpy as np

from core.common import CancelCheck, Floats, InputError, counted
from core.models.adaptive.choice import with_chosen_terms
from core.person_time.discretized import DiscretizedStudy, on_the_grid
from core.spec.analysis import Analysis
from core.spec.expressions.formula import parse_formula
from core.spec.expressions.syntax import quote_name
from core.spec.specification import Addition, Additions

_KEY = "treatment.instrument"


def as_assigned(
    study: DiscretizedStudy, analysis: Analysis, weights: Floats, check_cancelled: CancelCheck
) -> tuple[DiscretizedStudy, Analysis]:
    """Its second arm is the value under which more people are treated, by these weights."""
    cohort, treatment = study.cohort, analysis.treatment
    column = cohort.table.columns[treatment.instrument]
    values, arm = np.unique(column.values, return_inverse=True)
    if len(values) != 2:
        problem = f"'{treatment.instrument}' has {counted(len(values), 'value')} among the analysed rows."
        raise InputError(f"{problem} An instrument takes two: derive them, or keep two with the row filter.", _KEY)
    treated = np.bincount(arm, weights * cohort.arm) / np.bincount(arm, weights)
    if abs(treated[1] - treated[0]) < 1e-12:
        problem = f"The same share is treated under both values of '{treatment.instrument}', so it is no instrument."
        raise InputError(f"{problem} Choose a column that moves the treatment.", _KEY)
    values, arm = (values, arm) if treated[1] > treated[0] else (values[::-1], 1 - arm)
    names = tuple(map(column.label_of, values.tolist()))
    cohort = replace(cohort, arm=arm, arms=names, arm_titles=names, arm_values=tuple(values.tolist()))
    analysis = analysis.changed("treatment", column=treatment.instrument, instrument="", reference=None, active=())

    written = {name: own for name, own in study.specification.written.items() if name == "treatment"}
    specification = replace(study.specification, written={} if treatment.randomized else written, added=None)
    assigned = with_chosen_terms(
        on_the_grid(cohort, specification, study.grid, analysis, []), analysis, check_cancelled
    )
    # Those who do not comply often leave early, so censoring has both columns.
    added, received = assigned.specification.added or Additions((), False), (quote_name(treatment.column),)
    added = replace(added, found=(*added.found, Addition(treatment.column, received, ("censoring",), (), True, True)))
    specification = replace(assigned.specification, added=added)
    if censoring := study.specification.written.get("censoring"):
        formula = parse_formula(f"{censoring.text} + {quote_name(treatment.instrument)}", censoring.key)
        specification = replace(specification, written={**specification.written, "censoring": formula})
    return replace(assigned, specification=specification), analysis
