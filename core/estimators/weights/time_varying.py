"""The weights where covariates change (Young and others 2020; Stensrud and others 2021).

They are as at baseline, but every hazard is that of a person's own history. Under a strategy, people count until they
depart from it. Arrays are (person-periods,), for one replicate.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from core.cohort.histories import Status
from core.common import Flags, Floats, Ints, share
from core.common.lazy import lazy
from core.estimators.aalen_johansen import WeightedSums
from core.estimators.sample import WeightedSample, once_per_sample
from core.estimators.weights.treatment import ByKind, times_sampling, treatment_weights, truncated
from core.models.model import PersonPeriodPredictor
from core.person_time.person_periods import CONTINUES
from core.spec.specification import covariate_model


def _probabilities(sample: WeightedSample, name: str) -> Floats:
    if name not in sample.study.models:
        return np.ones(len(sample.study.person_periods))
    predictor: PersonPeriodPredictor = sample.predictor(name)
    return predictor.own_probabilities()


@once_per_sample
def _case_weights(sample: WeightedSample) -> Floats:
    return np.asarray(sample.weights[0, sample.study.person_periods.person])


@once_per_sample
def _treatment(sample: WeightedSample) -> Floats:
    """1 / Π_{j≤k} P(own treatment in j) or, for a treatment at baseline, w."""
    if sample.study.kind.has_strategies:
        return sample.study.person_periods.products(1 / _probabilities(sample, "treatment"))
    return np.asarray(treatment_weights(sample)[0, sample.study.person_periods.person])


@once_per_sample
def _censoring(sample: WeightedSample) -> Floats:
    """1 / Π_{j≤k} (1 − rⱼ). Dropping out at an interval's end counts from the next one on."""
    if not sample.study.models.keys() & {"censoring", "dropout"}:
        return np.ones(len(sample.study.person_periods))
    factors = (1 / _probabilities(sample, name) for name in ("censoring", "dropout"))
    return sample.study.person_periods.products(*factors)


@once_per_sample
def _competing(sample: WeightedSample) -> Floats:
    """1 / Π_{j≤k} (1 − qⱼ)."""
    return sample.study.person_periods.products(1 / _probabilities(sample, "competing"))


@once_per_sample
def _cells(sample: WeightedSample) -> Ints:
    return np.asarray((CONTINUES + 1) * sample.study.person_periods.interval + sample.study.person_periods.ending)


