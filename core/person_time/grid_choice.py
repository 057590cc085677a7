"""Checking the user's grid, choosing one from the data where they gave none, and finding round times on it."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.cohort.visits import Visits
from core.common import Floats, InputError, Ints, Notice, warning
from core.common.limits import MAX_INTERVALS
from core.person_time.grid import Grid, in_widths
from core.spec.analysis_tables import FollowUp

_DEFAULT_INTERVALS = (80, 400)
_BIAS_WORTH_A_WARNING = 0.02  # relative to the risk
_BIAS_ALLOWED_BY_DEFAULT = 0.005


def choose_grid(cohort: Cohort, follow_up: FollowUp, times: Sequence[float]) -> tuple[Grid, list[Notice]]:
    if cohort.values is not None:
        return Grid(1.0, 1), []
    if cohort.step:
        follow_up = _on_the_files_intervals(follow_up, cohort.step)
    if cohort.visits and not cohort.visits.is_irregular and follow_up.width is None:
        follow_up = _between_visits(follow_up, cohort.visits)
    grid = _grid_for(cohort, follow_up, ())
    # Times to print change a default grid, and with it the estimates, only if they are not on it.
    if not np.isin(in_widths(np.array(times), grid.width), np.arange(grid.intervals + 1)).all():
        grid = _grid_for(cohort, follow_up, times)
    _check_against_follow_up(cohort, grid)
    for time in times:
        interval_at(grid, time)
    bias = coarseness_bias(cohort, grid)
    if bias <= _BIAS_WORTH_A_WARNING:
        return grid, []
    is_last = grid.exit_intervals(cohort.time, cohort.status) >= grid.intervals - 1
    is_short = is_last & (cohort.status == Status.CENSORED) & (in_widths(cohort.time, grid.width) < grid.intervals)
    if is_short.sum() > is_last.sum() / 2 and np.median(cohort.time[is_short]) > 0.99 * grid.horizon:
        text = (
            "Most of those still followed are censored just short of the horizon, at "
            f"{np.median(cohort.time[is_short]):.6g}. The last interval's events then fall among too few, which "
            f"moves a crude risk by {bias:.0%} of its value. "
            "End the horizon where follow-up ends. With dates, count in days: 365 days are less than a year."
        )
        return grid, [warning("short_of_horizon", text)]
    turnover = "censoring and entry" if cohort.entry.any() else "censoring"
    text = (
        f"Intervals of {grid.width:g} are too coarse for this much {turnover}: they move a crude risk at the horizon "
        f"by {bias:.0%} of its value. Choose a smaller width."
    )
    return grid, [warning("coarse_grid", text)]


def _on_the_files_intervals(follow_up: FollowUp, step: float) -> FollowUp:
    """A file that records intervals cannot say what happened within them."""
    width = follow_up.width or step
    if not float(in_widths(width, step)).is_integer():
        problem = f"The file records intervals of {step:g}, so the width cannot be {width:g}."
        raise InputError(f"{problem} Choose {step:g} or a multiple of it.", "follow_up.width")
    return follow_up.model_copy(update={"width": width, "closed": "right"})


def _between_visits(follow_up: FollowUp, visits: Visits) -> FollowUp:
    """A measurement is modelled as new in each interval, which should then hold about one. Categories can persist."""
    horizon, gap = follow_up.horizon, visits.usual_gap()
    if visits.is_scheduled():
        return follow_up.model_copy(update={"width": float(f"{gap:.12g}")})
    if not visits.measurements:
        return follow_up
    width = horizon / max(round(horizon / gap), 1) if horizon else float(f"{gap:.2g}")
    return follow_up.model_copy(update={"width": width})


def interval_at(grid: Grid, time: float) -> int:
    """The position of a reporting time among the grid's times."""
    position = float(in_widths(time, grid.width))
    if position > grid.intervals:
        remedy = "Choose an earlier time or a later horizon."
        raise InputError(f"The time {time:g} is past the horizon, {grid.horizon:g}. {remedy}", "estimate.times")
    if not position.is_integer():
        below, above = grid.times[int(position) : int(position) + 2]
        remedy = f"Choose {below:g} or {above:g}, or another width."
        raise InputError(
            f"The time {time:g} is not a multiple of the width, {grid.width:g}. {remedy}", "estimate.times"
        )
    return int(position)


