"""Choosing the periods, and counting events and person-time in each."""

import math
from collections.abc import Sequence

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import InputError, share
from core.hazard_ratios.limits import NOT_ESTIMABLE, wald, wald_ratio
from core.hazard_ratios.records import CAUSES, Cause, Interval, Period, WeightedRates
from core.person_time.exact_times import ExactTimes, edges
from core.person_time.grid import Grid, in_widths
from core.person_time.grid_choice import round_positions

_MOST_PERIODS = 3
_FEWEST_EVENTS, _FEWEST_IN_AN_ARM = 20, 5


def stated_cuts(periods: Sequence[float], grid: Grid) -> list[float]:
    """From 0 to the horizon, whether or not the user named those."""
    positions = in_widths(np.array(periods), grid.width)
    if (positions > grid.intervals).any():
        problem = f"The cut point {periods[-1]:g} is past the horizon, {grid.horizon:g}."
        raise InputError(f"{problem} Remove it, or choose a later horizon.", "hazard_ratios.periods")
    inner = dict(zip(positions.tolist(), periods, strict=True))
    return [0.0, *(cut for position, cut in inner.items() if 0 < position < grid.intervals), grid.horizon]


def default_cuts(follow_up: ExactTimes, arms: int, unit: str) -> list[float]:
    """Round times that share the events about equally among as many periods as have enough of them."""
    grid, events = follow_up.grid, follow_up.take(follow_up.status == Status.EVENT)
    rounds = np.array(
        [each for each in round_positions(grid, 0, grid.intervals, 10, unit) if 0 < each < grid.intervals]
    )
    so_far = np.searchsorted(events.until, edges(grid, rounds), side="right")
    for count in range(_MOST_PERIODS, 1, -1) if len(rounds) else ():
        targets = len(events.until) * np.arange(1, count) / count
        chosen = np.unique(np.abs(so_far - targets[:, None]).argmin(axis=1))
        by_arm = np.array([np.bincount(part, minlength=arms) for part in np.split(events.arm, so_far[chosen])])
        if by_arm.min() >= _FEWEST_IN_AN_ARM and by_arm.sum(axis=1).min() >= _FEWEST_EVENTS:
            return [0.0, *grid.times[rounds[chosen]].tolist(), grid.horizon]
    return [0.0, grid.horizon]


def count_period(
    part: ExactTimes, start: float, stop: float, arms: int, causes: Sequence[Cause], cohort: Cohort
) -> Period:
    """Events and person-time are those of the people themselves, and only the rates are weighted."""
    lengths, weighted = np.round(part.until - part.after, 9), {}
    person_time = part.grid.width * np.bincount(part.arm, lengths, arms)
    events = {cause: np.bincount(part.arm[part.status == CAUSES[cause]], minlength=arms).tolist() for cause in causes}
    for cause in () if cohort.design.is_simple else causes:
        weights = (part.arm == np.arange(arms)[:, None]) * cohort.case_weights.values[0, part.people]
        has_event, time = part.status == CAUSES[cause], part.grid.width * lengths
        shares = share(weights, (weights @ time)[:, None])
        rates = shares @ has_event
        covariance = Sandwich(cohort.design, part.people).covariance(shares * (has_event - rates[:, None] * time))
        rates[person_time == 0] = np.nan
        weighted[cause] = WeightedRates(rates=rates.tolist(), covariance=covariance.tolist())
    return Period(start=start, stop=stop, person_time=person_time.tolist(), events=events, weighted=weighted)


def rate(period: Period, cause: Cause, arm: int) -> float:
    if own := period.weighted.get(cause):
        return own.rates[arm]
    return period.events[cause][arm] / (period.person_time[arm] or math.nan)


def _error(period: Period, cause: Cause, arm: int, slopes: tuple[float, float]) -> float:
    """Of a function of an arm's rate and the reference's. For Poisson counts d, a rate has the variance d / T²."""
    if own := period.weighted.get(cause):
        covariance = np.array(own.covariance)[np.ix_([arm, 0], [arm, 0])]
    else:
        covariance = np.diag([rate(period, cause, each) / period.person_time[each] for each in (arm, 0)])
    return math.sqrt(max(slopes @ covariance @ slopes, 0))


def rate_ratio(period: Period, cause: Cause, arm: int, level: float) -> Interval:
    """Against the reference (Rothman and others 2008)."""
    own, reference = rate(period, cause, arm), rate(period, cause, 0)
    if not (own > 0 and reference > 0):
        return NOT_ESTIMABLE
    return wald_ratio(math.log(own / reference), _error(period, cause, arm, (1 / own, -1 / reference)), level)


def rate_difference(period: Period, cause: Cause, arm: int, level: float) -> Interval:
    own, reference = rate(period, cause, arm), rate(period, cause, 0)
    return wald(own - reference, _error(period, cause, arm, (1, -1)), level) if own + reference > 0 else NOT_ESTIMABLE
