"""What the user must be told about values that count from a later time than their own, or are carried forward."""

from collections.abc import Iterator

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.cohort.visits import Visits
from core.common import Notice, Remedy, counted, note, warning
from core.person_time.grid import in_widths
from core.person_time.person_periods import PersonPeriods

_MOSTLY, _LONG_DELAY = 0.5, 0.1
_FEW_EVENTS, _OF_THE_TREATED = 3, 0.05
_IRREGULAR = Remedy("Allow for irregular visits", "follow_up.visits", "irregular")


def describe_carrying(periods: PersonPeriods, cohort: Cohort) -> Iterator[Notice]:
    visits = cohort.visits
    assert visits
    yield from _late_values(periods, visits)
    yield from _events_before_a_change_counts(periods, visits, cohort)
    for name, is_new in periods.is_new.items():
        is_measured = periods.is_measured[name]
        if (quiet := int((~is_measured).sum())) and not visits.is_irregular:
            text = f"In {counted(quiet, 'interval')} no one has a new value of '{name}', so it is not modelled there."
            yield note("no_visits", text)
        fresh = is_new[is_measured[periods.interval] & (periods.interval > 0) & periods.is_at_visit]
        if name in visits.measurements and name != periods.treatment and len(fresh) and fresh.mean() < _MOSTLY:
            text = (
                f"Only {fresh.mean():.0%} of the later {'visits' if visits.is_irregular else 'person-intervals'} begin "
                f"with a new value of '{name}'. Its model takes those that are carried forward as measured anew, so "
                "the g-formula may simulate it poorly. Check the fit, and group it into categories"
            )
            wider = ", choose intervals as wide as the time between measurements, or allow for irregular visits"
            yield warning("sparse_visits", text, *(() if visits.is_irregular else (wider, _IRREGULAR)), ".")


def _late_values(periods: PersonPeriods, visits: Visits) -> Iterator[Notice]:
    grid, gap, positions = periods.grid, visits.usual_gap(), in_widths(visits.time, periods.grid.width)
    delays = (-positions % 1)[(positions > 0) & (positions < grid.intervals)] * grid.width
    if not delays.any():
        return
    text = (
        f"Of the {'changes' if visits.is_irregular else 'rows'}, {np.count_nonzero(delays):,} begin within an interval."
        " Their values count from the start of the next, so that no interval uses a value from after its start."
    )
    if delays.mean() <= _LONG_DELAY * gap:
        yield note("off_the_grid", text)
        return
    text += (
        f" On average they come {delays.mean():.2g} late, and they are about {gap:.2g} apart. Stale values blur the "
        "treatment and leave confounding. If the visits follow a schedule, round their times to it in derived "
        "columns; otherwise choose narrower intervals"
    )
    yield warning("off_the_grid", text, *(() if visits.is_irregular else (", and allow for that", _IRREGULAR)), ".")


def _events_before_a_change_counts(periods: PersonPeriods, visits: Visits, cohort: Cohort) -> Iterator[Notice]:
    """An operation's first deaths would be laid to going without it."""
    if not periods.has_strategies:
        return
    last_visits = np.searchsorted(visits.person, np.arange(len(cohort)), side="right") - 1
    rows = np.flatnonzero((periods.ending == Status.EVENT) | (periods.ending == Status.COMPETING))
    really = visits.columns[periods.treatment].values[last_visits[periods.person[rows]]]
    is_active = really != periods.arm_values[0]
    missed = int((is_active & (really != periods.columns[periods.treatment].values[rows])).sum())
    if missed >= max(_FEW_EVENTS, _OF_THE_TREATED * is_active.sum()):
        text = (
            f"Of the {is_active.sum():,} events of either kind under treatment, {missed:,} come in the interval in "
            "which it began, and so count as untreated. That hides any early harm. Choose narrower intervals."
        )
        yield warning("events_at_the_start", text)
