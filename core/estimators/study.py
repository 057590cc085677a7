"""The last stage of a study: with its point estimates, and able to give them again for other weights."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.subgroups import Subgroups, find_subgroups, in_subgroup
from core.common import Floats, Notice, Table, warning
from core.common.blas import one_blas_thread
from core.common.progress import CancelCheck, Progress, uncancelled, unwatched
from core.estimators.attributable import attributable_parts
from core.estimators.catalogue import ESTIMATORS, find_estimands, find_estimators
from core.estimators.estimator import Estimator, Implementation, Parts
from core.estimators.sample import WeightedSample
from core.estimators.weights.strata import check_strata
from core.missing.completeness import weigh_complete
from core.models.fitted import FittedStudy, fit_study
from core.person_time.checks import check_arms, check_population, check_trimming, short_arms, short_strategies
from core.person_time.discretized import DiscretizedStudy, discretize
from core.person_time.grid import Grid
from core.spec.analysis import Analysis
from core.spec.estimands import TILTED, Estimand, Risks, is_a_share, part_name

_REMAINDER = 1e-8


@dataclass(frozen=True, eq=False)
class EstimatedStudy(FittedStudy):
    estimands: dict[Estimator, tuple[Estimand, ...]]
    subgroups: Subgroups
    risks: Risks  # of the full data, as a batch of one
    notices: list[Notice]
    samples: list[WeightedSample]  # of the full data and each subgroup, kept only for their influence values

    @property
    def implementations(self) -> dict[Estimator, Implementation]:
        return {estimator: estimator.implementations[self.kind] for estimator in self.estimands}

    @one_blas_thread()
    def estimate(self, weights: CaseWeights, check_cancelled: CancelCheck = uncancelled) -> Risks:
        """Every curve, with all models refitted to `weights`: in all, and in each subgroup."""
        return self.estimate_from(self.samples_of(weights, check_cancelled))

    def samples_of(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Iterator[WeightedSample]:
        yield WeightedSample(self, weights, check_cancelled)
        for subgroup in range(len(self.subgroups.levels)):
            yield WeightedSample(self, weights.times(self.subgroups.index == subgroup), check_cancelled)

    def estimate_from(self, samples: Iterable[WeightedSample]) -> Risks:
        risks: Risks = {}
        for place, sample in enumerate(samples):
            risks |= self._estimate(sample, place - 1 if place else None)
        return risks

    def _estimate(self, sample: WeightedSample, subgroup: int | None) -> Risks:
        risks, is_empty = {}, np.zeros(self.arms, bool)
        if self.has_learned_models:  # which would predict for an arm that a subgroup lacks
            is_empty = self.adherence.members @ sample.weights.sum(axis=0) == 0
        for estimator, implementation in self.implementations.items():
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                curves = implementation.compute(sample)
            for (estimand, strategy), curve in curves.items():
                if estimand not in self.estimands[estimator]:
                    continue
                curve = curve * np.nan if is_empty[list(strategy)].any() else curve
                values = np.concatenate([np.zeros_like(curve[..., :1]), curve], axis=-1)
                if estimator.is_continuous:
                    values, risks[in_subgroup(estimator.area_name, subgroup), estimand, strategy] = values
                values = _at_limit(values) if self.cohort.outcome_type.is_risk else values
                risks[in_subgroup(estimator.name, subgroup), estimand, strategy] = values
            for part, arrays in self._parts(estimator, sample).items():
                name = in_subgroup(part_name(estimator.name, part), subgroup)
                risks |= {
                    (name, Estimand.TOTAL, (place,)): np.pad(own, ((0, 0), (1, 0))) for place, own in enumerate(arrays)
                }
        return risks

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def _parts(self, estimator: Estimator, sample: WeightedSample) -> Parts:
        own = estimator.implementations[self.kind]
        attributes = estimator.is_plug_in and "attributable" in self.settings.also
        return {**(own.parts(sample) if own.parts else {}), **(attributable_parts(sample, own) if attributes else {})}


@one_blas_thread()
def estimate_study(table: Table, analysis: Analysis, progress: Progress = unwatched) -> EstimatedStudy:
    """Of a cohort that needs no imputing."""
    notices: list[Notice] = []
    return estimate_discretized(prepare(table, analysis, notices), analysis, notices, partial(progress, 0.0), progress)


def prepare(table: Table, analysis: Analysis, notices: list[Notice]) -> DiscretizedStudy:
    for gap in analysis.unfinished():
        raise gap
    find_estimators(analysis)  # a mistaken name is reported before any work is done
    return discretize(table, analysis, notices)


def estimate_discretized(
    discretized: DiscretizedStudy,
    analysis: Analysis,
    notices: list[Notice],
    check_cancelled: CancelCheck,
    progress: Progress | None = None,
) -> EstimatedStudy:
    assert not discretized.cohort.gaps, "they are imputed first"
    settings, discretized = analysis.estimate, weigh_complete(discretized, analysis, notices, check_cancelled)
    check_population(discretized.cohort, analysis)
    subgroups = find_subgroups(discretized.cohort, settings.subgroups)
    check_cancelled()
    notices += check_arms(discretized)
    estimands, of_models = find_estimands(analysis, discretized, notices), list[Notice]()
    asked = {name for estimator in estimands for name in estimator.implementations[analysis.kind].models}
    has_scores = settings.balance != "weights" or discretized.specification.uses_propensity
    if has_scores or settings.trim or settings.population in TILTED:
        asked.add("treatment")
    fitted = fit_study(discretized, analysis, asked | analysis.kind.always_fitted, of_models, check_cancelled, progress)
    study = fitted.as_stage(EstimatedStudy, estimands=estimands, subgroups=subgroups, risks={}, notices=[], samples=[])
    if settings.trim:
        check_trimming(study.cohort, WeightedSample.whole(study, check_cancelled).weights[0])
    if settings.balance == "strata":
        check_strata(WeightedSample.whole(study, check_cancelled))
    samples = list(study.samples_of(study.cohort.case_weights, check_cancelled))
    study.risks.update(study.estimate_from(samples))
    study.samples.extend(samples if analysis.uses_influence else ())
    notices += [notice for sample in samples for notice in sample.notices]
    notices += short_strategies(study.adherence) if study.kind.has_strategies else short_arms(study)
    notices += [*of_models, *(_impossible_risks(study.risks, study.grid) if study.cohort.outcome_type.is_risk else ())]
    study.notices.extend(dict.fromkeys([*study.cohort.notices, *notices]))
    return study


def _at_limit(risks: Floats) -> Floats:
    """A fit approaches a hazard of 0 or 1 without reaching it; the ratio of two such remainders would be noise."""
    return np.where(np.abs(risks) < _REMAINDER, 0, np.where(np.abs(risks - 1) < _REMAINDER, 1, risks))


def _impossible_risks(risks: Risks, grid: Grid) -> list[Notice]:
    notices, whole = [], {key: curve for key, curve in risks.items() if key[0] in ESTIMATORS and is_a_share(key)}
    if not whole:
        return []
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