class TimeVaryingWeights:
    """Those of one arm or strategy."""

    def __init__(self, sample: WeightedSample, arm: int) -> None:
        self._sample, self._periods, self.arm = sample, sample.study.person_periods, arm
        adherence = sample.study.adherence
        self._adheres = adherence.rows[arm] & (_case_weights(sample) > 0)
        self.is_counted: Flags = self._adheres & (self._periods.ending != Status.CENSORED)
        is_natural = adherence.rules and [*adherence.rules.values()][arm] is None
        self._treatment = np.ones(len(self._periods)) if is_natural else _treatment(sample)

    @lazy
    def total(self) -> Floats:
        """Wₖ: treatment times censoring, and 0 for those who are censored or have departed.

        Under a strategy it is this product that is truncated, among each interval's followers.
        """
        sample, periods = self._sample, self._periods
        weights = np.where(self.is_counted, self._treatment * _censoring(sample), 0)
        percentiles = sample.study.settings.truncate
        for rows in periods.spans if percentiles and sample.study.kind.has_strategies else ():
            if len(own := rows.start + np.flatnonzero(weights[rows])):
                weights[own] = truncated(weights[None, own], sample.retained.take(periods.person[own]), percentiles)[0]
        return weights

    @lazy
    def sums(self) -> WeightedSums:
        return self.sums_of(self._weighted)

    @lazy
    def _weighted(self) -> Floats:
        return _case_weights(self._sample) * self.total

    def sums_of(self, weights: Floats) -> WeightedSums:
        cells = np.bincount(_cells(self._sample), weights, (CONTINUES + 1) * self._periods.grid.intervals)
        by_ending = cells.astype(np.float64).reshape(1, -1, CONTINUES + 1)
        return WeightedSums(by_ending[..., Status.COMPETING], by_ending[..., Status.EVENT], by_ending[..., CONTINUES])

    def for_censoring_alone(self) -> Floats:
        """The case weights over the probability of being uncensored, which give the course that was seen."""
        return np.where(self.is_counted, _case_weights(self._sample) * _censoring(self._sample), 0)

    def without_competing_events(self) -> WeightedSums:
        """Competing events as censoring: Vₖ = Wₖ / Π_{j≤k} (1 − qⱼ), over those without one."""
        weights = np.where(self._weighted == 0, 0, self._weighted * _competing(self._sample))
        return self.sums_of(weights).without_competing()

    def for_regressions(self, eliminates: bool) -> tuple[Floats, Floats]:
        """Wₖ or, without competing events, Vₖ; and the same for those who are seen again in the next interval."""
        sample, periods, weights = self._sample, self._periods, self.total
        if eliminates:
            weights = np.where((weights == 0) | (periods.ending == Status.COMPETING), 0, weights * _competing(sample))
        stays = (periods.ending == CONTINUES) & ~periods.drops_out & (weights != 0)
        return weights, np.where(stays, weights / _probabilities(sample, "dropout"), 0)

    def events_with_competing_hazard_of(self, other: int) -> Floats:
        """Each event weighted by Π_{j≤k} P(what was seen in j | other) / P(the same | own).

        That is the competing event's absence, and the covariates that its component affects.
        """
        sample, ratios = self._sample, np.ones(len(self._periods))
        names = [covariate_model(name) for name, side in sample.study.components.items() if side == "competing"]
        for name in filter(sample.study.models.__contains__, ["competing", *names]):
            predictor: PersonPeriodPredictor = sample.predictor(name)
            ratios *= predictor.probabilities_under(other, self.is_counted) / np.where(
                self.is_counted, predictor.own_probabilities(), 1
            )
        return self.sums_of(self._weighted * self._periods.products(ratios)).event

    def stabilized(self) -> ByKind:
        """Each times the crude probability so far of adhering, of being uncensored, or of no competing event.

        Their means are then near 1 (Robins and others 2000).
        """
        sample, periods, models = self._sample, self._periods, self._sample.study.models
        eligible = periods.by_interval(_case_weights(sample) * periods.until_now(self._adheres))
        reaching = (_case_weights(sample) * (self._adheres & (periods.ending >= step)) for step in (*Status, CONTINUES))
        adhering, uncensored, spared, surviving = map(periods.by_interval, reaching)
        seen_again = share(eligible, np.append(eligible[0], surviving[:-1]))
        steps = share(adhering, eligible), seen_again * share(uncensored, adhering), share(spared, uncensored)
        treatment, censoring, competing = np.cumprod(np.array(steps), axis=1)[:, periods.interval]
        treatment, competing = treatment * (sample.weights.sum() / sample.target.sum()), competing * _competing(sample)
        weights: ByKind = {"treatment": self._treatment * treatment}
        if models.keys() & {"censoring", "dropout"}:
            weights["censoring"] = _censoring(sample) * censoring
        total = self.total * treatment * censoring
        if "censoring" in weights or sample.study.kind.has_strategies:
            weights["total"] = total
        if "competing" in models:
            weights["competing"], weights["direct"] = competing, total * competing
        return weights


def stabilized_over_time(sample: WeightedSample, arm: int, intervals: Sequence[int]) -> Iterator[ByKind]:
    """Those of an arm's people at risk in each of `intervals`."""
    own, periods = TimeVaryingWeights(sample, arm), sample.study.person_periods
    stabilized = own.stabilized()
    for rows in (periods.spans[k] if k < len(periods.spans) else slice(0) for k in intervals):
        at_risk, is_spared = own.total[rows] > 0, periods.ending[rows] > Status.COMPETING
        sampling = sample.study.cohort.case_weights.frequencies[periods.person[rows]]
        among = {kind: at_risk & is_spared if kind in ("competing", "direct") else at_risk for kind in stabilized}
        yield {kind: times_sampling(stabilized[kind][rows][who], sampling[who]) for kind, who in among.items()}
