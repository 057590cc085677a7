"""The one way in which a model gets its formula, is fitted to the full data, and is checked."""

from collections.abc import Callable
from typing import Any

from core.common import CancelCheck, Notice, warning
from core.models.model import Model, ModelRequest, Role
from core.models.regression.diagnosis import diagnose
from core.models.regression.terms import baseline_domain
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis import Analysis


class Fitter:
    def __init__(
        self, study: DiscretizedStudy, analysis: Analysis, notices: list[Notice], check_cancelled: CancelCheck
    ) -> None:
        self.study, self.treatment, self.notices = study, analysis.treatment, notices
        self.baseline = baseline_domain(study.cohort, analysis.treatment.column, notices, check_cancelled)
        # Under the linear form the default shapes in time have no logarithm, so that analysis files keep their numbers.
        self.time_shift = None if analysis.models.form == "linear" else study.grid.half_width
        self.models: dict[str, Model[Any]] = {}

    def fit(self, name: str, role: Role, default: str, build: Callable[..., Any], *arguments: object) -> None:
        """`build` takes the request and the `arguments`."""
        model = self.models[name] = build(self.request(name, role, default), *arguments)
        self.notices += diagnose(model)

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
