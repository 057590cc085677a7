"""The Aalen–Johansen estimator, by arm and in continuous time. It adjusts for nothing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Flags, Floats, share
from core.common.lazy import lazy
from core.estimators.sample import Curves, WeightedSample
from core.person_time.exact_times import ExactTimes, RiskSets, on_grid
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


def unobserved(follow_up: ExactTimes, weights: Floats, event_table: EventTable) -> Flags:
    """By (…, interval): whether it ends after the last follow-up, unless everyone has had an event."""
    grid = follow_up.grid
    # With completed units, an event shows that its own interval was seen.
    seen = np.floor(np.round(follow_up.until, 9)) + (follow_up.status != Status.CENSORED) * (grid.closed == "left")
    last = (seen * (weights > 0)).max(axis=-1, initial=0, keepdims=True)
    return np.asarray((np.arange(grid.intervals) >= last) & (event_table.survival > 0).all(axis=-1, keepdims=True))


def crude(sample: WeightedSample) -> Curves:
    everyone, curves = sample.prepared.exact_times, Curves()
    for arm in range(sample.prepared.person_time.arms):
        sample.check_cancelled()
        follow_up = everyone.take(everyone.arm == arm)
        weights = sample.drawn[:, follow_up.people]
        event_table = EventTable.of(follow_up, weights)
        is_unknown = unobserved(follow_up, weights, event_table)
        for estimand, outcomes in event_table.outcomes.items():
            values = on_grid(event_table.steps(outcomes), event_table.times, everyone.grid)
            curves[estimand, (arm,)] = np.where(is_unknown, np.nan, values)
    return curves
