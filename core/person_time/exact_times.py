"""Follow-up in continuous time, for the methods that need no grid. Times are in widths, with near-ties settled."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import Bins, Flags, Floats, Ints, running_total
from core.person_time.grid import Grid, in_widths


@dataclass(frozen=True, eq=False)
class ExactTimes:
    """A person is at risk at t if after < t ≤ until. As in R, those censored at t were still at risk then."""

    grid: Grid
    people: Ints  # positions in the cohort
    arm: Ints
    after: Floats
    until: Floats
    status: Ints

    @classmethod
    def of(cls, cohort: Cohort, grid: Grid) -> Self:
        """Those with any time at risk before the horizon, in the order in which they leave."""
        entry, time = (in_widths(times, grid.width) for times in (cohort.entry, cohort.time))
        everyone = cls(grid, np.arange(len(cohort)), cohort.arm, edges(grid, entry), time, cohort.status)
        return everyone.take(np.argsort(time, kind="stable")).within(0, grid.horizon)

    def take(self, rows: Ints | Flags) -> Self:
        return type(self)(
            self.grid, self.people[rows], self.arm[rows], self.after[rows], self.until[rows], self.status[rows]
        )

    def within(self, start: float, stop: float) -> Self:
        """Those at risk in a period, with their follow-up cut to it."""
        first, last = edges(self.grid, in_widths(np.array([start, stop]), self.grid.width))
        status = np.where(self.until > last, Status.CENSORED, self.status)
        cut = replace(self, after=np.maximum(self.after, first), until=np.minimum(self.until, last), status=status)
        return cut.take(cut.after < cut.until)

    def event_times(self) -> Floats:
        """The distinct times of either event."""
        return np.unique(self.until[self.status != Status.CENSORED])


def edges(grid: Grid, positions: Floats) -> Floats:
    """The last moment that comes before a boundary. One that belongs to the later side moves down by a hair."""
    return np.where((positions == 0) | (grid.closed == "left"), np.nextafter(positions, -np.inf), positions)


def on_grid(steps: Floats, times: Floats, grid: Grid) -> Floats:
    """From a curve's steps (…, times): its values at the intervals' ends, stacked with its exact areas in widths."""
    ends = np.arange(1.0, grid.intervals + 1)
    taken = np.searchsorted(times, edges(grid, ends), side="right")
    values = running_total(steps)[..., taken]
    return np.array([values, ends * values - running_total(steps * times)[..., taken]])


class RiskSets:
    """Who is at risk at each of some sorted times. Both sums take time in proportion to the number of people."""

    def __init__(self, follow_up: ExactTimes, times: Floats) -> None:
        self.times = times
        self._first, self._end = (np.searchsorted(times, each, "right") for each in (follow_up.after, follow_up.until))
        self._leaving = Bins(self._end, len(times) + 1)
        self._entering = Bins(self._first, len(times) + 1) if self._first.any() else None

    def gather(self, values: Floats) -> Floats:
        """From (…, people) to (…, times): the sum over each risk set."""
        changes = self._leaving.sum(values)
        if self._entering:
            changes -= self._entering.sum(values)
        return changes[..., :0:-1].cumsum(axis=-1)[..., ::-1]

    def spread(self, steps: Floats) -> Floats:
        """From (…, times) to (…, people): the sum over the times at which each was at risk."""
        total = running_total(steps)
        until_exit: Floats = total.take(self._end, axis=-1)
        return until_exit - total.take(self._first, axis=-1) if self._entering else until_exit

    def leaving(self, values: Floats) -> Floats:
        """From (…, people) to (…, times): the sum over those for whom each time is the last."""
        return self._leaving.sum(values)[..., 1:]
