"""Inverse probability weighting (Young and others 2020; Stensrud and others 2022).

In arm a a person's weight in interval k is Wₖ = w / Π_{j≤k} (1 − rⱼ(a)), with w the treatment weight and r the hazard
of censoring. p and q are the hazards of the event and the competing event; 1 / (1 − hazard) is 1 + odds.

With delayed entry, the product over censoring starts at a person's entry. Those over p and q start at time 0, because
a late entrant had to escape both events until then.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Flags, Floats
from core.common.lazy import lazy
from core.estimators.sample import Curves, WeightedSample
from core.models.regression.hazard import Odds
from core.spec.estimands import Estimand, separable_strategies


@dataclass(frozen=True)
class Sums:
    """The summed weights of an arm's uncensored people by what happens to them, each (replicates, intervals)."""

    competing: Floats
    event: Floats
    surviving: Floats

    @property
    def at_risk(self) -> Floats:
        return self.competing + self.event + self.surviving

    def survival(self) -> Floats:
        """Before each interval. Once it is 0 it stays so; if the arm runs out otherwise, it is undefined.

        An empty interval before later entries has no events, as in R's survfit.
        """
        at_risk = self.at_risk
        is_empty = at_risk == 0
        after = np.cumprod((self.surviving + is_empty) / (at_risk + is_empty), axis=1)
        before = np.hstack([np.ones((len(after), 1)), after[:, :-1]])
        unknown: Flags = np.logical_and.accumulate(is_empty[:, ::-1], axis=1)[:, ::-1] & (before != 0)
        return np.where(unknown, np.nan, before)

    def incidence(self, outcomes: Floats) -> Floats:
        """Σₖ Sₖ·outcomesₖ / ΣWₖRₖ: the weighted Aalen–Johansen estimate."""
        at_risk = self.at_risk
        return np.cumsum(self.survival() * outcomes / np.where(at_risk == 0, 1, at_risk), axis=1)


class Arm:
    """One arm's people, latest exit first, so that those who reach any step are the first so many."""

    def __init__(self, sample: WeightedSample, arm: int) -> None:
        self.sample, self.arm = sample, arm
        self.people, self.weights = sample.weighted_arm(arm)
        person_time = sample.prepared.person_time
        self._entry = person_time.entry[self.people] if person_time.has_delayed_entry else None
        self._is_occupied = (person_time.uncensored[arm] > 0).tolist()
        # Without covariates everyone gets the same product, which cancels and leaves Aalen–Johansen.
        model = sample.prepared.models.hazards.get(Status.CENSORED)
        self._censors_alike = model is None or not model.design.profile.any()
        self.intervals = person_time.grid.intervals
        steps = np.arange(3 * person_time.grid.intervals + 1)
        self._reaching: list[int] = np.searchsorted(-person_time.exit[self.people], -steps, side="right").tolist()

    def odds(self, outcome: Status, arm: int) -> Odds:
        return self.sample.odds(outcome, arm, self.people, self.weights)

    def escaping(self, interval: int, who: slice) -> Floats:
        """1 / (1 − q(a)), which turns W into V."""
        return 1 + self._competing(interval, who)

    @lazy
    def _competing(self) -> Odds:
        return self.odds(Status.COMPETING, self.arm)

    def walk(self, factor: Odds | None = None) -> Iterator[tuple[int, Floats, list[int]]]:
        """Each interval, with Wₖ·Π_{j≤k} factorⱼ and how many are uncensored, free of D, and free of Y too."""
        censoring, weights = self.odds(Status.CENSORED, self.arm), self.weights.copy()
        for k in range(self.intervals):
            self.sample.check_cancelled()
            reaching = self._reaching[3 * k + 1 : 3 * k + 4]
            if not self._is_occupied[k]:
                yield k, weights, [0, 0, 0]
                continue
            present = slice(reaching[0])
            entered = None if self._entry is None else self._entry[present] <= k
            odds = censoring(k, present)
            weights[:, present] *= 1 + (odds if entered is None or self._censors_alike else np.where(entered, odds, 0))
            if factor:
                weights[:, present] *= factor(k, present)
            yield k, weights if entered is None else np.where(entered, weights[:, present], 0), reaching

    def sums(self, factor: Odds | None = None, event_factor: Odds | None = None) -> Sums:
        """Of the weights of `walk`, with each event's also multiplied by event_factorₖ."""
        competing, event, surviving = np.zeros((3, len(self.weights), self.intervals))
        for k, weights, (uncensored, without_competing, survivors) in self.walk(factor):
            events = slice(survivors, without_competing)
            competing[:, k] = weights[:, without_competing:uncensored].sum(axis=1)
            event[:, k] = (weights[:, events] * (event_factor(k, events) if event_factor else 1)).sum(axis=1)
            surviving[:, k] = weights[:, :survivors].sum(axis=1)
        return Sums(competing, event, surviving)

    def without_competing_events(self) -> Sums:
        """Competing events as censoring: Vₖ = Wₖ / Π_{j≤k} (1 − qⱼ(a)), over those without one."""
        sums = self.sums(self.escaping)
        return Sums(np.zeros_like(sums.event), sums.event, sums.surviving)

    def events_with_competing_hazard_of(self, other: int) -> Floats:
        """Each event weighted by Π_{j≤k} (1 − qⱼ(other)) / (1 − qⱼ(own))."""
        own, borrowed = self.odds(Status.COMPETING, self.arm), self.odds(Status.COMPETING, other)
        return self.sums(lambda k, who: (1 + own(k, who)) / (1 + borrowed(k, who))).event

    def events_with_event_hazard_of(self, other: int) -> Floats:
        """Each event weighted by pₖ(other) / pₖ(own) · Π_{j<k} (1 − pⱼ(other)) / (1 − pⱼ(own))."""
        own, borrowed = self.odds(Status.EVENT, self.arm), self.odds(Status.EVENT, other)
        return self.sums(
            lambda k, who: (1 + own(k, who)) / (1 + borrowed(k, who)), lambda k, who: borrowed(k, who) / own(k, who)
        ).event


