"""The weights where covariates change (Young and others 2020; Stensrud and others 2021).

They are as at baseline, but every hazard is that of a person's own history. Under a strategy, people count until they
depart from it. They are worked out for one replicate, an interval of the trials at a time, so that a row for each
person, trial and interval never exists.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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


@once_per_sample
def _inverses(sample: WeightedSample) -> dict[str, Floats]:
    """By model, of the probability of what was seen in each person-period."""
    names = {"treatment", "censoring", "dropout", "competing"} & sample.study.models.keys()
    names -= set() if sample.study.kind.has_strategies else {"treatment"}
    return {name: 1 / sample.predictor(name).own_probabilities() for name in names}


@dataclass(frozen=True, eq=False)
class Followed:
    """An arm's people, or a strategy's followers, in one interval of their trial."""

    rows: Ints
    people: Ints
    ending: Ints
    case: Floats
    treatment: Floats  # 1 / Π_{j≤k} P(own treatment in j), but where it is left free; for a treatment at baseline, w
    censoring: Floats  # 1 / Π_{j≤k} (1 − rⱼ). Dropping out at an interval's end counts from the next one on.
    competing: Floats  # 1 / Π_{j≤k} (1 − qⱼ)
    is_counted: Flags  # neither censored nor without weight
    total: Floats  # Wₖ: treatment times censoring, and 0 for those who do not count

    @property
    def direct(self) -> Floats:
        """Vₖ = Wₖ / Π_{j≤k} (1 − qⱼ), for competing events as censoring."""
        return np.where((self.total == 0) | (self.ending == Status.COMPETING), 0, self.total * self.competing)

    def by_ending(self, weights: Floats | float) -> Floats:
        """Their sums, times the case weights."""
        return np.bincount(self.ending, self.case * weights, CONTINUES + 1).astype(np.float64)


def as_sums(by_ending: Sequence[Floats]) -> WeightedSums:
    """From each interval's."""
    sums = np.array([by_ending])
    return WeightedSums(sums[..., Status.COMPETING], sums[..., Status.EVENT], sums[..., CONTINUES])


