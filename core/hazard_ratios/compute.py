"""All the hazard ratios, rates, crude curves and tests of one analysis."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import CancelCheck, Floats, InputError, Notice, Progress, note, unwatched, warning
from core.common.blas import one_blas_thread
from core.estimators.aalen_johansen import EventTable
from core.estimators.sample import WeightedSample
from core.estimators.weights.treatment import treatment_weights
from core.hazard_ratios.cox import CoxFit
from core.hazard_ratios.crude import describe_arm, gray, log_rank
from core.hazard_ratios.fine_gray import FineGrayFit
from core.hazard_ratios.marginal_structural import marginal_structural_ratios
from core.hazard_ratios.periods import count_period, default_cuts, stated_cuts
from core.hazard_ratios.pooling import pool_hazard_ratios
from core.hazard_ratios.records import (
    CAUSES,
    RISK_OF,
    Cause,
    ChiSquareTest,
    HazardRatio,
    HazardRatioResults,
    Period,
    RatioModel,
    main_model,
)
from core.hazard_ratios.robust import robust_log_rank
from core.missing.completeness import weigh_complete
from core.missing.imputed import imputed_study, is_imputed
from core.models.adaptive.choice import with_chosen_terms
from core.models.columns import adjusting_columns, adjusting_formula
from core.models.fitted import with_treatment_model
from core.models.fitter import treatment_formula
from core.person_time.discretized import DiscretizedStudy
from core.person_time.exact_times import ExactTimes
from core.spec.analysis import Analysis

_AVERAGES = 10
_BALANCED_BY = {"weights": "weighted", "strata": "weighted by strata", "pairs": "matched"}
_FEWEST_PER_COEFFICIENT = 5


@one_blas_thread()
def compute_hazard_ratios(
    study: DiscretizedStudy, analysis: Analysis, progress: Progress = unwatched, imputations: int = 0
) -> HazardRatioResults:
    """Pooled over so many `imputations`, if the cohort is imputed."""

    def check_cancelled() -> None:
        progress(0.0)

    def compute(own: DiscretizedStudy, uses_library: bool) -> HazardRatioResults:
        if analysis.kind.has_strategies:
            return marginal_structural_ratios(own, analysis, check_cancelled)
        return _Computing(own, analysis, uses_library, check_cancelled).hazard_ratios()

    if is_imputed(study.cohort):
        imputed = imputed_study(study, analysis, check_cancelled)
        each = (imputed.completed(number, check_cancelled) for number in range(imputations))
        return pool_hazard_ratios((compute(own, uses_library=False) for own in each), analysis.bootstrap.level)
    study = weigh_complete(study, analysis, [], check_cancelled)
    return compute(with_chosen_terms(study, analysis, check_cancelled), uses_library=True)


class _Computing:
    def __init__(
        self, study: DiscretizedStudy, analysis: Analysis, uses_library: bool, check_cancelled: CancelCheck
    ) -> None:
        self._study, self._analysis, self._check_cancelled = study, analysis, check_cancelled
        self._uses_library, self._design = uses_library, study.cohort.design
        self._sampling_weights = study.cohort.case_weights.values[0]
        self._everyone = study.exact_times
        self._arms, self._level = len(study.cohort.arms), analysis.bootstrap.level
        self._is_late = study.cohort.late_entrants > 0
        self._causes = list(CAUSES)[: 1 + bool((self._everyone.status == Status.COMPETING).any())]
        self._notices: list[Notice] = []
        self._versions: dict[str, str] = {}
        self._formula = adjusting_formula(study.specification)
        self._covariates = adjusting_columns(study, analysis.treatment.column, check_cancelled)
        self._designs = dict.fromkeys(RatioModel, self._design)

    def hazard_ratios(self) -> HazardRatioResults:
        everyone, analysis, grid = self._everyone, self._analysis, self._everyone.grid
        stated = analysis.hazard_ratios.periods
        cuts = stated_cuts(stated, grid) if stated else default_cuts(everyone, self._arms, analysis.follow_up.unit)
        crude = []
        for arm in range(self._arms):
            self._check_cancelled()
            crude.append(
                describe_arm(everyone.take(everyone.arm == arm), self._study.cohort, self._level, self._versions)
            )
        tests, weights, periods, ratios = list(self._rank_tests()), self._treatment_weights(), [], []
        for start, stop in dict.fromkeys([*pairwise(cuts), (0.0, grid.horizon)]):
            part = everyone.within(start, stop)
            periods.append(count_period(part, start, stop, self._arms, self._causes, self._study.cohort))
            for cause in self._causes:
                for model, fit in self._fits(part, cause, weights, is_whole=(start, stop) == (0, grid.horizon)):
                    ratios += self._ratios(fit, model, cause, start, stop)
                    if model is RatioModel.ADJUSTED and (start, stop) == (0, grid.horizon) and self._design.is_simple:
                        tests.append(_test("proportional_hazards", cause, fit.proportional_hazards()))
        adjusted_for = self._adjustments({ratio.model for ratio in ratios})
        return HazardRatioResults(
            balanced_by=_BALANCED_BY[analysis.estimate.balance],
            crude=crude,
            tests=tests,
            periods=periods,
            ratios=ratios,
            averages=list(self._averages(cuts, main_model(adjusted_for), weights)),
            adjusted_for=adjusted_for,
            notices=[*self._notices, *self._cautions(periods, adjusted_for)],
            versions=self._versions,
        )

    def _rank_tests(self) -> Iterator[ChiSquareTest]:
        everyone, has_competing = self._everyone, len(self._causes) > 1
        counts = EventTable.of(everyone, (everyone.arm == np.arange(self._arms)[:, None]).astype(np.float64))
        for outcome in [*self._causes, *(["composite"] if has_competing else [])]:
            self._check_cancelled()
            if self._design.is_simple:
                yield _test("log_rank", outcome, log_rank(counts, counts.outcomes[RISK_OF[outcome]]))
                continue
            has_event = np.isin(everyone.status, [CAUSES[own] for own in CAUSES if outcome in (own, "composite")])
            sample = self._sampling_weights[everyone.people], Sandwich(self._design, everyone.people)
            yield _test("log_rank", outcome, robust_log_rank(everyone, has_event, self._arms, *sample))
        for cause in self._causes if has_competing and not self._is_late and self._design.is_simple else ():
            self._check_cancelled()
            yield _test("gray", cause, gray(counts, counts.outcomes[RISK_OF[cause]]))

    def _treatment_weights(self) -> Floats | None:
        try:
            fitted = with_treatment_model(self._study, self._analysis, self._notices, self._check_cancelled)
        except InputError as problem:
            self._notices.append(warning("no_weights", f"There is no weighted Cox model. {problem}"))
            return None
        self._designs[RatioModel.WEIGHTED] = fitted.design
        sample = WeightedSample.whole(fitted, self._check_cancelled)
        weights: Floats = (sample.weights * treatment_weights(sample))[0]
        return None if np.isnan(weights).any() else weights

    def _inputs(self, weights: Floats | None) -> dict[RatioModel, tuple[Floats, Floats | None]]:
        """Each Cox model's covariates and weights."""
        weighted = {} if weights is None else {RatioModel.WEIGHTED: (self._covariates[:0], weights)}
        own = None if self._design.is_simple else self._sampling_weights
        return {RatioModel.ADJUSTED: (self._covariates, own), **weighted}

    def _fits(
        self, part: ExactTimes, cause: Cause, weights: Floats | None, is_whole: bool
    ) -> Iterator[tuple[RatioModel, CoxFit]]:
        shared = part, CAUSES[cause], self._arms
        for model, (covariates, own) in self._inputs(weights).items():
            fit = CoxFit(*shared, covariates, own, self._designs[model], self._check_cancelled)
            if self._uses_library:
                fit.fit_by_library(self._versions)
            yield model, fit
        if is_whole and len(self._causes) > 1 and not self._is_late:
            sample = self._sampling_weights, self._design
            yield RatioModel.FINE_GRAY, FineGrayFit(*shared, self._covariates, *sample, self._check_cancelled)

    def _ratios(self, fit: CoxFit, model: RatioModel, cause: Cause, start: float, stop: float) -> list[HazardRatio]:
        return [
            HazardRatio(model=model, cause=cause, arm=arm, start=start, stop=stop, value=value)
            for arm, value in enumerate(fit.ratios(self._level), start=1)
        ]

    def _averages(self, cuts: list[float], model: RatioModel, weights: Floats | None) -> Iterator[HazardRatio]:
        grid = self._everyone.grid
        even = grid.times[np.ceil(np.arange(1, _AVERAGES + 1) * grid.intervals / _AVERAGES).astype(np.intp)]
        covariates, own = self._inputs(weights)[model]
        last: dict[Cause, CoxFit] = {}
        for stop in sorted({*cuts[1:], *even.tolist()}):
            part = self._everyone.within(0, stop)
            for cause in self._causes:
                start = last[cause].regular_coefficients if cause in last else None
                last[cause] = CoxFit(
                    part, CAUSES[cause], self._arms, covariates, own, self._designs[model], self._check_cancelled, start
                )
                yield from self._ratios(last[cause], model, cause, 0.0, stop)

    def _adjustments(self, models: set[RatioModel]) -> dict[RatioModel, str]:
        weighting = treatment_formula(self._analysis.treatment, self._study.specification)
        formulas = {model: weighting if model is RatioModel.WEIGHTED else self._formula for model in RatioModel}
        return {model: own.text if own.columns else "" for model, own in formulas.items() if model in models}

    def _cautions(self, periods: list[Period], adjusted_for: dict[RatioModel, str]) -> Iterator[Notice]:
        if self._is_late and len(self._causes) > 1:
            text = (
                "With delayed entry there is no Fine–Gray model and no Gray's test: their risk sets would lack those "
                "who had the other event before they could enter."
            )
            yield note("no_subdistribution", text)
        if not self._design.is_simple:
            text = (
                "Gray's test and the test of proportional hazards are left out: they hold only for independent people"
            )
            yield note("no_simple_tests", f"{text} of equal weight.")
        if not adjusted_for[RatioModel.ADJUSTED] and not self._analysis.treatment.was_randomized:
            text = "The Cox and Fine–Gray models take the list of covariates, not the written hazard formulas. It is "
            text += "empty, so their ratios are not adjusted for confounding. Add covariates."
            yield warning("unadjusted_ratios", text)
        everyone, grid = self._everyone, self._everyone.grid
        for arm, name in enumerate(self._study.cohort.arm_titles):
            if (last := everyone.until[everyone.arm == arm].max(initial=0)) < grid.intervals - 1:
                text = (
                    f"Follow-up in the arm '{name}' ends at {last * grid.width:.4g}, so its ratios say nothing of "
                    "later times, and a Fine–Gray model, which takes censoring to be alike in all arms, can be far "
                    "off. End the horizon there."
                )
                yield warning("ratios_run_out", text)
        coefficients = len(self._covariates) + self._arms - 1
        counts = (sum(events) for period in periods for events in period.events.values())
        if len(self._covariates) and any(0 < count < _FEWEST_PER_COEFFICIENT * coefficients for count in counts):
            text = (
                f"The adjusted models have {coefficients} coefficients, so their ratios are unstable in a period with "
                f"fewer than {_FEWEST_PER_COEFFICIENT * coefficients} events. There, prefer the weighted ratio or "
                "longer periods."
            )
            yield note("few_events_in_period", text)


def _test(name: str, outcome: str, result: tuple[float, int, float]) -> ChiSquareTest:
    return ChiSquareTest.model_validate(
        {"name": name, "outcome": outcome} | dict(zip(("chi_square", "freedom", "p"), result, strict=True))
    )
