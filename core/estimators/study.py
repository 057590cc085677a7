"""An analysis applied to a table: everything up to the point estimates."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from core.cohort.cohort import Cohort, build_cohort
from core.cohort.histories import is_binary
from core.cohort.subgroups import Subgroups, find_subgroups, in_subgroup
from core.common.arrays import Flags, Floats
from core.common.messages import InputError, Notice, note, warning
from core.common.progress import CancelCheck, Progress, uncancelled, unwatched
from core.common.table import Table
from core.estimators.catalogue import ESTIMATORS, Estimator, find_estimators
from core.estimators.population import TILTED
from core.estimators.sample import FittedStudy, WeightedSample
from core.models.course import Course
from core.models.fitting import Models, fit_models
from core.models.time_varying import fit_period_models
from core.person_time.adherence import find_adherence
from core.person_time.checks import check_entry, check_outcomes, check_trimming, short_arms, short_strategies
from core.person_time.grid import Grid, PersonTime, build_person_time
from core.person_time.grid_choice import choose_grid
from core.person_time.person_periods import PersonPeriods, build_person_periods
from core.spec.analysis import Analysis, Setting
from core.spec.estimands import Estimand, Strategy
from core.spec.renaming import adopt_spellings, named_columns
from core.spec.specification import Specification, specify_models

# By estimator's name, estimand and strategy: risks as (replicates, grid times from 0). An estimator in
# continuous time also has their exact areas, under its `area_name`.
Risks = dict[tuple[str, Estimand, Strategy], Floats]

_REMAINDER = 1e-8
_TOTAL_ALONE: tuple[Estimand, ...] = (Estimand.TOTAL,)

# The matrices are small, and the bootstrap has threads of its own; one BLAS thread also fixes the order of sums.
ThreadpoolController().limit(limits=1, user_api="blas")


@dataclass(frozen=True, eq=False)
class DiscretizedStudy:
    """The analysed people on the grid, before any model."""

    cohort: Cohort
    specification: Specification
    person_time: PersonTime
    periods: PersonPeriods | None  # where something changes over time

    @property
    def covariates(self) -> tuple[str, ...]:
        """The baseline columns that the analysis uses."""
        return tuple(self.specification.covariate_columns)


@dataclass(frozen=True, eq=False)
class EstimatedStudy(DiscretizedStudy):
    prepared: FittedStudy
    setting: Setting
    estimands: dict[Estimator, tuple[Estimand, ...]]
    subgroups: Subgroups
    risks: Risks  # of the full data, as a batch of one
    notices: tuple[Notice, ...]

    @property
    def grid(self) -> Grid:
        return self.person_time.grid

    @property
    def following(self) -> PersonTime:
        """By arm or, under strategies, by those, with each one's followers."""
        course = self.prepared.models.course
        return course.following.person_time if course else self.person_time

    @property
    def members(self) -> Flags:
        """Who began in each arm or under each strategy."""
        course = self.prepared.models.course
        return course.following.members if course else self.cohort.arm == np.arange(len(self.cohort.arms))[:, None]

    def estimate(self, weights: Floats, check_cancelled: CancelCheck = uncancelled) -> Risks:
        """Every curve, with all models refitted to `weights` (replicates, people): in all, and in each subgroup."""
        risks: Risks = {}
        for subgroup in (None, *range(len(self.subgroups.levels))):
            drawn = weights if subgroup is None else weights * (self.subgroups.index == subgroup)
            risks |= self._estimate(WeightedSample(self.prepared, drawn, check_cancelled), subgroup)
        return risks

    def _estimate(self, sample: WeightedSample, subgroup: int | None) -> Risks:
        risks, is_risk = {}, self.cohort.values is None or is_binary(self.cohort.values)
        for estimator, wanted in self.estimands.items():
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                curves = sample.curves_of(estimator.implementations[self.setting].compute)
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


def discretize(table: Table, analysis: Analysis, notices: list[Notice] | None = None) -> DiscretizedStudy:
    cohort, specification = prepare_cohort(table, analysis)
    grid, remarks = choose_grid(cohort, analysis.follow_up, analysis.estimate.times)
    person_time = build_person_time(cohort, grid)
    used = [*specification.covariate_columns, *filter(None, [analysis.estimate.subgroups])]
    periods = build_person_periods(cohort, person_time, analysis.treatment.column, used, remarks)
    if notices is not None:
        notices += remarks
    return DiscretizedStudy(cohort, specification, person_time, periods)


def estimate_study(table: Table, analysis: Analysis, progress: Progress = unwatched) -> EstimatedStudy:
    def check_cancelled() -> None:
        progress(0.0)

    estimators, setting, settings = find_estimators(analysis), analysis.setting, analysis.estimate
    notices: list[Notice] = []
    discretized = discretize(table, analysis, notices)
    cohort, person_time = discretized.cohort, discretized.person_time
    _check_population(cohort, analysis)
    subgroups = find_subgroups(cohort, settings.subgroups)
    check_cancelled()
    if setting == "fixed":
        check_outcomes(cohort)
        estimands = dict.fromkeys(estimators, _TOTAL_ALONE)
    else:
        notices += check_entry(cohort, person_time, estimators) if setting != "sustained" else []
        estimands = _estimands(estimators, person_time, analysis.objection_to_separable, notices)
    needed = {name for estimator in estimands for name in estimator.implementations[setting].models}
    needed |= {"treatment"} if settings.trim or settings.population in TILTED else set()
    models = _fit(discretized, analysis, needed, check_cancelled)
    prepared, everyone = FittedStudy(cohort, person_time, models, settings), np.ones((1, len(cohort)))
    if settings.trim:
        check_trimming(cohort, WeightedSample(prepared, everyone, check_cancelled).weights[0])
    study = EstimatedStudy(
        cohort,
        discretized.specification,
        person_time,
        discretized.periods,
        prepared,
        setting,
        estimands,
        subgroups,
        {},
        (),
    )
    risks = study.estimate(everyone, check_cancelled)
    notices += (
        short_strategies(prepared.course.following) if setting == "sustained" else short_arms(cohort, person_time)
    )
    notices += [*models.notices, *_impossible_risks(risks, cohort, study.grid)]
    return replace(study, risks=risks, notices=tuple(dict.fromkeys([*cohort.notices, *notices])))


