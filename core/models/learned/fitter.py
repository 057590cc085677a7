"""Learning each model that is not written out and has covariates. The others stay regressions."""

from collections.abc import Callable
from typing import Any

from core.common import CancelCheck, Notice, Progress, counted, warning
from core.common.lazy import lazy
from core.models.fitter import Fitter
from core.models.learned.cross_fitting import CrossFitting
from core.models.learned.models import LEARNED
from core.models.model import ModelRequest, Role
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis import Analysis
from core.spec.expressions.formula import parse_formula

_MANY_BOUNDED = 0.01


class LearningFitter(Fitter):
    def __init__(
        self,
        study: DiscretizedStudy,
        analysis: Analysis,
        notices: list[Notice],
        check_cancelled: CancelCheck,
        progress: Progress,
    ) -> None:
        super().__init__(study, analysis, notices, check_cancelled)
        self._analysis, self._progress = analysis, progress

    @lazy
    def _crossing(self) -> CrossFitting:
        return CrossFitting(self.study, self._analysis.bootstrap.seed, self._analysis.estimate, self._progress)

    def fit(self, name: str, role: Role, default: str, build: Callable[..., Any], *arguments: object) -> None:
        specification, formula = self.study.specification, parse_formula(default, "models.covariates")
        if name in specification.written or not set(formula.columns) & set(specification.covariates.columns):
            super().fit(name, role, default, build, *arguments)
            return
        model = self.models[name] = LEARNED[build](ModelRequest(name, role, formula, True), self._crossing, *arguments)
        if (own := model.summary().learning) and own.bounded > _MANY_BOUNDED * len(self.study.cohort):
            what = "a propensity score" if role == "treatment" else "a probability of remaining uncensored"
            text = f"{counted(own.bounded, 'person has', 'people have')} {what} below {own.bound:.2g}, which was raised"
            remedy = "Hardly anyone stands for them. Trim the scores, leave that group out, or end follow-up earlier."
            self.notices.append(warning("bounded_scores", f"{text} to that. {remedy}", model=name))