class TimeVaryingWeights:
    """Those of one arm or strategy."""

    def __init__(self, sample: WeightedSample, arm: int) -> None:
        self._sample, self._periods, self.arm = sample, sample.study.person_periods, arm
        self._trials, self._followers = sample.study.person_trials, sample.study.adherence.followers[arm]

    def walk(self) -> Iterator[Followed]:
        """Under a strategy it is Wₖ that is truncated, among each interval's followers."""
        sample, followers, inverses = self._sample, self._followers, _inverses(self._sample)
        has_strategies, percentiles = sample.study.kind.has_strategies, sample.study.settings.truncate
        people = self._trials.person[followers.entries[: followers.sizes[0]]]
        case, censoring, competing = sample.weights[0, people], *np.ones((2, len(people)))
        treatment = np.ones(len(people)) if has_strategies else treatment_weights(sample)[0, people]

        def times(so_far: Floats, name: str, rows: Ints) -> Floats:
            return so_far[: len(rows)] * inverses[name][rows] if name in inverses else so_far[: len(rows)]

        for rows, is_free in zip(followers.rows(self._trials, self._periods), followers.is_free, strict=True):
            sample.check_cancelled()
            people, case, ending, before = people[: len(rows)], case[: len(rows)], self._periods.ending[rows], treatment
            treatment = before[: len(rows)] if is_free.all() else times(before, "treatment", rows)
            if is_free.ndim:
                treatment = np.where(is_free, before[: len(rows)], treatment)
            censoring, competing = times(censoring, "censoring", rows), times(competing, "competing", rows)
            is_counted = (case > 0) & (ending != Status.CENSORED)
            total = np.where(is_counted, treatment * censoring, 0)
            if percentiles and has_strategies and len(own := np.flatnonzero(total)):
                total[own] = truncated(total[None, own], sample.retained.take(people[own]), percentiles)[0]
            yield Followed(rows, people, ending, case, treatment, censoring, competing, is_counted, total)
            censoring = times(censoring, "dropout", rows)

    @lazy
    def _sums(self) -> list[WeightedSums]:
        steps = ((own.by_ending(own.total), own.by_ending(own.direct)) for own in self.walk())
        return [*map(as_sums, zip(*steps, strict=True))]

    @property
    def sums(self) -> WeightedSums:
        return self._sums[0]

    def without_competing_events(self) -> WeightedSums:
        return self._sums[1]

    def for_regressions(self, eliminates: bool) -> tuple[Flags, Floats, Floats]:
        """By person-period, in a single trial: who has followed until then; Wₖ or, without competing events, Vₖ; and
        the same for those who are seen again in the next interval."""
        periods, followers = self._periods, self._followers
        could_follow, weights = np.zeros(len(periods), bool), np.zeros(len(periods))
        for own in self.walk():
            could_follow[own.rows], weights[own.rows] = True, own.direct if eliminates else own.total
        could_follow[followers.rows_of_departures(self._trials, periods)] = True
        stays = (periods.ending == CONTINUES) & ~periods.drops_out & (weights != 0)
        return could_follow, weights, np.where(stays, weights * _inverses(self._sample).get("dropout", 1), 0)

    def events_with_competing_hazard_of(self, other: int) -> Floats:
        """Each event weighted by Π_{j≤k} P(what was seen in j | other) / P(the same | own).

        That is the competing event's absence, and the covariates that its component affects.
        """
        sample, periods = self._sample, self._periods
        has_weight = sample.study.adherence.members[self.arm] & (sample.weights[0] > 0)
        is_counted, ratios = has_weight[periods.person] & (periods.ending != Status.CENSORED), np.ones(len(periods))
        names = [covariate_model(name) for name, side in sample.study.components.items() if side == "competing"]
        for name in filter(sample.study.models.__contains__, ["competing", *names]):
            predictor: PersonPeriodPredictor = sample.predictor(name)
            own_arm = np.where(is_counted, predictor.own_probabilities(), 1)
            ratios *= predictor.probabilities_under(other, is_counted) / own_arm
        so_far, sums = np.ones(len(self._trials)), []
        for own in self.walk():
            so_far = so_far[: len(own.rows)] * ratios[own.rows]
            sums.append(own.by_ending(own.total * so_far))
        return as_sums(sums).event

    def stabilized(self) -> Iterator[tuple[Followed, ByKind]]:
        """Each times the crude probability so far of adhering, of being uncensored, or of no competing event.

        Their means are then near 1 (Robins and others 2000).
        """
        sample, followers, models = self._sample, self._followers, self._sample.study.models
        departers = self._trials.person[followers.entries[followers.departures]]
        departing = np.bincount(followers.departed_in, sample.weights[0, departers], len(followers.sizes))
        treatment, censoring, competing = np.array([sample.weights.sum() / sample.target.sum(), 1, 1])
        for own, departed in zip(self.walk(), departing, strict=True):
            adhering, uncensored, spared, _ = own.by_ending(1.0)[::-1].cumsum()[::-1]
            treatment *= share(adhering, adhering + departed)
            censoring, competing = censoring * share(uncensored, adhering), competing * share(spared, uncensored)
            weights: ByKind = {"treatment": own.treatment * treatment}
            if models.keys() & {"censoring", "dropout"}:
                weights["censoring"] = own.censoring * censoring
            total = own.total * treatment * censoring
            if "censoring" in weights or sample.study.kind.has_strategies:
                weights["total"] = total
            if "competing" in models:
                weights["competing"], weights["direct"] = own.competing * competing, total * own.competing * competing
            yield own, weights
            censoring *= 1 - share(own.case @ self._periods.drops_out[own.rows], own.by_ending(1.0)[CONTINUES])


def stabilized_over_time(sample: WeightedSample, arm: int, intervals: Sequence[int]) -> Iterator[ByKind]:
    """Those of an arm's people at risk in each of `intervals`."""
    for interval, (own, stabilized) in enumerate(TimeVaryingWeights(sample, arm).stabilized()):
        if interval in intervals:
            at_risk, is_spared = own.total > 0, own.ending > Status.COMPETING
            sampling = sample.study.cohort.case_weights.frequencies[own.people]
            among = {kind: at_risk & is_spared if kind in ("competing", "direct") else at_risk for kind in stabilized}
            yield {kind: times_sampling(stabilized[kind][who], sampling[who]) for kind, who in among.items()}
