"""The grid of intervals, and where each person leaves it. The long table is never built."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core.arrays import Floats, Ints
from core.cohort import Cohort, Status


def in_widths(times: Floats | float, width: float) -> Floats:
    """Times in units of the width. The one place where near-ties are settled, so that 0.3 / 0.1 is 3."""
    return np.round(np.minimum(np.asarray(times, np.float64), 1e15 * width) / width, 9)


@dataclass(frozen=True)
class Grid:
    width: float
    intervals: int
    closed: Literal["right", "left"] = "right"

    @cached_property
    def times(self) -> Floats:
        """The ends of the intervals, after 0. Rounded so that the third end of 0.1 reads 0.3."""
        return np.array([float(f"{k * self.width:.14g}") for k in range(self.intervals + 1)])

    @property
    def horizon(self) -> float:
        return float(f"{self.intervals * self.width:.14g}")

    def exit_intervals(self, times: Floats, status: Ints) -> Ints:
        """The interval, from 0, of each event or censoring; `intervals` if it comes after the last."""
        position = in_widths(times, self.width)
        interval = np.floor(position)
        if self.closed == "right":
            interval = np.where(status == Status.CENSORED, interval, np.maximum(np.ceil(position) - 1, 0))
        return np.minimum(interval, self.intervals).astype(np.intp)


@dataclass(frozen=True, eq=False)
class PersonTime:
    """Each interval has three steps: censoring, competing event, event. `exit` is the step at which a person leaves."""

    grid: Grid
    arm: Ints
    arms: int
    exit: Ints  # 3 * interval + status; 3 * intervals for those followed to the horizon

    def __len__(self) -> int:
        return len(self.exit)

    @property
    def has_competing_events(self) -> bool:
        return len(self.ends_in(Status.COMPETING)) > 0

    def exposed_intervals(self, to: Status) -> Ints:
        """For each person, how many intervals from the first they reach the step `to` in."""
        return np.minimum((self.exit - to) // 3 + 1, self.grid.intervals)

    def ends_in(self, status: Status) -> Ints:
        """The people whose follow-up ends in this way before the horizon."""
        return np.flatnonzero((self.exit % 3 == status) & (self.exit < 3 * self.grid.intervals))

    @cached_property
    def exits(self) -> Ints:
        """Counts of people leaving, by (arm, interval, status)."""
        steps = 3 * self.grid.intervals + 1
        counts = np.bincount(self.arm * steps + self.exit, minlength=self.arms * steps)
        return counts.reshape(self.arms, steps)[:, :-1].reshape(self.arms, -1, 3)

    def at_risk(self) -> Ints:
        """Counts of people still followed and event-free, by (arm, grid time from 0 to the horizon)."""
        gone = np.pad(self.exits.sum(axis=2).cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(np.bincount(self.arm, minlength=self.arms)[:, None] - gone)

    def observed_intervals(self) -> list[int]:
        """For each arm, the number of intervals in which anyone is at risk and uncensored."""
        exposed = self.exposed_intervals(Status.COMPETING)
        return [int(exposed[self.arm == arm].max()) for arm in range(self.arms)]


def build_person_time(cohort: Cohort, grid: Grid) -> PersonTime:
    steps = 3 * grid.exit_intervals(cohort.time, cohort.status) + cohort.status
    return PersonTime(grid, cohort.arm, len(cohort.arms), np.minimum(steps, 3 * grid.intervals))