def times_that_fit(follow_up: FollowUp, times: Sequence[float]) -> list[float]:
    """The reporting times that a new horizon or width leaves possible."""
    return [
        time
        for time in times
        if time <= (follow_up.horizon or time) and (not follow_up.width or in_widths(time, follow_up.width) % 1 == 0)
    ]


def coarseness_bias(cohort: Cohort, grid: Grid) -> float:
    """The largest relative change that the grid makes to an arm's crude risk of either event at the horizon."""
    position, entry = in_widths(cohort.time, grid.width), in_widths(cohort.entry, grid.width)
    intervals = grid.exit_intervals(cohort.time, cohort.status)
    inside = intervals < grid.intervals
    if (position[inside] % 1 == 0).all() and (entry % 1 == 0).all():
        return 0.0
    # In exact time, those censored at an event's time were still at risk of it, and those who entered then were not.
    moments, ranks = np.unique(position, return_inverse=True)
    exact = 2 * ranks + (cohort.status == Status.CENSORED)
    exact_entry = np.where(entry > 0, 2 * np.searchsorted(moments, entry, side="right") - 1, 0).clip(0)
    entries, worst = grid.entry_intervals(cohort.entry), 0.0
    for arm in np.unique(cohort.arm):
        members = cohort.arm == arm
        status = np.where(inside, cohort.status, -1)[members]
        on_grid = _crude_risks(entries[members], intervals[members], status)
        truth = _crude_risks(exact_entry[members], exact[members], status)
        worst = max(worst, float(np.max(np.abs(on_grid - truth) / np.maximum(truth, 1e-12))))
    return worst


def _crude_risks(entry: Ints, step: Ints, status: Ints) -> Floats:
    """Aalen–Johansen risks of both events by the end, censoring first within a step. Status -1 outlasts all steps."""
    size, is_seen = int(step.max()) + 1, entry <= step
    censored, competing, event = (np.bincount(step[is_seen & (status == role)], minlength=size) for role in Status)
    change = np.bincount(entry[is_seen], minlength=size) - censored - competing - event
    observed = np.maximum(np.cumsum(change) + competing + event, 1)
    survival = np.cumprod(np.concatenate([[1], 1 - (competing + event) / observed]))[:-1]
    return np.array([survival @ (event / observed), survival @ (competing / observed)])


def _grid_for(cohort: Cohort, follow_up: FollowUp, times: Sequence[float]) -> Grid:
    horizon = follow_up.horizon or max(times, default=0) or _default_horizon(cohort)
    if follow_up.width is None:
        return _default_grid(cohort, follow_up, horizon, [time for time in times if time <= horizon])
    if follow_up.width > cohort.time.max() > 0:
        problem = f"One interval is longer than all follow-up, which ends at {cohort.time.max():g}."
        raise InputError(f"{problem} Give the width in the time column's unit.", "follow_up.width")
    return _given_grid(follow_up, follow_up.width, horizon)


def _given_grid(follow_up: FollowUp, width: float, horizon: float) -> Grid:
    count = float(in_widths(horizon, width))
    if follow_up.horizon is None:
        count = float(max(math.floor(count), 1))
    if count > MAX_INTERVALS:
        remedy = f"Choose a width of at least {horizon / MAX_INTERVALS:g}."
        raise InputError(f"The grid would have {count:,.0f} intervals. {remedy}", "follow_up.width")
    if not count.is_integer() or count == 0:
        nearest = f"{max(round(count), 1) * width:.12g}"
        problem = f"The horizon, {horizon:g}, is not a multiple of the width, {width:g}."
        raise InputError(f"{problem} Choose a horizon of {nearest}, or another width.", "follow_up.width")
    return Grid(width, int(count), follow_up.closed)


def observed_intervals(cohort: Cohort, grid: Grid) -> int:
    """How many of the grid's intervals someone was seen through, or had an event in."""
    intervals = grid.exit_intervals(cohort.time, cohort.status)
    return min(int((intervals + (cohort.status != Status.CENSORED)).max()), grid.intervals)