def _check_population(cohort: Cohort, analysis: Analysis) -> None:
    settings = analysis.estimate
    if analysis.strategies and (settings.trim or settings.population != "everyone"):
        problem = "Strategies are compared in everyone, with no trimming: no one has a single arm or propensity score."
        key = "estimate.trim" if settings.trim else "estimate.population"
        raise InputError(f"{problem} Clear this, and choose people with the row filter.", key)
    if settings.population != "everyone" and len(cohort.arms) > 2:
        problem = f"The population '{settings.population}' is defined for two arms, and there are {len(cohort.arms)}."
        raise InputError(f"{problem} Compare two at a time, or choose everyone.", "estimate.population")


def _fit(discretized: DiscretizedStudy, analysis: Analysis, needed: set[str], check_cancelled: CancelCheck) -> Models:
    cohort, specification, periods = discretized.cohort, discretized.specification, discretized.periods
    at_baseline = needed if periods is None else set() if periods.is_sustained else needed & {"treatment"}
    models = fit_models(cohort, discretized.person_time, analysis, specification, at_baseline, check_cancelled)
    if periods is None:
        return models
    notices = list(models.notices)
    following = find_adherence(periods, specification.rules, discretized.person_time, notices)
    components = {} if analysis.objection_to_separable else analysis.components
    # The natural course and the diagnostics need these, whatever the estimators.
    needed = needed | {"treatment", "censoring"}
    if "competing" in needed and "competing" in components.values():
        needed.add("covariates")  # weighting then borrows their chances from the other arm
    fitted = fit_period_models(periods, cohort.table, specification, needed, notices, check_cancelled)
    by_name = {name: model for name, (model, _) in fitted.items()}
    course = Course(periods, following, by_name, components, analysis.simulation)
    return replace(models, by_name=models.by_name | fitted, notices=tuple(notices), course=course)


def full_sample(
    discretized: DiscretizedStudy, analysis: Analysis, notices: list[Notice], check_cancelled: CancelCheck
) -> WeightedSample:
    """Everyone once, with a treatment model even if no estimator needs one. `notices` then gets that model's."""
    cohort, person_time = discretized.cohort, discretized.person_time
    prepared = discretized.prepared if isinstance(discretized, EstimatedStudy) else None
    if analysis.setting == "sustained":
        prepared = prepared or FittedStudy(
            cohort, person_time, _fit(discretized, analysis, set(), check_cancelled), analysis.estimate
        )
    elif prepared is None or prepared.models.treatment is None:
        models = fit_models(cohort, person_time, analysis, discretized.specification, {"treatment"}, check_cancelled)
        notices += [notice for notice in models.notices if notice.name != "unadjusted"]
        models = replace(prepared.models, treatment=models.treatment) if prepared else models
        prepared = FittedStudy(cohort, person_time, models, analysis.estimate)
    return WeightedSample(prepared, np.ones((1, len(cohort))), check_cancelled)


def _at_limit(risks: Floats) -> Floats:
    """A fit approaches a hazard of 0 or 1 without reaching it; the ratio of two such remainders would be noise."""
    return np.where(np.abs(risks) < _REMAINDER, 0, np.where(np.abs(risks - 1) < _REMAINDER, 1, risks))


def _estimands(
    estimators: list[Estimator], person_time: PersonTime, objection_to_separable: str, notices: list[Notice]
) -> dict[Estimator, tuple[Estimand, ...]]:
    if person_time.has_competing_events:
        lacking = [Estimand.SEPARABLE] * bool(objection_to_separable)
        return {each: tuple(estimand for estimand in each.estimands if estimand not in lacking) for each in estimators}
    reason = "No competing event happens before the horizon, so the total effect is the only one"
    able = [estimator for estimator in estimators if Estimand.TOTAL in estimator.estimands]
    if not able:
        raise InputError(
            f"{reason}, and {estimators[0].name} does not give it. Choose gformula or ipw.", "estimate.estimators"
        )
    notices.append(note("no_competing_events", f"{reason}."))
    return dict.fromkeys(able, _TOTAL_ALONE)


def _impossible_risks(risks: Risks, cohort: Cohort, grid: Grid) -> list[Notice]:
    if cohort.values is not None and not is_binary(cohort.values):
        return []
    notices, whole = [], {key: curve for key, curve in risks.items() if key[0] in ESTIMATORS}
    for (estimator, *_), curve in whole.items():
        if (curve > 1).any():
            text = f"A risk by {estimator} is above 1: its weights are extreme. Simplify the models."
            notices.append(warning("risk_above_one", text))
    (estimator, *_), curve = min(whole.items(), key=lambda pair: np.fmin.reduce(pair[1][0]))
    if (curve < 0).any():
        last = grid.times[np.flatnonzero(curve[0] < 0)[-1]]
        text = (
            f"A risk by {estimator} is below 0, by {-np.nanmin(curve):.2g} at most and last at time {last:g}. It is "
            "reported as it is. That is harmless before an arm's first events; later it points to extreme weights."
        )
        notices.append(warning("risk_below_zero", text))
    return notices
