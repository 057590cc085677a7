"""Estimates with their limits: what every table and figure is made from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from core.analysis import Analysis
from core.arrays import Flags, Floats, Ints
from core.bootstrap import bootstrap, count_replicates, join_batches
from core.description import find
from core.estimands import Comparison, Estimand, comparisons
from core.estimators.catalogue import ESTIMATORS, Estimator
from core.findings import Findings
from core.grid_choice import interval_at
from core.measures import OF_ONE_CURVE, OF_TWO_CURVES, Measure, compute_measure, percentile, simultaneous_band
from core.messages import Notice, warning
from core.output.names import Names
from core.progress import Progress, unwatched
from core.study import Risks, Study, prepare_study
from core.table import Table
from core.versions import current_versions

UNDEFINED_SHARE = 0.05
_FEWEST_REPLICATES = 100


@dataclass(frozen=True, eq=False)
class Series:
    """One measure at every grid time from 0. NaN is undefined, or a limit that was not computed."""

    estimate: Floats
    lower: Floats
    upper: Floats
    undefined: Ints  # replicates
    unreliable: Flags  # too many replicates are undefined
    extrapolated: Flags


@dataclass(frozen=True, eq=False)
class Results:
    analysis: Analysis
    findings: Findings
    risks: Risks  # of the full data, as a batch of one
    replicates: Risks = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=current_versions)
    study: Study | None = None  # the people and the fitted models, which stored results are without

    @classmethod
    def of(cls, analysis: Analysis, study: Study, replicates: Risks | None = None) -> Self:
        return cls(analysis, find(study, analysis), study.risks, replicates or {}, study=study)

    def serves(self, analysis: Analysis) -> bool:
        """Whether these are that analysis's numbers too. The times to print can only change a default grid."""
        own, grid = self.analysis, self.findings.grid
        if own.follow_up.horizon and own.follow_up.width and np.isin(analysis.estimate.times, grid.times).all():
            own = own.model_copy(
                update={"estimate": own.estimate.model_copy(update={"times": analysis.estimate.times})}
            )
        return own.gives_the_numbers_of(analysis)

    @property
    def names(self) -> Names:
        return Names.of(self.analysis, self.findings.arm_titles, self.findings.arms)

    @property
    def question(self) -> Estimand:
        return Estimand(self.analysis.estimate.question)

    @property
    def replicate_count(self) -> int:
        return count_replicates(self.replicates)

    @property
    def is_complete(self) -> bool:
        return self.replicate_count == self.analysis.bootstrap.replicates

    @property
    def reported(self) -> list[int]:
        """The times to print, as positions on the grid."""
        grid = self.findings.grid
        return sorted({interval_at(grid, time) for time in self.analysis.estimate.times} or {grid.intervals})

    def estimators_of(self, estimand: Estimand) -> list[Estimator]:
        return [ESTIMATORS[name] for name, estimands in self.findings.estimands.items() if estimand in estimands]

    def all_series(self) -> Iterator[tuple[Estimator, Comparison, Measure]]:
        for name, estimands in self.findings.estimands.items():
            for estimand in estimands:
                for comparison in comparisons(estimand, len(self.findings.arms)):
                    for measure in OF_TWO_CURVES if comparison.versus else OF_ONE_CURVE:
                        yield ESTIMATORS[name], comparison, measure

    def series(self, estimator: Estimator, comparison: Comparison, measure: Measure) -> Series:
        estimate = self._values(self.risks, estimator, comparison, measure)[0]
        lower = upper = np.full_like(estimate, np.nan)
        undefined = np.zeros(len(estimate), np.intp)
        defined = ~np.isnan(estimate)
        if self.replicates:
            ordered = np.sort(self._values(self.replicates, estimator, comparison, measure), axis=0)
            tail = (1 - self.analysis.bootstrap.level) / 2
            lower, upper = (np.where(defined, percentile(ordered, share), np.nan) for share in (tail, 1 - tail))
            undefined = np.isnan(ordered).sum(axis=0)
        unreliable = defined & (undefined > UNDEFINED_SHARE * self.replicate_count)
        extrapolated = defined & (np.arange(len(estimate)) > self._last_supported(estimator, comparison))
        return Series(estimate, lower, upper, undefined, unreliable, extrapolated)

    def banded(
        self, estimator: Estimator, comparison: Comparison, measure: Measure, pointwise: Series | None = None
    ) -> Series:
        """With a simultaneous band in place of the pointwise limits."""
        series = pointwise or self.series(estimator, comparison, measure)
        if not self.replicates:
            return series
        replicates = self._values(self.replicates, estimator, comparison, measure)
        estimate = np.where(series.unreliable, np.nan, series.estimate)
        lower, upper = simultaneous_band(measure, estimate, replicates, self.analysis.bootstrap.level)
        return replace(series, lower=lower, upper=upper)

    def most_undefined(self) -> int:
        """The most replicates that any estimate at a reported time lacks."""
        worst, reported = 0, self.reported
        for key in self.all_series() if self.replicates else ():
            defined = ~np.isnan(self._values(self.risks, *key)[0, reported])
            undefined = np.isnan(self._values(self.replicates, *key)[:, reported]).sum(axis=0)
            worst = max(worst, int((undefined * defined).max()))
        return worst

    def notices(self) -> list[Notice]:
        """The study's, and those about the limits at the reported times."""
        notices, count = [*self.findings.data_notices, *self.findings.notices], self.replicate_count
        if not count:
            return notices
        if self.analysis.bootstrap.replicates < _FEWEST_REPLICATES:
            notices.append(
                warning("few_replicates", f"Limits from {count} replicates are rough. Use 500 or more to publish.")
            )
        worst = self.most_undefined()
        if worst > UNDEFINED_SHARE * count:
            text = (
                f"Up to {worst} of {count} replicates are undefined for some estimates (no one left at risk, a ratio "
                "of 0 / 0, or an empty cell of a model). Limits marked † rest on the others and may be too narrow."
            )
            notices.append(warning("undefined_replicates", text))
        return notices

    def _values(self, risks: Risks, estimator: Estimator, comparison: Comparison, measure: Measure) -> Floats:
        strategies = (comparison.strategy, comparison.versus or comparison.strategy)
        curves = (risks[estimator.name, comparison.curve_estimand, strategy] for strategy in strategies)
        return compute_measure(measure, self.findings.grid.width, *curves)

    def _last_supported(self, estimator: Estimator, comparison: Comparison) -> int:
        """The last grid time before a model speaks for an arm in which no one is left."""
        strategies = (comparison.strategy, comparison.versus)
        modelled = [
            arm for strategy in strategies if estimator.extrapolates or len(set(strategy)) > 1 for arm in strategy
        ]
        return min((self.findings.observed_intervals[arm] for arm in modelled), default=self.findings.grid.intervals)


def analyse(table: Table, analysis: Analysis, jobs: int | None = None, progress: Progress = unwatched) -> Results:
    """The whole computation, from a table to estimates with limits."""
    study = prepare_study(table, analysis, progress)
    batches = list(bootstrap(study, analysis.bootstrap.replicates, analysis.bootstrap.seed, jobs, progress))
    return Results.of(analysis, study, join_batches(batches))
