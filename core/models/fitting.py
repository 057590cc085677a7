"""Choosing each model's formula and fitting it to the full data."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import ROLES, Status, is_binary
from core.common.messages import Notice, warning
from core.common.progress import CancelCheck
from core.models.course import Course
from core.models.defaults import default_hazard_formula, default_outcome_formula
from core.models.regression.cox import CoxModel
from core.models.regression.design import build_design
from core.models.regression.diagnosis import Model, diagnose
from core.models.regression.hazard import HazardModel, hazard_domain
from core.models.regression.outcome import OutcomeModel
from core.models.regression.terms import expand_terms
from core.models.regression.treatment import TreatmentModel, baseline_domain
from core.person_time.exact_times import ExactTimes
from core.person_time.grid import PersonTime
from core.spec.analysis import Analysis
from core.spec.expressions.formula import Formula, parse_formula
from core.spec.expressions.syntax import quote_name
from core.spec.specification import ModelName, Specification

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
    outcome: OutcomeModel | None
    cox: dict[Status, CoxModel]
    by_name: dict[str, tuple[Model, str]]  # all of them, with their formulas
    notices: tuple[Notice, ...]
    course: Course | None = None

    @property
    def formulas(self) -> dict[str, str]:
        return {name: formula for name, (_, formula) in self.by_name.items()}


def fit_models(
    cohort: Cohort,
    person_time: PersonTime,
    analysis: Analysis,
    specification: Specification,
    needed: Collection[str],
    check_cancelled: CancelCheck,
) -> Models:
    notices: list[Notice] = []
    by_name: dict[str, tuple[Model, str]] = {}
    treatment, covariates, arms = analysis.treatment.column, specification.covariates, len(cohort.arms)
    baseline = baseline_domain(cohort, treatment, check_cancelled)
    covariate_count = sum(column.by_person for column in expand_terms(covariates, baseline, notices))

    def formula_of(name: ModelName, default: str) -> Formula:
        formula = specification.written.get(name) or parse_formula(default, "models.covariates")
        if name in ("event", "outcome") and treatment not in formula.columns:
            text = f"The {name} model leaves out '{treatment}', so it assumes that the treatment has no effect."
            notices.append(warning("no_treatment_term", text))
        return formula

    def keep(name: str, model: Model, formula: Formula) -> None:
        by_name[name] = model, formula.text
        notices.extend(diagnose(name, model, name not in specification.written))

    hazards: dict[Status, HazardModel] = {}
    for name, status in HAZARD_MODELS.items():
        if name in needed and len(outcomes := person_time.ends_in(status)):
            by_arm = np.bincount(cohort.arm[outcomes], minlength=arms)
            times = person_time.grid.times[person_time.exit[outcomes] // 3]
            formula = formula_of(name, default_hazard_formula(treatment, covariates, covariate_count, by_arm, times))
            domain = hazard_domain(cohort, treatment, person_time, status, check_cancelled)
            hazards[status] = HazardModel(formula, domain, person_time, status, notices, check_cancelled)
            keep(name, hazards[status], formula)

    outcome, cox = None, {}
    if "outcome" in needed and (values := cohort.values) is not None:
        kinds = [values == 0, values == 1] if is_binary(values) else [~np.isnan(values)]
        by_arm = np.min([np.bincount(cohort.arm[kind], minlength=arms) for kind in kinds], axis=0)
        formula = formula_of("outcome", default_outcome_formula(treatment, covariates, covariate_count, by_arm))
        keep("outcome", outcome := OutcomeModel(formula, baseline, values, notices), formula)
    if "cox" in needed:
        formula = parse_formula(quote_name(treatment) + f" + {covariates.text}" * bool(covariate_count), covariates.key)
        formula = replace(formula, terms=tuple(dict.fromkeys([(), *formula.terms])))
        design, follow_up = build_design(formula, baseline, notices), ExactTimes.of(cohort, person_time.grid)
        for status in (Status.EVENT, Status.COMPETING):
            if (follow_up.status == status).any():
                cox[status] = CoxModel(design, follow_up, status, check_cancelled)
                keep(f"Cox {ROLES[status]}", cox[status], formula)

    treatment_model = None
    if "treatment" in needed:
        formula = treatment_formula(analysis, specification)
        keep("treatment", treatment_model := TreatmentModel(formula, baseline, notices, check_cancelled), formula)
    if not analysis.treatment.randomized:
        notices += _warn_if_unadjusted(by_name)
    return Models(hazards, treatment_model, outcome, cox, by_name, tuple(notices))


def treatment_formula(analysis: Analysis, specification: Specification) -> Formula:
    default = parse_formula("1", "models.treatment") if analysis.treatment.randomized else specification.covariates
    return specification.written.get("treatment", default)


def _warn_if_unadjusted(models: dict[str, tuple[Model, str]]) -> list[Notice]:
    confounded = (name for name in ("event", "Cox event", "outcome", "treatment") if name in models)
    bare = [name for name in confounded if not models[name][0].design.profile.any()]
    if not bare:
        return []
    text = (
        f"The treatment is not marked as randomized, and there are no covariates in the {' or '.join(bare)} model, "
        "so confounding is not removed. Add covariates, or mark the treatment as randomized."
    )
    return [warning("unadjusted", text)]
