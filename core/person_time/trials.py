"""Who enters each trial. A study without a sequence has one trial, of everyone, from time 0.

A person-trial is only its first interval and the person's place, which say where its rows are among the cohort's. So
nothing here grows with the number of intervals.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import InputError, Ints, Notice, counted, listed, note, warning
from core.common.limits import MAX_INTERVALS
from core.person_time.grid import Grid, PersonTime, in_widths
from core.person_time.grid_choice import observed_intervals
from core.person_time.person_periods import PersonPeriods
from core.spec.expressions.syntax import Expression

_KEY = "trials.starts"


@dataclass(frozen=True, eq=False)
class Trial:
    first: int  # among the cohort's intervals
    length: int  # less than the horizon's, if the cohort's follow-up ends before
    places: Ints  # of the eligible among the people of the person-periods; rising, so those who stay longest are first


@dataclass(frozen=True, eq=False)
class PersonTrials:
    grid: Grid  # counted from each trial's start
    trials: Sequence[Trial]
    first: Ints  # from here on by person-trial, trial after trial
    place: Ints
    person: Ints
    exit: Ints  # as in `PersonTime`, on this grid

    def __len__(self) -> int:
        return len(self.person)


def first_intervals(starts: Sequence[float], grid: Grid) -> list[int]:
    positions = in_widths(np.array(sorted(starts) or [0.0]), grid.width)
    if (is_off := positions % 1 != 0).any():
        problem = f"A trial starts at {sorted(starts)[is_off.argmax()]:g}, no multiple of the width, {grid.width:g}."
        raise InputError(f"{problem} Choose other starts, or another width.", _KEY)
    if (is_repeated := np.diff(positions) == 0).any():
        raise InputError(f"Two trials start at {sorted(starts)[is_repeated.argmax()]:g}. Name each time once.", _KEY)
    return [int(position) for position in positions]


def cohorts_grid(cohort: Cohort, grid: Grid, starts: Sequence[float]) -> Grid:
    """To the end of the last trial, or of all follow-up."""
    if not starts:
        return grid
    firsts = first_intervals(starts, grid)
    if (needed := firsts[-1] + grid.intervals) > MAX_INTERVALS:
        raise InputError(f"The trials would span {needed:,} intervals. Choose wider ones, or earlier starts.", _KEY)
    whole = replace(grid, intervals=observed_intervals(cohort, replace(grid, intervals=needed)))
    if firsts[-1] >= whole.intervals:
        raise InputError(f"Follow-up ends at {whole.horizon:g}. Start the last trial before that.", _KEY)
    if firsts[0] + grid.intervals > whole.intervals:
        problem = f"Follow-up ends at {whole.horizon:g}, before any trial reaches its horizon."
        raise InputError(f"{problem} Choose a shorter one, or earlier starts.", "follow_up.horizon")
    return whole


def enrol(
    periods: PersonPeriods,
    everyone: PersonTime,
    grid: Grid,
    starts: Sequence[float],
    eligible: Expression | None,
    notices: list[Notice],
) -> PersonTrials:
    firsts, trials = set(first_intervals(starts, grid)), list[Trial]()
    for interval, moment in zip(range(max(firsts) + 1), periods.moments(), strict=False):
        if interval in firsts:
            holds = moment.truth(eligible, notices) if eligible else np.ones(())
            if eligible and np.isnan(holds).any():
                problem = f'"{eligible.text}" is neither true nor false for some people at time'
                raise InputError(f"{problem} {periods.grid.times[interval]:g}. Check its arithmetic.", eligible.key)
            length = min(grid.intervals, periods.grid.intervals - interval)
            trials.append(Trial(interval, length, np.flatnonzero(np.broadcast_to(holds, moment.people))))
    if not any(len(trial.places) for trial in trials if trial.length == grid.intervals):
        problem = "No one is eligible for any trial that reaches the horizon."
        raise InputError(f"{problem} Widen the criteria, or start trials earlier.", "trials.eligible")
    first = np.repeat([trial.first for trial in trials], [len(trial.places) for trial in trials])
    place = np.concatenate([trial.places for trial in trials])
    person = periods.people[place]
    exits = np.minimum(everyone.exit[person] - 3 * first, 3 * grid.intervals)
    if starts and not ((exits % 3 == Status.EVENT) & (exits < 3 * grid.intervals)).any():
        raise InputError("No one has the event within a trial. Widen the criteria, or the horizon.", "trials.eligible")
    notices += _describe(trials, grid, periods.grid)
    return PersonTrials(grid, trials, first, place, person, exits)


def _describe(trials: Sequence[Trial], grid: Grid, whole: Grid) -> Iterator[Notice]:
    if empty := [f"{whole.times[trial.first]:g}" for trial in trials if not len(trial.places)]:
        yield note("empty_trials", f"No one is eligible at time {listed(empty, 6)}.")
    if short := [trial for trial in trials if trial.length < grid.intervals and len(trial.places)]:
        part = sum(len(trial.places) for trial in short) / sum(len(trial.places) for trial in trials)
        text = (
            f"Follow-up ends at {whole.horizon:g}, which cuts {counted(len(short), 'trial')} short, with {part:.0%} of "
            "the person-trials. Their later hazards are taken to be those of the earlier trials. To assume nothing of "
            f"the kind, start no trial after {whole.times[whole.intervals - grid.intervals]:g}."
        )
        yield warning("short_trials", text)
