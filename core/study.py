"""An analysis applied to a table: everything up to the point estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import ThreadpoolController

from core.analysis import Analysis
from core.arrays import Floats
from core.cohort import Cohort, build_cohort
from core.estimands import Estimand, Strategy
from core.estimators.catalogue import ESTIMATORS, Estimator, find_estimators
from core.estimators.sample import Prepared, Sample
from core.follow_up_checks import check_entry, short_arms
from core.grid_choice import choose_grid
from core.messages import InputError, Notice, note, warning
from core.models.fitting import fit_models
from core.models.specification import Specification, specify_models
from core.person_time import Grid, PersonTime, build_person_time
from core.progress import Progress, unwatched
from core.renaming import adopt_spellings, named_columns
from core.table import Table

# By estimator's name, estimand and strategy: risks as (replicates, grid times from 0). An estimator in
# continuous time also has their exact areas, under its `area_name`.
Risks = dict[tuple[str, Estimand, Strategy], Floats]

_REMAINDER = 1e-8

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
    estimands: dict[Estimator, tuple[Estimand, ...]]
    risks: Risks  # of the full data, as a batch of one
    notices: tuple[Notice, ...]

    @property
    def grid(self) -> Grid:
        return self.person_time.grid

    def estimate(self, weights: Floats, pause: Callable[[], None] = lambda: None) -> Risks:
        """Every curve, with all models refitted to `weights` (replicates, people)."""
        return _estimate(Sample(self.prepared, weights, pause), self.estimands)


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

    estimators = find_estimators(analysis.estimate.estimators)
    cohort, specification = prepare_cohort(table, analysis)
    pause()
    grid, notices = choose_grid(cohort, analysis.follow_up, analysis.estimate.times)
    person_time = build_person_time(cohort, grid)
    notices += check_entry(cohort, person_time, estimators)
    estimands = _estimands(estimators, person_time, notices)
    needed = {name for estimator in estimands for name in estimator.models}
    models = fit_models(cohort, person_time, analysis, specification, needed, pause)
    prepared = Prepared.of(cohort, person_time, models)
    risks = _estimate(Sample(prepared, np.ones((1, len(cohort))), pause), estimands)
    notices += [*short_arms(cohort, person_time), *models.notices, *_impossible_risks(risks)]
    distinct_notices = tuple(dict.fromkeys([*cohort.notices, *notices]))
    return Study(cohort, specification, person_time, prepared, estimands, risks, distinct_notices)


def _estimate(sample: Sample, estimands: dict[Estimator, tuple[Estimand, ...]]) -> Risks:
    risks = {}
    for estimator, wanted in estimands.items():
        with np.errstate(over="ignore", invalid="ignore"):
            curves = estimator.compute(sample)
        for (estimand, strategy), curve in curves.items():
            if estimand not in wanted:
                continue
            from_zero = np.concatenate([np.zeros_like(curve[..., :1]), curve], axis=-1)
            if estimator.is_continuous:
                from_zero, risks[estimator.area_name, estimand, strategy] = from_zero
            risks[estimator.name, estimand, strategy] = _at_limit(from_zero)
    return risks


def _at_limit(risks: Floats) -> Floats:
    """A fit approaches a hazard of 0 or 1 without reaching it; the ratio of two such remainders would be noise."""
    return np.where(risks < _REMAINDER, 0, np.where(np.abs(risks - 1) < _REMAINDER, 1, risks))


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
    return dict.fromkeys(able, (Estimand.TOTAL,))


def _impossible_risks(risks: Risks) -> list[Notice]:
    return [
        warning(
            "risk_above_one",
            f"A {estimand} risk by {estimator} is above 1: its weights are extreme. Simplify the models.",
        )
        for (estimator, estimand, _), curve in risks.items()
        if estimator in ESTIMATORS and (curve > 1).any()
    ]
