"""Analysing each imputation in turn, for as many as the data call for. Only the curves of each are kept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.common import InputError, Notice, Progress
from core.diagnostics.compute import describe_dropped
from core.diagnostics.description import as_categories
from core.diagnostics.findings import Findings
from core.diagnostics.imputation import ImputationCheck, thinly_observed
from core.diagnostics.missing_notices import PER_MISSING_INFORMATION, missing_information, variance_over
from core.diagnostics.missing_records import Pooling, Variances
from core.diagnostics.model_notices import Effects
from core.diagnostics.pooling import FindingsPool
from core.diagnostics.records import as_curves, as_risks
from core.estimators.catalogue import ESTIMATORS
from core.estimators.estimator import TOTALS
from core.inference.helpers import Team
from core.inference.imputed import Between, InfluencePool, PooledStudy
from core.inference.uncertainty import Uncertainty
from core.missing.chained import Imputer
from core.missing.imputed import ImputedStudy
from core.results.one_imputation import EachImputation
from core.results.results import Results, current_versions
from core.spec.analysis import Analysis
from core.spec.estimands import Comparison, Risks, comparisons

FEWEST, MOST = 10, 100  # imputations, unless their number is stated


def pool(
    study: ImputedStudy, analysis: Analysis, notices: list[Notice], team: Team, progress: Progress
) -> tuple[Results, Pooling]:
    passes, stack = _Passes(study, analysis, team, progress), study.cohort.stack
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
    def __init__(self, study: ImputedStudy, analysis: Analysis, team: Team, progress: Progress) -> None:
        self._work, self._analysis, self._team, self._progress = (
            EachImputation(study.imputations),
            analysis,
            team,
            progress,
        )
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
        numbers = range(len(self._each), count)
        for own in self._team.compute(self._work, numbers, lambda: self._progress(len(self._each) / count)):
            if self._each and own.subgroups != self._levels:
                problem = f"The imputations have different levels of '{self._analysis.estimate.subgroups}'."
                raise InputError(f"{problem} Merge its rare levels.", "estimate.subgroups")
            self._levels, self._pilot = own.subgroups, self._pilot or own.draws
            self._each.append(own.risks)
            self.check.add(own.cohort, own.traces)
            self.findings.add(own.findings)
            if self._analysis.uses_influence:
                self.influence.add(own.draws, own.risks)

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
