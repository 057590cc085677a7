"""The estimator of Aalen and Johansen (1978): from exact times, and from sums of weights by interval."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.cohort.histories import Status
from core.common import Flags, Floats, share
from core.common.lazy import lazy
from core.person_time.exact_times import ExactTimes, RiskSets
from core.spec.estimands import Estimand


@dataclass(frozen=True, eq=False)
class EventTable:
    """The summed weights of those at risk, and of those with each event, as (…, times)."""

    times: Floats
    at_risk: Floats
    event: Floats
    competing: Floats

    @classmethod
    def of(cls, follow_up: ExactTimes, weights: Floats) -> Self:
        sets = RiskSets(follow_up, follow_up.event_times())
        ends = (sets.leaving(weights * (follow_up.status == status)) for status in (Status.EVENT, Status.COMPETING))
        return cls(sets.times, sets.gather(weights), *ends)

    @property
    def outcomes(self) -> dict[Estimand, Floats]:
        both = self.event + self.competing
        return {Estimand.TOTAL: self.event, Estimand.TOTAL_COMPETING: self.competing, Estimand.COMPOSITE: both}

    @lazy
    def survival(self) -> Floats:
        """Free of both events, just after each time."""
        return np.asarray(np.cumprod(1 - share(self.event + self.competing, self.at_risk), axis=-1))

    @lazy
    def survival_before(self) -> Floats:
        return np.concatenate([np.ones_like(self.survival[..., :1]), self.survival[..., :-1]], axis=-1)

    def steps(self, outcomes: Floats) -> Floats:
        """Of the cumulative incidence: S(t−)·d(t) / n(t)."""
        return self.survival_before * share(outcomes, self.at_risk)


def unobserved(follow_up: ExactTimes, weights: Floats, counts: EventTable) -> Flags:
    """By (…, interval): whether it ends after the last follow-up, unless everyone has had an event."""
    grid = follow_up.grid
    # With completed units, an event shows that its own interval was seen.
    seen = np.floor(np.round(follow_up.until, 9)) + (follow_up.status != Status.CENSORED) * (grid.closed == "left")
    last = (seen * (weights > 0)).max(axis=-1, initial=0, keepdims=True)
    return np.asarray((np.arange(grid.intervals) >= last) & (counts.survival > 0).all(axis=-1, keepdims=True))


@dataclass(frozen=True)
class WeightedSums:
    """The summed weights of an arm's uncensored people by what happens to them, each (replicates, intervals)."""

    competing: Floats
    event: Floats
    surviving: Floats

    @property
    def at_risk(self) -> Floats:
        return self.competing + self.event + self.surviving

    def without_competing(self) -> Self:
        """With those who have the competing event taken out of the risk set."""
        return replace(self, competing=np.zeros_like(self.event))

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
        """The weighted Aalen–Johansen risk: Σₖ Sₖ·outcomesₖ / ΣWₖRₖ, with Sₖ = Π_{j<k} (1 − ΣW(D + Y) / ΣWR).

        R is 1 for those at risk and uncensored. `outcomes` and the risks are (replicates, intervals).
        """
        at_risk = self.at_risk
        return np.cumsum(self.survival() * outcomes / np.where(at_risk == 0, 1, at_risk), axis=1)
