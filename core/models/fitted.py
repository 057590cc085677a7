"""The second stage of a study: with its models fitted to the full data. It is all that a replicate starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.cohort.sample_design import SampleDesign
from core.common import CancelCheck, Flags, Floats, Groups, Ints, Notice, Progress, warning
from core.common.lazy import lazy
from core.models.adaptive.choice import with_chosen_terms
from core.models.assignment import as_assigned
from core.models.baseline import fit_baseline_models
from core.models.columns import adjusting_columns, modifier_columns
from core.models.fitter import Fitter
from core.models.learned.fitter import LearningFitter
from core.models.model import HAZARD_MODELS, Model
from core.models.pairs import DEFAULT_CALIPER, Pairs, match
from core.models.rescored import scores_of
from core.models.sequential import asked_columns, history_columns
from core.models.time_varying import fit_period_models
from core.person_time.adherence import Adherence, find_adherence
from core.person_time.checks import check_two_arms
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis import Analysis
from core.spec.analysis_tables import Component, Estimate, Simulation
from core.spec.estimands import separable_strategies


@dataclass(frozen=True, eq=False)
class FittedStudy(DiscretizedStudy):
    adherence: Adherence
    asked: frozenset[str]  # the models that were asked for; that of something which never happens is not fitted
    models: Mapping[str, Model[Any]]
    settings: Estimate
    simulation: Simulation
    components: Mapping[str, Component]
    # What only some analyses ask for.
    pairs: Pairs | None
    assignment: "FittedStudy | None"  # with the instrument's values as arms
    adjusting: Floats | None  # the covariates' columns
    modifier: Floats | None

    @property
    def design(self) -> SampleDesign:
        """What a replicate draws, and a variance sums within."""
        return self.pairs.design if self.pairs else self.cohort.design

    @property
    def further_keys(self) -> list[Ints | Floats]:
        """All that tells people apart in those."""
        keys: list[Ints | Floats] = [
            row for own in (self.adjusting, self.modifier) if own is not None for row in own.round(9)
        ]
        if own := self.assignment:
            keys += [own.cohort.arm, *(model.profile for model in own.models.values())]
        return keys + ([self.pairs.is_matched.astype(np.intp)] if self.pairs else [])

    @property
    def arms(self) -> int:
        return len(self.adherence.members)

    @property
    def mixed_strategies(self) -> list[tuple[int, int]]:
        """Those that set the treatment's two components to different arms, where the effects of that are defined."""
        is_separable = "competing" in self.models and (self.components or not self.kind.is_time_varying)
        return [(a, b) for a, b in separable_strategies(self.arms) if a != b and is_separable]

    @lazy
    def has_learned_models(self) -> bool:
        return any(model.summary().learning for model in self.models.values())

    @lazy
    def by_covariates(self) -> Groups:
        """People with the same hazards under any treatment."""
        names = (name for name in HAZARD_MODELS.values() if name in self.models)
        return Groups((self.models[name].profile for name in names), len(self.cohort))

    @lazy
    def history_columns(self) -> Floats:
        """For sequential regression. They have curves under any form but the linear one."""
        return history_columns(self.person_periods, self.covariates, self.specification.added is not None)

    @lazy
    def asked_columns(self) -> list[Flags]:
        """For the same, by strategy: which treatment it sets in each person-period, or that it leaves it free."""
        rules = self.adherence.rules.values() or [None] * self.arms
        return [asked_columns(self.person_periods, rule) for rule in rules]

    @lazy
    def by_history(self) -> Groups:
        """Those who also share an arm, an entry and an exit; sorted by arm, then latest exit first."""
        own = self.person_time
        return Groups([own.arm, -own.exit, own.entry, self.by_covariates.index], len(own))


def fit_study(
    study: DiscretizedStudy,
    analysis: Analysis,
    asked: set[str],
    notices: list[Notice],
    check_cancelled: CancelCheck,
    progress: Progress | None = None,
) -> FittedStudy:
    """`asked` names models as [models] does, or "cox", "covariates", "assignment", "adjusting" or "modifier"."""
    check_two_arms(study, analysis)
    study = with_chosen_terms(study, analysis, check_cancelled)
    shared = study, analysis, notices, check_cancelled
    fitter = (
        LearningFitter(*shared, progress or (lambda _: check_cancelled())) if analysis.is_learned else Fitter(*shared)
    )
    components = {} if analysis.objection_to_separable else analysis.components
    if "competing" in asked and "competing" in components.values():
        asked = asked | {"covariates"}  # weighting then borrows their probabilities from the other arm
    fit_baseline_models(fitter, asked - study.kind.over_time)
    adherence = find_adherence(study, notices)
    if study.periods:
        fit_period_models(fitter, study.periods, asked & study.kind.over_time)
    settings = {"settings": analysis.estimate, "simulation": analysis.simulation, "components": components}
    cohort, estimate, pairs = study.cohort, analysis.estimate, None
    if estimate.balance == "pairs" and "treatment" in asked:
        with np.errstate(divide="ignore"):
            untreated, treated = np.log(scores_of(fitter.models["treatment"], cohort.case_weights, check_cancelled))
        pairs = match(treated - untreated, cohort.arm == 1, estimate.caliper or DEFAULT_CALIPER)
    return study.as_stage(
        FittedStudy,
        adherence=adherence,
        asked=frozenset(asked),
        models=fitter.models,
        pairs=pairs,
        assignment=_fit_assignment(*shared) if "assignment" in asked else None,
        adjusting=adjusting_columns(study, analysis.treatment.column, check_cancelled)
        if "adjusting" in asked
        else None,
        modifier=modifier_columns(cohort, estimate.modifier) if "modifier" in asked else None,
        **settings,
    )


def _fit_assignment(
    study: DiscretizedStudy, analysis: Analysis, notices: list[Notice], check_cancelled: CancelCheck
) -> FittedStudy:
    name, weights = analysis.treatment.instrument, study.cohort.case_weights.values[0]
    for _ in "by the crude shares", "again, if the covariates turn them round":
        remarks, assigned = list[Notice](), as_assigned(study, analysis, weights, check_cancelled)
        fitted = fit_study(*assigned, {"treatment", "censoring"}, remarks, check_cancelled)
        level, scores = (
            fitted.cohort.arm,
            scores_of(fitted.models["treatment"], study.cohort.case_weights, check_cancelled),
        )
        weights = study.cohort.case_weights.values[0] / np.choose(level, scores)
        if not np.diff(np.bincount(level, weights * study.cohort.arm) / np.bincount(level, weights)) < 0:
            break
    for own in (own for own in remarks if own.is_warning and own.facts.get("model") == "treatment"):
        notices.append(warning("instrument_model", f"With '{name}' in place of the treatment: {own.text}"))
    return replace(fitted, cohort=fitted.cohort.bare())


def with_treatment_model(
    study: DiscretizedStudy, analysis: Analysis, notices: list[Notice], check_cancelled: CancelCheck
) -> FittedStudy:
    """Even if no estimator needs one. `notices` then gets those about it."""
    if isinstance(study, FittedStudy) and "treatment" in study.models:
        return study
    asked, remarks = {"treatment", *(study.kind.always_fitted if study.kind.has_strategies else ())}, list[Notice]()
    fitted = fit_study(study, analysis, asked, remarks, check_cancelled)
    notices += [notice for notice in remarks if notice.name != "unadjusted"]
    if isinstance(study, FittedStudy):
        return replace(fitted, asked=study.asked | asked, models={**study.models, **fitted.models})
    return fitted