def _check_against_follow_up(cohort: Cohort, grid: Grid) -> None:
    intervals, observed = grid.exit_intervals(cohort.time, cohort.status), observed_intervals(cohort, grid)
    if observed < grid.intervals:
        raise InputError(
            f"The horizon, {grid.horizon:g}, is past all follow-up: the longest time is {cohort.time.max():g}. "
            f"Choose a horizon of at most {observed * grid.width or cohort.time.max():g}, in the time column's unit.",
            "follow_up.horizon",
        )
    is_event = (cohort.status == Status.EVENT) & (
        intervals >= np.minimum(grid.entry_intervals(cohort.entry), grid.intervals)
    )
    if not is_event.any():
        problem = "Every event falls before the first interval that starts after the person's entry."
        raise InputError(f"{problem} Choose shorter intervals.", "follow_up.width")
    if intervals[is_event].min() == grid.intervals:
        text = f"There are no events before the horizon, {grid.horizon:g}: the first is at "
        text += f"{cohort.time[is_event].min():g}. Choose a later horizon."
        raise InputError(text, "follow_up.horizon")


def _default_horizon(cohort: Cohort) -> float:
    """A round time at which every arm still has a twentieth of its people, and ten of them if it can spare them."""
    limits = []
    for arm in np.unique(cohort.arm):
        times = np.sort(cohort.time[cohort.arm == arm])
        limits.append(times[-max(len(times) // 20, min(10, len(times) // 4), 1)])
    limit = float(min(limits))
    if limit <= cohort.time[cohort.status == Status.EVENT].min():
        limit = float(cohort.time.max())
    if limit == 0:
        raise InputError("Every follow-up time is 0. Choose the column that holds the follow-up.", "outcome.time")
    if limit <= 24 and _whole(cohort.time):
        return limit
    power = math.floor(math.log10(limit))
    candidates = (float(f"{digits}e{power}") for digits in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9))
    return max((candidate for candidate in candidates if candidate <= limit), default=limit)


def _whole(times: Floats) -> bool:
    return bool((times % 1 == 0).all())


def _default_grid(cohort: Cohort, follow_up: FollowUp, horizon: float, times: Sequence[float]) -> Grid:
    """The data's own unit if that is fine enough; else a round width, narrowed until it biases nothing."""
    fewest, most = _DEFAULT_INTERVALS
    whole = _whole(cohort.time) and _whole(cohort.entry) and _whole(np.array([horizon, *times]))
    whole = whole and not (cohort.visits and cohort.visits.is_irregular and not _whole(cohort.visits.time))
    if whole and horizon <= most:
        return Grid(1.0, int(horizon), follow_up.closed)
    # Every reporting time must end an interval.
    step = math.lcm(*(Fraction(time / horizon).limit_denominator(MAX_INTERVALS).denominator for time in times))
    counts = [count for count in range(step, MAX_INTERVALS + 1, step) if count >= fewest]
    if not counts or (in_widths(np.array(times), horizon / counts[0]) % 1).any():
        problem = f"No grid of equal intervals holds both these times and the horizon, {horizon:g}."
        raise InputError(
            f"{problem} Round the times, or choose a horizon that is a multiple of them.", "estimate.times"
        )
    usual = [count for count in counts if count <= most] or counts[:1]
    preferred = [count for count in usual if f"{horizon / count:.9e}"[:11].rstrip("0") in ("1.", "2.", "2.5", "5.")]
    if whole:
        preferred = [count for count in preferred if horizon % count == 0] or [c for c in usual if horizon % c == 0]
    for count in preferred or sorted({usual[0], usual[len(usual) // 2], usual[-1]}):
        grid = Grid(horizon / count, count, follow_up.closed)
        if coarseness_bias(cohort, grid) <= _BIAS_ALLOWED_BY_DEFAULT:
            break
    return grid


def round_positions(grid: Grid, first: int, last: int, most: int, unit: str) -> list[int]:
    """Evenly spaced round times that end an interval, as positions on the grid, with at most `most` steps."""
    span = (last - first) * grid.width
    power = math.floor(math.log10(span))
    steps = [digit * 10.0**exponent for exponent in (power - 1, power) for digit in (1, 2, 2.5, 3, 4, 5)]
    if unit.lower().startswith("month"):
        steps = [3, 6, 12, 24, 36, 60, 120, *steps]
    fitting = (float(in_widths(step, grid.width)) for step in steps if 2 <= span / step <= most)
    usable = [int(step) for step in fitting if step.is_integer() and step]
    step = min(usable, key=lambda step: last % step > 0, default=math.ceil((last - first) / most))
    return list(range(math.ceil(first / step) * step, last + 1, step))
