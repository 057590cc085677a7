"""The one way in which a model gets its formula, is fitted to the full data, and is checked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from core.common import CancelCheck, Floats, Notice, warning
from core.models.model import Model, ModelRequest, Role
from core.models.regression.diagnosis import diagnose
from core.models.regression.terms import baseline_domain
from core.models.regression.treatment import TreatmentModel
from core.models.rescored import Rescored, scores_of, with_scores
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis import Analysis
from core.spec.analysis_tables import Treatment
from core.spec.expressions.formula import Formula
from core.spec.specification import PROPENSITY, Specification


class Fitter:
    def __init__(
        self, study: DiscretizedStudy, analysis: Analysis, notices: list[Notice], check_cancelled: CancelCheck
    ) -> None:
        self.study, self.treatment, self.notices = study, analysis.treatment, notices
        self.baseline = baseline_domain(study.cohort, analysis.treatment.column, notices, check_cancelled)
        # Under the linear form the default shapes in time have no logarithm, so that analysis files keep their numbers.
        self.time_shift = None if analysis.models.form == "linear" else study.grid.half_width
        self.models: dict[str, Model[Any]] = {}
        self._scoring: Model[Floats] | None = None
        if study.specification.uses_propensity:
            request = ModelRequest(
                "treatment", "treatment", treatment_formula(self.treatment, study.specification), False
            )
            self._scoring = TreatmentModel(request, replace(self.baseline, notices=[]))
            self.baseline = with_scores(
                self.baseline, scores_of(self._scoring, study.cohort.case_weights, check_cancelled)
            )

    def fit(self, name: str, role: Role, default: str, build: Callable[..., Any], *arguments: object) -> None:
        """`build` takes the request and the `arguments`."""
        model = self.models[name] = build(self.request(name, role, default), *arguments)
        self.notices += diagnose(model)
        if self._scoring and PROPENSITY in model.request.formula.columns:
            self.models[name] = Rescored(model, self._scoring, build, self.baseline, *arguments[1:])

    def request(self, name: str, role: Role, default: str) -> ModelRequest:
        written = self.study.specification.written.get(name)
        if written:
            return ModelRequest(name, role, written, False)
        added = self.study.specification.added
        return ModelRequest(
            name, role, self.study.specification.default(name, default), True, bool(added and added.of(name))
        )

    def check_for_treatment(self, name: str, consequence: str) -> None:
        written, treatment = self.study.specification.written.get(name), self.treatment.column
        if written and treatment not in written.columns:
            text = f"The {name} model leaves out '{treatment}', so {consequence}."
            self.notices.append(warning("no_treatment_term", text, model=name))


def treatment_formula(treatment: Treatment, specification: Specification) -> Formula:
    default = specification.default("treatment", "1" if treatment.was_randomized else specification.covariates.text)
    return specification.written.get("treatment", default)
