"""Choosing each model's formula and fitting it to the full data."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from core.analysis import Analysis
from core.cohort import Cohort
from core.expressions.formula import Formula, parse_formula
from core.histories import Status
from core.messages import Notice, warning
from core.models.defaults import default_hazard_formula
from core.models.diagnosis import diagnose, warn_of_few_outcomes
from core.models.hazard import HazardModel, hazard_domain
from core.models.specification import ModelName, Specification
from core.models.terms import Domain, expand_terms
from core.models.treatment import TreatmentModel, baseline_domain
from core.person_time import PersonTime

HAZARD_MODELS: dict[ModelName, Status] = {
    "event": Status.EVENT,
    "competing": Status.COMPETING,
    "censoring": Status.CENSORED,
}


@dataclass(frozen=True, eq=False)
class Models:
    """Only those that an estimator needs. A hazard of something that never happens has no model."""

    hazards: dict[Status, HazardModel]
    treatment: TreatmentModel | None
    formulas: dict[ModelName, str]
    notices: tuple[Notice, ...]


def fit_models(
    cohort: Cohort,
    person_time: PersonTime,
    analysis: Analysis,
    specification: Specification,
    needed: Collection[ModelName],
    pause: Callable[[], None],
) -> Models:
    notices: list[Notice] = []
    hazards: dict[Status, HazardModel] = {}
    formulas: dict[ModelName, str] = {}
    treatment = analysis.treatment
    baseline = baseline_domain(cohort, treatment.column, pause)
    covariate_count = sum(column.by_person for column in expand_terms(specification.covariates, baseline, notices))
    for name, status in HAZARD_MODELS.items():
        outcomes = person_time.ends_in(status)
        if name not in needed or not len(outcomes):
            continue
        formula = specification.written.get(name)
        if formula is None:
            by_arm = np.bincount(cohort.arm[outcomes], minlength=len(cohort.arms))
            times = person_time.grid.times[person_time.exit[outcomes] // 3]
            text = default_hazard_formula(treatment.column, specification.covariates, covariate_count, by_arm, times)
            formula = parse_formula(text, "models.covariates")
        if status is Status.EVENT and treatment.column not in formula.columns:
            text = f"The event model leaves out '{treatment.column}', so it assumes that the treatment has no effect."
            notices.append(warning("no_treatment_term", text))
        domain = hazard_domain(cohort, treatment.column, person_time, status, pause)
        model = HazardModel(formula, domain, person_time, status, notices, pause)
        notices += diagnose(name, model, name not in specification.written) + warn_of_few_outcomes(
            name, model, len(outcomes)
        )
        hazards[status], formulas[name] = model, formula.text

    treatment_model = None
    if "treatment" in needed:
        treatment_model = fit_treatment_model(baseline, analysis, specification, notices)
        formulas["treatment"] = treatment_formula(analysis, specification).text
    if not treatment.randomized:
        notices += _warn_if_unadjusted(hazards.get(Status.EVENT), treatment_model)
    return Models(hazards, treatment_model, formulas, tuple(notices))


def treatment_formula(analysis: Analysis, specification: Specification) -> Formula:
    default = parse_formula("1", "models.treatment") if analysis.treatment.randomized else specification.covariates
    return specification.written.get("treatment", default)


def fit_treatment_model(
    domain: Domain,
    analysis: Analysis,
    specification: Specification,
    notices: list[Notice],
    fitted: TreatmentModel | None = None,
) -> TreatmentModel:
    """One that is `fitted` already is only diagnosed."""
    model = fitted or TreatmentModel(treatment_formula(analysis, specification), domain, notices, domain.pause)
    notices += diagnose("treatment", model, "treatment" not in specification.written)
    return model


def _warn_if_unadjusted(event: HazardModel | None, treatment: TreatmentModel | None) -> list[Notice]:
    models = {"event": event, "treatment": treatment}
    bare = [name for name, model in models.items() if model and not model.design.profile.any()]
    if not bare:
        return []
    text = (
        f"The treatment is not marked as randomized, and there are no covariates in the {' or '.join(bare)} model, "
        "so confounding is not removed. Add covariates, or mark the treatment as randomized."
    )
    return [warning("unadjusted", text)]
