"""Estimates with their limits: what every table and figure is made from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from core.cohort.histories import Status
from core.cohort.subgroups import in_subgroup
from core.common.arrays import Flags, Floats, Ints
from core.common.messages import Notice, warning
from core.common.progress import Progress, unwatched
from core.common.versions import current_versions
from core.diagnostics.coverage import coverage_notes
from core.diagnostics.description import find
from core.diagnostics.findings import Findings
from core.diagnostics.notices import diagnostic_notices, disagreement
from core.diagnostics.simulation_warnings import noisy_simulation
from core.estimators.catalogue import ESTIMATORS, Estimator
from core.estimators.study import EstimatedStudy, Risks
from core.hazard_ratios.records import HazardRatioResults
from core.inference.batches import count_replicates, first_replicates
from core.inference.derived import DERIVED, derive, has_measure, is_derived
from core.inference.measures import (
    AREAS,
    OF_ONE_CURVE,
    OF_TWO_CURVES,
    Measure,
    compute_measure,
    percentile,
    simultaneous_band,
)
from core.person_time.grid_choice import interval_at
from core.results.names import Names
from core.spec.analysis import Analysis
from core.spec.estimands import Comparison, Estimand, comparisons

UNDEFINED_SHARE = 0.05
FEWEST_EVENTS = 10
_FEWEST_REPLICATES = 100
_COUNTED = {Estimand.TOTAL_COMPETING: [Status.COMPETING], Estimand.COMPOSITE: [Status.COMPETING, Status.EVENT]}
_LACKING = {"survival": (), "binary": (*AREAS,), "continuous": (*AREAS, Measure.ODDS_RATIO)}


@dataclass(frozen=True, eq=False)
class Series:
    """One measure at every grid time from 0. NaN is undefined, or a limit that was not computed."""

    estimate: Floats
    lower: Floats
    upper: Floats
    undefined: Ints  # replicates
    unreliable: Flags  # too many replicates are undefined
    extrapolated: Flags
    sparse: Flags  # an arm has had too few events for the limits to keep their level

    @classmethod
    def plain(cls, estimate: Floats, lower: Floats | None = None, upper: Floats | None = None) -> Self:
        """One that owes nothing to the bootstrap."""
        blank, unmarked = np.full_like(estimate, np.nan), np.zeros(len(estimate), bool)
        lower, upper = (blank if limit is None else limit for limit in (lower, upper))
        return cls(estimate, lower, upper, np.zeros(len(estimate), np.intp), unmarked, unmarked, unmarked)


@dataclass(frozen=True, eq=False)
class Results:
    analysis: Analysis
    findings: Findings
    risks: Risks  # of the full data, as a batch of one
    replicates: Risks = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=current_versions)
    study: EstimatedStudy | None = None  # the people and the fitted models, which stored results are without
    subgroup: int | None = None  # the one that the estimates are read from
    # By `Analysis.hazard_ratio_part`. These come later than the risks, and all copies of the results share them.
    hazard_ratios_by_settings: dict[object, HazardRatioResults] = field(default_factory=dict)

    @classmethod
    def of(
        cls, analysis: Analysis, study: EstimatedStudy, replicates: Risks | None = None, progress: Progress = unwatched
    ) -> Self:
        return cls(analysis, find(study, analysis, lambda: progress(0.0)), study.risks, replicates or {}, study=study)

    def serves(self, analysis: Analysis) -> bool:
        """Whether these are that analysis's numbers too. The times to print can only change a default grid."""
        own, grid = self.analysis, self.findings.grid
        if own.follow_up.horizon and own.follow_up.width and np.isin(analysis.estimate.times, grid.times).all():
            own = own.model_copy(
                update={"estimate": own.estimate.model_copy(update={"times": analysis.estimate.times})}
            )
        return own.gives_the_numbers_of(analysis)

    def replicates_for(self, other: "Results") -> Risks:
        """Those that begin the bootstrap of other results, from the same table, too."""
        analysis, wanted = other.analysis, other.analysis.bootstrap.replicates
        is_alike = (
            self.serves(analysis.changed("bootstrap", replicates=self.analysis.bootstrap.replicates))
            and self.versions == other.versions
            and self.risks.keys() == other.risks.keys()
            and all(np.allclose(risks, other.risks[key], 0, 1e-12, equal_nan=True) for key, risks in self.risks.items())
        )
        return first_replicates(self.replicates, wanted) if is_alike else {}

    @property
    def hazard_ratios(self) -> HazardRatioResults | None:
        return self.hazard_ratios_by_settings.get(self.analysis.hazard_ratio_part())

    @property
    def lacks_hazard_ratios(self) -> bool:
        return not (self.hazard_ratios or self.findings.is_fixed_time)

    @property
    def computed_hazard_ratios(self) -> HazardRatioResults:
        """For what is only ever made once they are there."""
        return self.hazard_ratios_by_settings[self.analysis.hazard_ratio_part()]

    def add_hazard_ratios(self, hazard_ratios: HazardRatioResults) -> None:
        self.hazard_ratios_by_settings[self.analysis.hazard_ratio_part()] = hazard_ratios

    @property
    def names(self) -> Names:
        return Names.of(self.analysis, self.findings.arm_titles, self.findings.arms)

    @property
    def question(self) -> Estimand:
        return Estimand.TOTAL if self.findings.is_fixed_time else Estimand(self.analysis.estimate.question)

    @property
    def replicate_count(self) -> int:
        return count_replicates(self.replicates)

    @property
    def is_complete(self) -> bool:
        return self.replicate_count == self.analysis.bootstrap.replicates

    @property
    def reported(self) -> list[int]:
        """The times to print, as positions on the grid."""
        grid, times = self.findings.grid, () if self.findings.is_fixed_time else self.analysis.estimate.times
        return sorted({interval_at(grid, time) for time in times} or {grid.intervals})

    def estimands_by(self, estimator: str) -> list[Estimand]:
        """Those that it computes, and those that follow from them and were asked for."""
        own = self.findings.estimands[estimator]
        asked = dict.fromkeys(self.analysis.estimate.also if Estimand.TOTAL_COMPETING in own else ())
        return [*own, *(estimand for name in asked for estimand in DERIVED[name])]

    def estimators_of(self, estimand: Estimand) -> list[Estimator]:
        return [ESTIMATORS[name] for name in self.findings.estimands if estimand in self.estimands_by(name)]

    def preferred(self, estimand: Estimand) -> list[Estimator]:
        """The same, with the figure settings' choice first."""
        return sorted(self.estimators_of(estimand), key=lambda each: each.name != self.analysis.figure.estimator)

    @property
    def leading_adjusted(self) -> Estimator | None:
        """The first of the preferred that gives adjusted total risks."""
        return next((each for each in self.preferred(Estimand.TOTAL) if each.is_adjusted), None)

    def all_series(self) -> Iterator[tuple[Estimator, Comparison, Measure]]:
        for name in self.findings.estimands:
            for estimand in self.estimands_by(name):
                for comparison in comparisons(estimand, len(self.findings.arms)):
                    for measure in OF_TWO_CURVES if comparison.versus else OF_ONE_CURVE:
                        if has_measure(estimand, measure) and measure not in _LACKING[self.findings.kind]:
                            yield ESTIMATORS[name], comparison, measure

    def series(self, estimator: Estimator, comparison: Comparison, measure: Measure) -> Series:
        series = self.with_limits(
            lambda risks: self.values(risks, estimator, comparison, measure),
            np.arange(self.findings.grid.intervals + 1) > self.last_supported(estimator, comparison),
        )
        is_plain_risk = measure is Measure.RISK and comparison.estimand in estimator.estimands
        if estimator.is_adjusted or not is_plain_risk or self.subgroup is not None:
            return replace(series, sparse=self.is_sparse(comparison) & ~np.isnan(series.lower))
        # Crude risks have limits of their own, with or without a bootstrap.
        limits = (
            self.hazard_ratios.crude[comparison.strategy[0]].risks[comparison.estimand][1:]
            if self.hazard_ratios
            else ()
        )
        return Series.plain(series.estimate, *map(np.array, limits))

    def with_limits(self, compute: Callable[[Risks], Floats], is_extrapolated: Flags) -> Series:
        """Any function of the risks that gives (replicates, values), with its percentile limits."""
        estimate = compute(self.risks)[0]
        defined = ~np.isnan(estimate)
        series = replace(Series.plain(estimate), extrapolated=defined & is_extrapolated)
        if not self.replicates:
            return series
        ordered = np.sort(compute(self.replicates), axis=0)
        tail = (1 - self.analysis.bootstrap.level) / 2
        lower, upper = (np.where(defined, percentile(ordered, share), np.nan) for share in (tail, 1 - tail))
        undefined = np.isnan(ordered).sum(axis=0)
        unreliable = defined & (undefined > UNDEFINED_SHARE * self.replicate_count)
        return replace(series, lower=lower, upper=upper, undefined=undefined, unreliable=unreliable)

    def banded(
        self, estimator: Estimator, comparison: Comparison, measure: Measure, pointwise: Series | None = None
    ) -> Series:
        """With a simultaneous band in place of the pointwise limits."""
        series = pointwise or self.series(estimator, comparison, measure)
        if not self.replicates or self.findings.is_fixed_time:
            return series
        replicates = self.values(self.replicates, estimator, comparison, measure)
        estimate = np.where(series.unreliable | self.is_sparse(comparison), np.nan, series.estimate)
        lower, upper = simultaneous_band(measure, estimate, replicates, self.analysis.bootstrap.level)
        return replace(series, lower=lower, upper=upper)

    def is_sparse(self, comparison: Comparison) -> Flags:
        """By grid time after 0: whether an arm has had few of the events that the risk is of."""
        findings, arms = self.findings, [*comparison.strategy, *comparison.versus]
        kinds = _COUNTED.get(comparison.estimand, [Status.EVENT])
        events = findings.exits_so_far[arms][:, :, kinds].sum(axis=2).min(axis=0)
        if self.subgroup is not None and kinds == [Status.EVENT]:
            events = events.clip(max=min(findings.subgroups[self.subgroup].events[arm] for arm in arms))
        return np.asarray((events < FEWEST_EVENTS) & (findings.grid.times > 0) & (findings.kind != "continuous"))

    def most_undefined(self) -> int:
        """The most replicates that any estimate at a reported time lacks."""
        worst, reported = 0, self.reported
        for key in self.all_series() if self.replicates else ():
            defined = ~np.isnan(self.values(self.risks, *key)[0, reported])
            undefined = np.isnan(self.values(self.replicates, *key)[:, reported]).sum(axis=0)
            worst = max(worst, int((undefined * defined).max()))
        return worst

    def notices(self) -> list[Notice]:
        """The study's, those from its diagnostics, and those about the limits at the reported times."""
        findings, count = self.findings, self.replicate_count
        notices = [
            *findings.data_notices,
            *findings.notices,
            *diagnostic_notices(findings, self.analysis, self.names.arms),
        ]
        if not count:
            return notices
        notices += disagreement(findings, self.analysis, self.reported[-1], self.risks, self.replicates)
        notices += noisy_simulation(findings, self.replicates)
        if self.analysis.bootstrap.replicates < _FEWEST_REPLICATES:
            notices.append(
                warning("few_replicates", f"Limits from {count} replicates are rough. Use 500 or more to publish.")
            )
        if any(self.is_sparse(own)[self.reported].any() for own in comparisons(self.question, len(findings.arms))):
            text = (
                f"An arm has had fewer than {FEWEST_EVENTS} events by a reported time. Limits marked § can then cover "
                "the truth far less often than they should, most of all before its first event. Report a later time."
            )
            notices.append(warning("sparse_limits", text))
        notices += coverage_notes(findings, self.analysis, self.reported)
        worst = self.most_undefined()
        if worst > UNDEFINED_SHARE * count:
            text = (
                f"Up to {worst} of {count} replicates are undefined for some estimates (no one left at risk, a ratio "
                "of two values that are not above 0, or an empty cell of a model). Limits marked † rest on the others "
                "and may be too narrow."
            )
            notices.append(warning("undefined_replicates", text))
        return notices

    def all_notices(self) -> list[Notice]:
        """With those about the hazard ratios."""
        return list(dict.fromkeys([*self.notices(), *(self.hazard_ratios.notices if self.hazard_ratios else ())]))

    def values(self, risks: Risks, estimator: Estimator, comparison: Comparison, measure: Measure) -> Floats:
        strategies = (comparison.strategy, comparison.versus or comparison.strategy)

        def curves(estimand: Estimand, name: str = estimator.name) -> list[Floats]:
            return [risks[in_subgroup(name, self.subgroup), estimand, strategy] for strategy in strategies]

        if is_derived(comparison.estimand):
            sides = derive(comparison.estimand, curves(Estimand.TOTAL), curves(Estimand.TOTAL_COMPETING))
        elif estimator.is_continuous and measure in AREAS:
            areas, measure = curves(comparison.curve_estimand, estimator.area_name), AREAS[measure]
            sides = [self.findings.grid.width * area for area in areas]
        else:
            sides = curves(comparison.curve_estimand)
        if measure is Measure.RISK_RATIO and risks is self.replicates:
            # One that crosses 0 has passed through a ratio of 0 or infinity; leaving it out would narrow the limits.
            sides = [np.maximum(side, 0) for side in sides]
        return compute_measure(measure, self.findings.grid.width, *sides)

    def last_supported(self, estimator: Estimator, comparison: Comparison) -> int:
        """The last grid time before a model speaks for an arm in which no one is left."""
        strategies = (comparison.strategy, comparison.versus)
        modelled = [
            arm for strategy in strategies if estimator.extrapolates or len(set(strategy)) > 1 for arm in strategy
        ]
        observed = (
            self.findings if self.subgroup is None else self.findings.subgroups[self.subgroup]
        ).observed_intervals
        return min((observed[arm] for arm in modelled), default=self.findings.grid.intervals)
