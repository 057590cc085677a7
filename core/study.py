"""An analysis applied to a table: everything up to the point estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from core.analysis import Analysis, Setting
from core.arrays import Floats
from core.cohort import Cohort, build_cohort
from core.estimands import Estimand, Strategy
from core.estimators.catalogue import ESTIMATORS, Estimator, find_estimators
from core.estimators.sample import Prepared, Sample
from core.follow_up_checks import check_entry, check_outcomes, check_trimming, short_arms
from core.grid_choice import choose_grid
from core.histories import is_binary
from core.messages import InputError, Notice, note, warning
from core.models.fitting import fit_models
from core.models.specification import Specification, specify_models
from core.person_time import Grid, PersonTime, build_person_time
from core.population import TILTED
from core.progress import Progress, unwatched
from core.renaming import adopt_spellings, named_columns
from core.subgroups import Subgroups, find_subgroups, in_subgroup
from core.table import Table

# By estimator's name, estimand and strategy: risks as (replicates, grid times from 0). An estimator in
# continuous time also has their exact areas, under its `area_name`.
Risks = dict[tuple[str, Estimand, Strategy], Floats]

_REMAINDER = 1e-8
_TOTAL_ALONE: tuple[Estimand, ...] = (Estimand.TOTAL,)

# The matrices are small, and the bootstrap has threads of its own; one BLAS thread also fixes the order of sums.
ThreadpoolController().limit(limits=1, user_api="blas")


@dataclass(frozen=True, eq=False)
class Followed:
    """The analysed people on the grid, before any model."""

    cohort: Cohort
    specification: Specification
    person_time: PersonTime

    @property
    def covariates(self) -> tuple[str, ...]:
        """The baseline columns that the analysis uses."""
        return tuple(self.specification.covariate_columns)


@dataclass(frozen=True, eq=False)
class Study(Followed):
    prepared: Prepared
    setting: Setting
    estimands: dict[Estimator, tuple[Estimand, ...]]
    subgroups: Subgroups
    risks: Risks  # of the full data, as a batch of one
    notices: tuple[Notice, ...]

    @property
    def grid(self) -> Grid:
        return self.person_time.grid

    def estimate(self, weights: Floats, pause: Callable[[], None] = lambda: None) -> Risks:
        """Every curve, with all models refitted to `weights` (replicates, people): in all, and in each subgroup."""
        risks: Risks = {}
        for subgroup in (None, *range(len(self.subgroups.levels))):
            drawn = weights if subgroup is None else weights * (self.subgroups.index == subgroup)
            risks |= self._estimate(Sample(self.prepared, drawn, pause), subgroup)
        return risks

    def _estimate(self, sample: Sample, subgroup: int | None) -> Risks:
        risks, is_risk = {}, self.cohort.values is None or is_binary(self.cohort.values)
        for estimator, wanted in self.estimands.items():
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                curves = sample.curves_of(estimator.ways[self.setting].compute)
            for (estimand, strategy), curve in curves.items():
                if estimand not in wanted:
                    continue
                values = np.concatenate([np.zeros_like(curve[..., :1]), curve], axis=-1)
                if estimator.is_continuous:
                    values, risks[in_subgroup(estimator.area_name, subgroup), estimand, strategy] = values
                risks[in_subgroup(estimator.name, subgroup), estimand, strategy] = (
                    _at_limit(values) if is_risk else values
                )
        return risks


def prepare_cohort(table: Table, analysis: Analysis) -> tuple[Cohort, Specification]:
    for gap in analysis.unfinished():
        raise gap
    table = adopt_spellings(table, named_columns(analysis))
    specification = specify_models(analysis, table.columns)
    return build_cohort(table, analysis, specification), specification


def follow(table: Table, analysis: Analysis) -> Followed:
    cohort, specification = prepare_cohort(table, analysis)
    grid, _ = choose_grid(cohort, analysis.follow_up, analysis.estimate.times)
    return Followed(cohort, specification, build_person_time(cohort, grid))


def prepare_study(table: Table, analysis: Analysis, progress: Progress = unwatched) -> Study:
    def pause() -> None:
        progress(0.0)

    estimators, setting, settings = find_estimators(analysis), analysis.setting, analysis.estimate
    cohort, specification = prepare_cohort(table, analysis)
    if settings.population != "everyone" and len(cohort.arms) > 2:
        problem = f"The population '{settings.population}' is defined for two arms, and there are {len(cohort.arms)}."
        raise InputError(f"{problem} Compare two at a time, or choose everyone.", "estimate.population")
    subgroups = find_subgroups(cohort, settings.subgroups)
    pause()
    grid, notices = choose_grid(cohort, analysis.follow_up, settings.times)
    person_time = build_person_time(cohort, grid)
    if setting == "fixed":
        check_outcomes(cohort)
        estimands = dict.fromkeys(estimators, _TOTAL_ALONE)
    else:
        notices += check_entry(cohort, person_time, estimators)
        estimands = _estimands(estimators, person_time, notices)
    needed = {name for estimator in estimands for name in estimator.ways[setting].models}
    needed |= {"treatment"} if settings.trim or settings.population in TILTED else set()
    models = fit_models(cohort, person_time, analysis, specification, needed, pause)
    prepared, everyone = Prepared(cohort, person_time, models, settings), np.ones((1, len(cohort)))
    if settings.trim:
        check_trimming(cohort, Sample(prepared, everyone, pause).weights[0])
    study = Study(cohort, specification, person_time, prepared, setting, estimands, subgroups, {}, ())
    risks = study.estimate(everyone, pause)
    notices += [*short_arms(cohort, person_time), *models.notices, *_impossible_risks(risks, cohort)]
    return replace(study, risks=risks, notices=tuple(dict.fromkeys([*cohort.notices, *notices])))


def full_sample(followed: Followed, analysis: Analysis, notices: list[Notice], pause: Callable[[], None]) -> Sample:
    """Everyone once, with a treatment model even if no estimator needs one. `notices` then gets that model's."""
    cohort, person_time = followed.cohort, followed.person_time
    prepared = followed.prepared if isinstance(followed, Study) else None
    if prepared is None or prepared.models.treatment is None:
        models = fit_models(cohort, person_time, analysis, followed.specification, {"treatment"}, pause)
        notices += [notice for notice in models.notices if notice.name != "unadjusted"]
        models = replace(prepared.models, treatment=models.treatment) if prepared else models
        prepared = Prepared(cohort, person_time, models, analysis.estimate)
    return Sample(prepared, np.ones((1, len(cohort))), pause)


