"""The grid of intervals, and where each person leaves it. The long table is never built."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import Floats, Ints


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

    @property
    def half_width(self) -> float:
        """Rounded, to read well in a formula."""
        return float(f"{self.width / 2:.6g}")

    def exit_intervals(self, times: Floats, status: Ints) -> Ints:
        """The interval, from 0, of each event or censoring; `intervals` if it comes after the last."""
        position = in_widths(times, self.width)
        interval = np.floor(position)
        if self.closed == "right":
            interval = np.where(status == Status.CENSORED, interval, np.maximum(np.ceil(position) - 1, 0))
        return np.minimum(interval, self.intervals).astype(np.intp)

    def entry_intervals(self, entries: Floats) -> Ints:
        """The first interval that starts at or after each entry; `intervals + 1` if that is past the horizon."""
        return np.minimum(np.ceil(in_widths(entries, self.width)), self.intervals + 1).astype(np.intp)


@dataclass(frozen=True, eq=False)
class PersonTime:
    """Each interval has three steps: censoring, competing event, event. `exit` is the step at which a person leaves."""

    grid: Grid
    arm: Ints
    arms: int
    entry: Ints  # the first interval at risk; intervals + 1, with an exit at the horizon, for those who have none
    exit: Ints  # 3 * interval + status; 3 * intervals for those followed to the horizon

    def __len__(self) -> int:
        return len(self.exit)

    @cached_property
    def has_competing_events(self) -> bool:
        return len(self.ends_in(Status.COMPETING)) > 0

    @cached_property
    def has_delayed_entry(self) -> bool:
        return bool(self.entry.any())

    def exposed_until(self, to: Status) -> Ints:
        """For each person, the interval after the last in which they reach the step `to`; 0 if there is none."""
        until = np.minimum((self.exit - to) // 3 + 1, self.grid.intervals)
        return np.where(until > self.entry, until, 0)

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
        """Counts of people who have entered and are still event-free, by (arm, grid time from 0 to the horizon)."""
        places = self.grid.intervals + 2
        entered = np.bincount(self.arm * places + self.entry, minlength=self.arms * places).reshape(self.arms, places)
        gone = np.pad(self.exits.sum(axis=2).cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(entered[:, :-1].cumsum(axis=1) - gone)

    @cached_property
    def uncensored(self) -> Ints:
        """Counts of people at risk and uncensored, by (arm, interval)."""
        return self.at_risk()[:, :-1] - self.exits[:, :, Status.CENSORED]

    def observed_intervals(self) -> list[int]:
        """For each arm, the number of intervals before the first in which no one is at risk and uncensored."""
        return [int(np.argmin(np.append(counts, 0) > 0)) for counts in self.uncensored]


def build_person_time(cohort: Cohort, grid: Grid) -> PersonTime:
    entry, end = grid.entry_intervals(cohort.entry), 3 * grid.intervals
    steps = np.minimum(3 * grid.exit_intervals(cohort.time, cohort.status) + cohort.status, end)
    never = steps < 3 * entry
    return PersonTime(
        grid, cohort.arm, len(cohort.arms), np.where(never, grid.intervals + 1, entry), np.where(never, end, steps)
    )
