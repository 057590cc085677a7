"""Summarizing a study into its findings."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from core.cohort.histories import Status
from core.common import CancelCheck, Floats
from core.common.arrays import effective_size, quantiles, weighted_variance
from core.common.blas import one_blas_thread
from core.diagnostics.balance import is_categorical
from core.diagnostics.compute import diagnose_study
from core.diagnostics.familiar import describe_familiar, name_the_unmatched
from core.diagnostics.findings import Characteristic, Findings, Sampling, Subgroup
from core.diagnostics.strategies import at_the_start, count_trials, each_once, prevalent_users
from core.diagnostics.subgroups import check_subgroup
from core.estimators.sample import WeightedSample
from core.estimators.study import EstimatedStudy
from core.models.model import COX_MODELS, ModelFit
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import quote_name
from core.spec.specification import Addition
from core.spec.study_kinds import TRIALS


@one_blas_thread()
def describe_study(
    study: EstimatedStudy, analysis: Analysis, check_cancelled: CancelCheck, checks_form: bool = True
) -> Findings:
    cohort, person_time, strategies = study.cohort, study.adherence.person_time, list(study.adherence.rules)
    models = {name: model.summary() for name, model in study.models.items()}
    covariates = as_categories(study.covariates, analysis, models)
    baseline = [row for name, is_coded in covariates.items() for row in _characteristics(study, name, is_coded)]
    with np.errstate(all="ignore"):
        diagnostics, notices = diagnose_study(study, analysis, covariates, check_cancelled, checks_form)
        familiar = describe_familiar(WeightedSample.whole(study, check_cancelled), study, analysis, covariates, notices)
        subgroups = []
        for index in range(len(study.subgroups.levels)):
            sample = WeightedSample(study, cohort.case_weights.times(study.subgroups.index == index), check_cancelled)
            subgroups.append(
                _subgroup(
                    study, index, int(np.count_nonzero((sample.target > 0) & study.adherence.members.any(axis=0)))
                )
            )
            notices += check_subgroup(study, analysis, index, sample, covariates)
    sequence = count_trials(study) if study.kind is TRIALS else None
    notices += prevalent_users(sequence) if sequence else ()
    return Findings(
        arms=strategies or list(cohort.arms),
        arm_titles=strategies or list(cohort.arm_titles),
        arm_sizes=np.bincount(person_time.arm, minlength=person_time.arms).tolist(),
        has_strategies=study.kind.has_strategies,
        rows_in_file=cohort.rows_in_file,
        exclusions=list(cohort.exclusions),
        has_delayed_entry=cohort.late_entrants > 0,
        grid=study.grid,
        numbers_at_risk=person_time.at_risk().tolist(),
        numbers_leaving=person_time.exits.tolist(),
        observed_intervals=person_time.observed_intervals(),
        covariates=list(study.covariates),
        baseline=baseline,
        models=models,
        estimands={estimator.name: list(estimands) for estimator, estimands in study.estimands.items()},
        data_notices=list(dict.fromkeys([*cohort.notices, *name_the_unmatched(study)])),
        notices=notices,
        outcome_type=cohort.outcome_type,
        subgroups=subgroups,
        diagnostics=diagnostics,
        added=_added(study),
        sampling=None if cohort.design.is_simple else _sampling(study),
        sequence=sequence,
        familiar=familiar,
    )


def as_categories(covariates: Iterable[str], analysis: Analysis, models: Mapping[str, ModelFit]) -> dict[str, bool]:
    """Of each, whether a formula takes its numbers as categories."""
    formulas = " ".join([*analysis.models.covariates, *(model.formula for model in models.values())])
    return {name: f"C({quote_name(name)})" in formulas for name in covariates}


def _sampling(study: EstimatedStudy) -> Sampling:
    design, weights = study.cohort.design, study.cohort.case_weights.values[0]
    clusters, strata = (0 if each is None else int(each.max()) + 1 for each in (design.clusters, design.strata))
    return Sampling(
        is_weighted=design.is_weighted,
        clusters=clusters,
        effective_clusters=design.effective_clusters(weights),
        strata=strata,
        effective_sizes=[effective_size(weights[members]) for members in study.adherence.members],
        crowding=design.crowding(study.cohort.arm),
    )


def _added(study: EstimatedStudy) -> list[Addition]:
    """To the models that were fitted, and to the Cox models of the hazard ratios."""
    specification = study.specification
    takers = {
        *study.models,
        *([COX_MODELS[Status.EVENT]] if study.kind.has_follow_up and not study.kind.has_strategies else ()),
    }
    takers -= specification.written.keys() | {name for name, own in study.models.items() if own.summary().learning}
    found = specification.added.found if specification.added else ()
    return [replace(each, models=names) for each in found if (names := tuple(filter(takers.__contains__, each.models)))]


def _characteristics(study: EstimatedStudy, name: str, is_coded: bool) -> list[Characteristic]:
    column, frequencies = study.cohort.table.columns[name], study.cohort.case_weights.frequencies
    if study.kind is TRIALS:
        began = [own.entries[: own.sizes[0]] for own in study.adherence.followers]
        column = at_the_start(study, name, np.arange(len(study.person_trials)))
        by_arm = [(column.values[own], frequencies[study.person_trials.person[own]]) for own in began]
    else:
        by_arm = [(column.values[members], frequencies[members]) for members in study.adherence.members]
    if not is_categorical(column, is_coded):
        return [Characteristic(name=name, level=None, values=[_summary(*own) for own in by_arm])]
    levels = np.unique(column.values)
    places = [(np.searchsorted(levels, values), weights) for values, weights in by_arm]
    counts = np.array([np.bincount(own, minlength=len(levels)) for own, _ in places])
    shares = np.array([np.bincount(own, weights / weights.sum(), len(levels)) for own, weights in places])
    return [
        Characteristic(
            name=name,
            level=column.label_of(level),
            values=counts[:, [index]].tolist(),
            shares=shares[:, index].tolist() if study.cohort.design.is_weighted else [],
        )
        for index, level in enumerate(levels.tolist())
    ]


def _summary(values: Floats, frequencies: Floats) -> list[float]:
    if not len(values):
        return [np.nan] * 5
    with np.errstate(invalid="ignore", over="ignore"):
        spread = np.sqrt(weighted_variance(values, frequencies)) if len(values) > 1 else np.nan
        mean, quartiles = np.average(values, weights=frequencies), quantiles(values, [0.25, 0.5, 0.75], frequencies)
        return [float(each) for each in (mean, spread, *quartiles)]


def _subgroup(study: EstimatedStudy, index: int, targeted: int) -> Subgroup:
    whole, people = study.adherence.person_time, study.adherence.people
    members = study.subgroups.index[people] == index
    own = replace(whole, arm=whole.arm[members], entry=whole.entry[members], exit=whole.exit[members])
    return Subgroup(
        level=study.subgroups.levels[index],
        targeted=targeted,
        arm_sizes=np.bincount(own.arm, minlength=own.arms).tolist(),
        events=own.exits[:, :, Status.EVENT].sum(axis=1).tolist(),
        numbers_left=(each_once(own, people[members]) if study.kind is TRIALS else own).exits.cumsum(axis=1).tolist(),
        observed_intervals=own.observed_intervals(),
    )
