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
    """What was seen of some people under one arm. Weights are 0 for those in other arms, or no longer at risk."""

    competing: Floats  # Dₖ
    event: Floats  # Yₖ
    for_competing: Floats  # WₖRₖ
    for_event: Floats  # the same, times 1 − Dₖ


class Block:
    """Some people's modelled hazards and weights."""

    def __init__(self, sample: WeightedSample, people: Ints) -> None:
        self.sample, self.people, self._known = sample, people, dict[object, Floats]()
        self._steps = 3 * np.arange(sample.study.grid.intervals)[:, None, None]
        self._exit = sample.study.person_time.exit[people]

    @lazy
    def is_target(self) -> Floats:
        """As (replicates, people)."""
        return share(self.sample.target[:, self.people], self.sample.weights[:, self.people])

    def odds(self, status: Status, arm: int) -> Floats:
        if (status, arm) not in self._known:
            self.sample.check_cancelled()
            model = self.sample.odds(status, arm, self.people, self.sample.weights[:, self.people])
            self._known[status, arm] = np.array([model(k, slice(None)) for k in range(len(self._steps))])
        return self._known[status, arm]

    def hazards(self, status: Status, arm: int) -> Floats:
        if (key := ("hazards", status, arm)) not in self._known:
            self._known[key] = self.odds(status, arm) / self.growth(status, arm)
        return self._known[key]

    def growth(self, status: Status, arm: int) -> Floats:
        """1 / (1 − hazard)."""
        if (key := ("growth", status, arm)) not in self._known:
            self._known[key] = 1 + self.odds(status, arm)
        return self._known[key]

    def has_members(self, arm: int) -> bool:
        return bool((self.sample.study.cohort.arm[self.people] == arm).any())

    @lazy
    def _ends(self) -> Floats:
        ends, ending = np.zeros((2, len(self._steps), 1, len(self.people))), self._exit % 3
        who = np.flatnonzero(ending != Status.CENSORED)
        ends[ending[who] - Status.COMPETING, self._exit[who] // 3, 0, who] = 1
        return ends

    def observed(self, arm: int, factors: Floats | None = None) -> Observed:
        """Wₖ = w / Π_{j≤k} (1 − rⱼ), times the running product of any `factors`."""
        members, growth = self.sample.study.cohort.arm[self.people] == arm, self.growth(Status.CENSORED, arm)
        weights = growth.copy() if factors is None else growth * factors
        weights[0] *= treatment_weights(self.sample)[:, self.people]
        last = self._exit * members * (self.sample.weights[:, self.people] > 0)
        np.copyto(_running_product(weights), 0, where=last <= self._steps)
        competing, event = self._ends
        return Observed(competing, event, weights, weights - weights * competing)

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
    event, competing = np.empty(p.shape), np.zeros(p.shape)
    causes = [(event, p, of_event and (of_event.for_event, of_event.event))]
    if q is not None:
        causes.insert(0, (competing, q, of_competing and (of_competing.for_competing, of_competing.competing)))
    free = np.broadcast_to(start, p.shape[1:]).astype(np.float64)
    for k in range(len(p)):
        for risks, hazards, seen in causes:
            step = free * hazards[k]
            if seen:
                step += seen[0][k] * (seen[1][k] - hazards[k])
            free -= step
            np.add(step, risks[k - 1] if k else 0, out=risks[k])
    return event, competing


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
