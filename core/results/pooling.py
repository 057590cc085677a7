"""Analysing each imputation in turn, for as many as the data call for. Only the curves of each are kept."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from core.common import InputError, Notice, Progress
from core.diagnostics.compute import describe_dropped
from core.diagnostics.description import as_categories, describe_study
from core.diagnostics.findings import Findings
from core.diagnostics.imputation import ImputationCheck, thinly_observed
from core.diagnostics.missing_notices import PER_MISSING_INFORMATION, missing_information, variance_over
from core.diagnostics.missing_records import Pooling, Variances
from core.diagnostics.model_notices import Effects
from core.diagnostics.pooling import FindingsPool
from core.diagnostics.records import as_curves, as_risks
from core.estimators.catalogue import ESTIMATORS
from core.estimators.estimator import TOTALS
from core.estimators.study import estimate_discretized
from core.inference.bootstrap import bootstrap
from core.inference.imputed import Between, InfluencePool, PooledStudy
from core.inference.influence import multiplier_draws
from core.inference.local import ThisMachine
from core.inference.uncertainty import Uncertainty
from core.missing.chained import Imputer
from core.missing.imputed import ImputedStudy
from core.results.results import Results, current_versions
from core.spec.analysis import Analysis
from core.spec.estimands import Comparison, Risks, comparisons

FEWEST, MOST = 10, 100  # imputations, unless their number is stated
_PILOT = 100  # replicates


def pool(study: ImputedStudy, analysis: Analysis, notices: list[Notice], progress: Progress) -> tuple[Results, Pooling]:
    passes, stack = _Passes(study, analysis, progress), study.cohort.stack
    stated = len(stack.cohorts) if stack else analysis.data.imputations
    passes.go_on_to(stated or FEWEST)
    wanted = 5 * np.ceil(PER_MISSING_INFORMATION * _most_missing_information(pooling := passes.pooling()) / 5)
    if not stated and wanted > FEWEST:
        passes.go_on_to(min(int(wanted), MOST))
        pooling = passes.pooling()
    between = replace(passes.between, missing_information=_most_missing_information(pooling))
    draws = passes.influence.draws(between) if analysis.uses_influence else {}
    pooled = study.as_stage(PooledStudy, between=between, multiplier_draws=draws)
    findings = _with_the_cohorts_own(passes.findings.pooled(), pooled, analysis, [*notices, *passes.check.notices()])
    results = Results(analysis, findings, between.means, versions=current_versions(analysis), study=pooled)
    return results, pooling.model_copy(update={"inflation": between.inflation})


class _Passes:
    def __init__(self, study: ImputedStudy, analysis: Analysis, progress: Progress) -> None:
        self._study, self._analysis, self._progress = study, analysis, progress
        self._each, self._levels, self._pilot = list[Risks](), tuple[str, ...](), Risks()
        self.findings, self.influence = FindingsPool(), InfluencePool(analysis.bootstrap.seed)
        source, stack = study.imputations.source, study.cohort.stack
        self._imputer = source if isinstance(source, Imputer) else None
        original = self._imputer.cohort if self._imputer else stack and stack.original
        names = self._imputer.unseen if self._imputer else study.cohort.covariates
        observed = {name: original.table.columns[name] for name in names} if original else {}
        self.check = ImputationCheck(observed, study.specification)

    @property
    def between(self) -> Between:
        return Between(Uncertainty.of_batches(self._each).draws)

    def go_on_to(self, count: int) -> None:
        analysis = self._analysis
        for number in range(len(self._each), count):
            check_cancelled = partial(self._progress, number / count)
            completed, traces = self._study.imputations.with_traces(number, check_cancelled)
            estimated = estimate_discretized(completed, analysis, [], check_cancelled)
            if number and estimated.subgroups.levels != self._levels:
                problem = f"The imputations have different levels of '{analysis.estimate.subgroups}'."
                raise InputError(f"{problem} Merge its rare levels.", "estimate.subgroups")
            self._levels = estimated.subgroups.levels
            self._each.append(estimated.risks)
            self.check.add(completed.cohort, traces)
            self.findings.add(describe_study(estimated, analysis, check_cancelled, checks_form=not number))
            if analysis.uses_influence:
                draws = multiplier_draws(estimated, analysis.bootstrap.seed, check_cancelled)
                self.influence.add(draws, estimated.risks)
                self._pilot = self._pilot or draws
            elif not (self._pilot or analysis.kind.has_follow_up):
                # Covariates can explain most of such an outcome, so counting people says little of its precision.
                batches = bootstrap(
                    estimated, _PILOT, analysis.bootstrap.seed, ThisMachine(1), lambda _: self._progress(0)
                )
                self._pilot = Uncertainty.of_batches(batches).draws

    def pooling(self) -> Pooling:
        imputer, between = self._imputer, self.between
        return Pooling(
            imputations=len(between),
            rounds=imputer.rounds if imputer else 0,
            bent=list(filter(imputer.is_bent, imputer.imputed)) if imputer else [],
            inflation=1,
            columns=list(self.check.columns()),
            variances=list(self._variances(between)),
        )

    def _variances(self, between: Between) -> Iterator[Variances]:
        findings, pilot = self.findings.pooled(), self._pilot
        effects = Effects(findings, self._analysis, between.means, [], findings.arms, str)
        for name, estimands in findings.estimands.items():
            contrasts = (own for each in estimands for own in comparisons(each, len(findings.arms)) if own.versus)
            for own in contrasts:
                within = variance_over(pilot, name, own) if pilot else effects.rough_error(ESTIMATORS[name], own) ** 2
                given, reference = (between.each[name, side.estimand, side.strategy] for side in own.sides)
                yield Variances(
                    estimator=name,
                    estimand=own.estimand,
                    strategy=own.strategy,
                    versus=own.versus,
                    between=(given - reference).var(axis=0, ddof=1).tolist(),
                    within=within.tolist(),
                )


def _most_missing_information(pooling: Pooling) -> float:
    """Of any total effect, at the last time that it has. The question has no say, so that it changes no number."""
    totals = (own for own in pooling.variances if own.estimand in TOTALS)
    contrasts = ((ESTIMATORS[own.estimator], Comparison(own.estimand, own.strategy, own.versus)) for own in totals)
    shares = (missing_information(pooling, *each, {}) for each in contrasts)
    return float(max((own[np.isfinite(own)][-1] for own in shares), default=0))


def _with_the_cohorts_own(
    findings: Findings, study: PooledStudy, analysis: Analysis, notices: list[Notice]
) -> Findings:
    """An imputation knows nothing of the file. The check of the models' form was made on the first alone."""
    cohort, diagnostics, between = study.cohort, findings.diagnostics, study.between
    assert diagnostics
    with np.errstate(all="ignore"):
        dropped = describe_dropped(cohort, analysis, as_categories(study.covariates, analysis, findings.models))
    if refit := diagnostics.refit:
        means = between.means
        moved = {key: own + means[key] - between.each[key][0] for key, own in as_risks(refit.curves).items()}
        refit = refit.model_copy(update={"curves": as_curves(moved)})
    own = {"dropped": dropped, "refit": refit, "missing": cohort.missing, "patterns": list(cohort.patterns)}
    notices += thinly_observed(cohort, [] if study.kind.has_strategies else cohort.arm_titles)
    return findings.model_copy(
        update={
            "diagnostics": diagnostics.model_copy(update=own),
            "data_notices": list(dict.fromkeys(cohort.notices)),
            "notices": list(dict.fromkeys([*notices, *findings.notices])),
        }
    )