def _at_limit(risks: Floats) -> Floats:
    """A fit approaches a hazard of 0 or 1 without reaching it; the ratio of two such remainders would be noise."""
    return np.where(np.abs(risks) < _REMAINDER, 0, np.where(np.abs(risks - 1) < _REMAINDER, 1, risks))


def _estimands(
    estimators: list[Estimator], person_time: PersonTime, notices: list[Notice]
) -> dict[Estimator, tuple[Estimand, ...]]:
    if person_time.has_competing_events:
        return {estimator: estimator.estimands for estimator in estimators}
    reason = "No competing event happens before the horizon, so the total effect is the only one"
    able = [estimator for estimator in estimators if Estimand.TOTAL in estimator.estimands]
    if not able:
        raise InputError(
            f"{reason}, and {estimators[0].name} does not give it. Choose gformula or ipw.", "estimate.estimators"
        )
    notices.append(note("no_competing_events", f"{reason}."))
    return dict.fromkeys(able, _TOTAL_ALONE)


def _impossible_risks(risks: Risks, cohort: Cohort) -> list[Notice]:
    if cohort.values is not None and not is_binary(cohort.values):
        return []
    notices, whole = [], {key: curve for key, curve in risks.items() if key[0] in ESTIMATORS}
    for (estimator, estimand, _), curve in whole.items():
        if (curve > 1).any():
            text = f"A {estimand} risk by {estimator} is above 1: its weights are extreme. Simplify the models."
            notices.append(warning("risk_above_one", text))
    lowest, estimator, estimand = min((np.fmin.reduce(curve[0]), *key[:2]) for key, curve in whole.items())
    if lowest < 0:
        text = (
            f"A {estimand} risk by {estimator} falls below 0, to {lowest:.2g}, and is reported as it is. That is usual "
            "before an arm's first events; later it means that the weights are extreme."
        )
        notices.append(warning("risk_below_zero", text))
    return notices
