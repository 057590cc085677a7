"""The models of covariates at baseline: which are fitted, and the formula of each where none is written."""

from collections.abc import Collection

import numpy as np

from core.common import warning
from core.models.defaults import default_hazard_formula, default_outcome_formula
from core.models.fitter import Fitter
from core.models.model import COX_MODELS, HAZARD_MODELS
from core.models.regression.cox import CoxModel
from core.models.regression.hazard import HazardModel
from core.models.regression.outcome import OutcomeModel
from core.models.regression.terms import expand_terms
from core.models.regression.treatment import TreatmentModel
from core.spec.expressions.syntax import quote_name

_NO_EFFECT = "it assumes that the treatment has no effect"


def fit_baseline_models(fitter: Fitter, needed: Collection[str]) -> None:
    """A hazard of something that never happens has no model."""
    study, baseline, treatment = fitter.study, fitter.baseline, fitter.treatment.column
    cohort, person_time, covariates = study.cohort, study.person_time, study.specification.covariates
    size = sum(column.by_person for column in expand_terms(covariates, baseline))
    for name in (name for name in ("event", "outcome") if name in needed):
        fitter.check_for_treatment(name, _NO_EFFECT)
    for status, name in HAZARD_MODELS.items():
        if name in needed and len(outcomes := person_time.ends_in(status)):
            by_arm = np.bincount(cohort.arm[outcomes], minlength=len(cohort.arms))
            times = study.grid.times[person_time.exit[outcomes] // 3]
            shape = times, fitter.time_shift, cohort.case_weights.frequencies[outcomes]
            default = default_hazard_formula(treatment, covariates, size, by_arm, *shape)
            fitter.fit(name, name, default, HazardModel, baseline, person_time, status)
    if "outcome" in needed and (values := cohort.values) is not None:
        default = default_outcome_formula(treatment, covariates, size, cohort.outcomes_by_arm())
        fitter.fit("outcome", "outcome", default, OutcomeModel, baseline, values)
    for status, model in COX_MODELS.items() if "cox" in needed else ():
        if (study.exact_times.status == status).any():
            text = f"{quote_name(treatment)} + {covariates.text}" if size else quote_name(treatment)
            fitter.fit(model, HAZARD_MODELS[status], text, CoxModel, baseline, study.exact_times, status)
    if "treatment" in needed:
        default = "1" if fitter.treatment.was_randomized else covariates.text
        fitter.fit("treatment", "treatment", default, TreatmentModel, baseline)
    confounded = (name for name in ("event", "Cox event", "outcome", "treatment") if name in fitter.models)
    if not fitter.treatment.was_randomized and (
        bare := [name for name in confounded if not fitter.models[name].profile.any()]
    ):
        text = (
            f"The treatment is not marked as randomized, and there are no covariates in the {' or '.join(bare)} model, "
            "so confounding is not removed. Add covariates, or mark the treatment as randomized."
        )
        fitter.notices.append(warning("unadjusted", text))