def _sums(sample: WeightedSample) -> list[Sums]:
    return [Arm(sample, arm).sums() for arm in range(sample.prepared.person_time.arms)]


def _arms(sample: WeightedSample) -> list[tuple[Arm, Sums]]:
    return [(Arm(sample, arm), sums) for arm, sums in enumerate(sample.curves_of(_sums))]


def ipw(sample: WeightedSample) -> Curves:
    """Weighted cause-specific hazards. The strategy a / b is estimated in arm a, by the competing-event model."""
    arms, curves = _arms(sample), Curves()
    for index, (arm, sums) in enumerate(arms):
        curves[Estimand.TOTAL, (index,)] = sums.incidence(sums.event)
        curves[Estimand.TOTAL_COMPETING, (index,)] = sums.incidence(sums.competing)
        curves[Estimand.COMPOSITE, (index,)] = sums.incidence(sums.competing + sums.event)
        direct = arm.without_competing_events()
        curves[Estimand.DIRECT, (index,)] = direct.incidence(direct.event)
    for a, b in separable_strategies(len(arms)):
        arm, sums = arms[a]
        events = sums.event if a == b else arm.events_with_competing_hazard_of(b)
        curves[Estimand.SEPARABLE, (a, b)] = sums.incidence(events)
    return curves


def ipw_event_model(sample: WeightedSample) -> Curves:
    """Separable effects alone. The strategy a / b is estimated in arm b, by the event model."""
    arms, curves = _arms(sample), Curves()
    for a, b in separable_strategies(len(arms)):
        arm, sums = arms[b]
        curves[Estimand.SEPARABLE, (a, b)] = sums.incidence(
            sums.event if a == b else arm.events_with_event_hazard_of(a)
        )
    return curves


def ipw_subdistribution(sample: WeightedSample) -> Curves:
    """Total effects alone: 1 − Π_{j≤k} (1 − ΣWY / (ΣWR + kept)).

    Those who had the other event are kept in the risk set, with the weight that they had then.
    """
    curves = Curves()
    for index, (_, sums) in enumerate(_arms(sample)):
        undefined = np.isnan(sums.survival())
        roles = {Estimand.TOTAL: (sums.event, sums.competing), Estimand.TOTAL_COMPETING: (sums.competing, sums.event)}
        for estimand, (wanted, other) in roles.items():
            risk_set = wanted + sums.surviving + other.cumsum(axis=1)
            hazard = wanted / np.where(risk_set == 0, 1, risk_set)
            curves[estimand, (index,)] = np.where(undefined, np.nan, 1 - np.cumprod(1 - hazard, axis=1))
    return curves
