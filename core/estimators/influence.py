"""Each person's term in the doubly robust mean, from which come the limits of `aipw` and `tmle` and the targeting.

Arrays are (intervals, replicates, people), for a block of people at a time.
"""

from dataclasses import dataclass

import numpy as np

from core.cohort.histories import Status
from core.common import Floats, Ints, share
from core.common.lazy import lazy
from core.estimators.sample import WeightedSample
from core.estimators.weights.treatment import treatment_weights


@dataclass(frozen=True, eq=False)
class Observed:
    """What was seen of some people under one arm, up to the last interval that any of the people reaches.

    Weights are 0 for those in other arms, or no longer at risk.
    """

    competing: Floats  # Dₖ
    event: Floats  # Yₖ
    for_competing: Floats  # WₖRₖ
    for_event: Floats  # the same, times 1 − Dₖ


class Block:
    """Some people's modelled hazards and weights."""

    def __init__(self, sample: WeightedSample, people: Ints, is_whole: bool = False) -> None:
        """With `is_whole`, what is observed has every interval."""
        self.sample, self.people, self._known = sample, people, dict[object, Floats]()
        self._exit, self._intervals = sample.study.person_time.exit[people], sample.study.grid.intervals
        self._reached = self._intervals if is_whole else min(self._exit.max(initial=0) // 3 + 1, self._intervals)
        self._arms, self._weights = sample.study.cohort.arm[people], sample.weights[:, people]

    @lazy
    def is_target(self) -> Floats:
        """As (replicates, people)."""
        return share(self.sample.target[:, self.people], self._weights)

    def _predict(self, status: Status, arm: int) -> tuple[Floats, Floats]:
        if (status, arm) not in self._known:
            self.sample.check_cancelled()
            model = self.sample.odds(status, arm, self.people, self._weights)
            intervals = self._reached if status is Status.CENSORED else self._intervals  # it is only in the weights
            self._known[status, arm] = hazards, growth = np.empty((2, intervals, *self._weights.shape))
            for k in range(intervals):
                odds = model(k, slice(None))
                np.divide(odds, np.add(odds, 1, out=growth[k]), out=hazards[k])
        hazards, growth = self._known[status, arm]
        return hazards, growth[: self._reached]

    def hazards(self, status: Status, arm: int) -> Floats:
        return self._predict(status, arm)[0]

    def growth(self, status: Status, arm: int) -> Floats:
        """1 / (1 − hazard), in the intervals of what is observed."""
        return self._predict(status, arm)[1]

    def has_members(self, arm: int) -> bool:
        return bool((self._arms == arm).any())

    @lazy
    def _ends(self) -> Floats:
        ends, ending = np.zeros((2, self._reached, 1, len(self.people))), self._exit % 3
        who = np.flatnonzero(ending != Status.CENSORED)
        ends[ending[who] - Status.COMPETING, self._exit[who] // 3, 0, who] = 1
        return ends

    def observed(self, arm: int, factors: Floats | None = None) -> Observed:
        """Wₖ = w / Π_{j≤k} (1 − rⱼ), times the running product of any `factors`."""
        growth, last = self.growth(Status.CENSORED, arm), self._exit * (self._arms == arm) * (self._weights > 0)
        weights = growth.copy() if factors is None else growth * factors
        weights[0] *= treatment_weights(self.sample)[:, self.people]
        # People come in the order of their exits, so few intervals have anyone who leaves.
        first, (competing, event) = int(last.min(initial=3 * self._reached)) // 3, self._ends
        steps = 3 * np.arange(first, self._reached)[:, None, None]
        np.copyto(_running_product(weights)[first:], 0, where=last <= steps)
        for_event = weights.copy()
        for_event[first:] *= 1 - competing[first:]
        return Observed(competing, event, weights, for_event)

    def residuals_of(self, arm: int, eliminates: bool) -> Observed | None:
        """Nothing if none of the people is in the arm. Without competing events, Vₖ = Wₖ / Π_{j≤k} (1 − qⱼ)."""
        if not self.has_members(arm):
            return None
        return self.observed(arm, self.growth(Status.COMPETING, arm) if eliminates else None)


def _running_product(factors: Floats) -> Floats:
    """In place. NumPy's own is slow along the first axis."""
    for k in range(1, len(factors)):
        factors[k] *= factors[k - 1]
    return factors


def risk_terms(
    start: Floats | float, p: Floats, q: Floats | None, of_event: Observed | None, of_competing: Observed | None
) -> tuple[Floats, Floats]:
    """The terms for the risks of the event and of the competing event, by the end of each interval.

    A person's share U that is still free of both begins at `start`. In each interval Uq + WR(D − q) of it goes to the
    competing event, and then Up + WR(1 − D)(Y − p) to the event. From 1 and without the residuals, that is the
    g-formula; from 0 and with them, the efficient influence function's correction.
    No `q` means that competing events are eliminated.
    """
    risks = np.empty(p.shape), np.broadcast_to(0.0, p.shape) if q is None else np.empty(p.shape)
    causes = [(risks[0], p, of_event and (of_event.for_event, of_event.event))]
    if q is not None:
        seen = of_competing and (of_competing.for_competing, of_competing.competing)
        causes.insert(0, (risks[1], q, seen))
    free, residual = np.zeros((2, *p.shape[1:]))
    free += start
    for k in range(len(p)):
        for own, hazards, seen in causes:
            step = np.multiply(free, hazard := hazards[k], out=own[k])
            if seen and k < len(seen[0]):
                step += np.multiply(np.subtract(seen[1][k], hazard, out=residual), seen[0][k], out=residual)
            free -= step
            if k:
                step += own[k - 1]
    return risks


def separable_terms(block: Block, a: int, b: int) -> Floats:
    """The event's hazard and residuals are arm a's, and the competing event's are arm b's (Stensrud and others 2022).

    Each arm's weights are carried over to the other's hazard of the event that it does not speak for.
    """
    of_event = of_competing = None
    if block.has_members(a):
        of_event = block.observed(a, block.growth(Status.COMPETING, a) / block.growth(Status.COMPETING, b))
    if block.has_members(b):
        surviving = block.growth(Status.EVENT, b) / block.growth(Status.EVENT, a)
        of_competing = block.observed(b, np.concatenate([np.ones_like(surviving[:1]), surviving[:-1]]))
    p, q = block.hazards(Status.EVENT, a), block.hazards(Status.COMPETING, b)
    return risk_terms(block.is_target, p, q, of_event, of_competing)[0]
