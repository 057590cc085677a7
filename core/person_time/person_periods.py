"""A row for each person and interval, with the values that held at the interval's start.

People are ordered by how long they stay, and rows by interval, so an interval's people are the first so many.
"""

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.cohort.visits import Visits
from core.common import Column, Flags, Floats, InputError, Ints, Notice, counted, note, rank_rows, warning
from core.common.limits import check_memory
from core.person_time.grid import Grid, PersonTime, in_widths
from core.spec.expressions.formula import TIME
from core.spec.expressions.history import Moment
from core.spec.expressions.syntax import Expression

CONTINUES = 3  # as a row's ending, besides each Status
_BYTES_PER_VALUE = 40  # with the models' working copies
_MOSTLY, _LONG_DELAY = 0.5, 0.1
_SURE_CHANGES = 15  # so many expected, and none seen, is no chance


@dataclass(frozen=True, eq=False)
class PersonPeriods:
    grid: Grid
    treatment: str
    arm_values: Floats
    people: Ints  # positions in the cohort
    baseline: Mapping[str, Column]  # in that order
    spans: Sequence[slice]  # each interval's rows
    person: Ints  # from here on, by row
    interval: Ints
    ending: Ints
    drops_out: Flags  # censored at the end of the interval, before the next one's values were measured
    columns: Mapping[str, Column]
    is_measured: Mapping[str, Flags]  # by column and interval; elsewhere its values are only carried forward

    def __len__(self) -> int:
        return len(self.person)

    @property
    def has_strategies(self) -> bool:
        return self.treatment in self.columns

    def before_time_0(self) -> Moment:
        """Every lag is 0, or the first level or the reference arm where 0 is none of the categories."""
        columns = {TIME: Column(np.zeros(()))}
        for name, column in self.baseline.items():
            levels = self.arm_values if name == self.treatment else self.columns.get(name, column).values
            is_zero = not column.is_factor or (not column.levels and (levels == 0).any())
            first = levels[0] if name == self.treatment else levels.min()
            columns[name] = replace(column, values=np.array(0.0 if is_zero else first))
        return Moment(columns)

    def moments(self, arm: int | None = None, ahead: int = 0) -> Iterator[Moment]:
        """With the treatment set to `arm`, and `time` that of so many intervals ahead."""
        moment = self.before_time_0()
        for start, rows in zip(self.grid.times[ahead:], self.spans, strict=False):
            size = rows.stop - rows.start
            columns = {name: replace(column, values=column.values[:size]) for name, column in self.baseline.items()}
            columns |= {name: replace(column, values=column.values[rows]) for name, column in self.columns.items()}
            if arm is not None:
                columns[self.treatment] = replace(columns[self.treatment], values=np.array(self.arm_values[arm]))
            yield (moment := Moment(columns | {TIME: Column(np.array(start))}, moment, size))

    def evaluate(self, expression: Expression, node: ast.expr, notices: list[Notice], ahead: int = 0) -> Column:
        values = np.empty(len(self))
        for moment, rows in zip(self.moments(ahead=ahead), self.spans, strict=True):
            column = moment.value(expression, node, notices)
            values[rows] = column.values
        return replace(column, values=values)

    def products(self, factors: Floats, afterwards: Floats | None = None) -> Floats:
        """Over each person's rows up to and with each one. Those of `afterwards` count from the next row on."""
        products, running = np.empty(len(self)), np.ones(len(self.people))
        for rows in self.spans:
            running = products[rows] = running[: rows.stop - rows.start] * factors[rows]
            if afterwards is not None:
                running *= afterwards[rows]
        return products

    def earlier(self, values: Floats) -> Floats:
        """Those of each person's last row; NaN in the first interval."""
        pairs = (values[before][: after.stop - after.start] for before, after in pairwise(self.spans))
        return np.concatenate([np.full(len(self.people), np.nan), *pairs])

    def until_now(self, holds: Flags) -> Flags:
        """Whether it held in all of the person's earlier rows."""
        return self.products(np.ones(len(self)), holds.astype(np.float64)) > 0

    def by_interval(self, values: Floats | Flags) -> Floats:
        """Sums over each interval's rows."""
        return np.bincount(self.interval, values, self.grid.intervals).astype(np.float64)


def build_person_periods(
    cohort: Cohort, person_time: PersonTime, treatment: str, used: Sequence[str], notices: list[Notice]
) -> PersonPeriods | None:
    """`used` are the other columns that any model or rule needs. None if nothing changes."""
    if (visits := cohort.visits) is None:
        return None
    grid, ends, everyone = person_time.grid, person_time.exit // 3, np.arange(len(cohort))
    positions = in_widths(visits.time, grid.width)
    counts_from = np.minimum(np.ceil(positions), grid.intervals).astype(np.intp)
    last_visit = positions[np.searchsorted(visits.person, everyone, side="right") - 1]
    # Such a person was last seen before the visit with which their last interval begins.
    is_unseen = (in_widths(cohort.time, grid.width) == ends) & (last_visit < ends) & (ends < grid.intervals)
    if (is_unseen & (cohort.status != Status.CENSORED)).any():
        problem = "An event at the end of a row would fall in the next interval, which has no measurements."
        raise InputError(f"{problem} Close the intervals on the right.", "follow_up.closed")
    lengths = np.minimum(ends + ~is_unseen, grid.intervals)
    size = _BYTES_PER_VALUE * int(lengths.sum()) * (len(used) + 6)
    check_memory(size, "A row for each person and interval", "Choose wider intervals.", "follow_up.width")

    baseline = {name: replace(cohort.table.columns[name], widths=None) for name in (treatment, *used)}
    columns = dict(visits.columns)
    for holder in (each for each in (baseline, columns) if treatment in each):
        holder[treatment] = replace(holder[treatment], is_coded=True, stray="")
    keys = visits.person * (grid.intervals + 1) + counts_from

    def latest(people: Ints, intervals: Ints | int) -> Ints:
        return np.searchsorted(keys, people * (grid.intervals + 1) + intervals, side="right") - 1

    def key(name: str, values: Floats) -> Floats | Ints:
        return (values[:, None] == cohort.arm_values).argmax(axis=1) if name == treatment else values

    def all_that_is_known() -> Iterator[Floats | Ints]:
        yield from (-lengths, person_time.exit, *(key(name, column.values) for name, column in baseline.items()))
        for k in range(1, lengths.max()):
            rows = latest(everyone, np.minimum(k, lengths - 1))
            yield from (key(name, column.values[rows]) for name, column in columns.items())
        yield from (cohort.time, cohort.case_weights.frequencies)
        yield from cohort.design.keys

    # So that the file's order of people changes no simulated value and no replicate.
    people = np.argsort(rank_rows(all_that_is_known(), len(cohort)), kind="stable")
    sizes = np.searchsorted(-lengths[people], -np.arange(lengths.max()))
    person = np.concatenate([people[:size] for size in sizes])
    interval = np.repeat(np.arange(len(sizes)), sizes)
    rows = latest(person, interval)
    is_new = {name: counts_from[source[rows]] == interval for name, source in visits.measured.items()}
    periods = PersonPeriods(
        grid=grid,
        treatment=treatment,
        arm_values=np.array(cohort.arm_values),
        people=people,
        baseline={name: column.take(people) for name, column in baseline.items()},
        spans=[slice(stop - size, stop) for size, stop in zip(sizes.tolist(), sizes.cumsum().tolist(), strict=True)],
        person=person,
        interval=interval,
        ending=np.where(ends[person] == interval, person_time.exit[person] % 3, CONTINUES),
        drops_out=is_unseen[person] & (ends[person] == interval + 1),
        columns={name: column.take(rows) for name, column in columns.items()},
        is_measured={},
    )
    periods = replace(periods, is_measured={name: _when_measured(periods, name, is_new[name]) for name in columns})
    notices += _describe_carrying(periods, visits, positions, is_new)
    return periods


def _when_measured(periods: PersonPeriods, name: str, is_new: Flags) -> Flags:
    """Not in an interval in which no one has a new value, nor in one for which the file merely repeats the last."""
    values, is_later = periods.columns[name].values, periods.interval > 0
    changes = periods.by_interval((values != periods.earlier(values)) & is_later)
    rows = periods.by_interval(is_later)
    is_repeated = (changes == 0) & (rows * changes.sum() > _SURE_CHANGES * rows[changes > 0].sum())
    return np.asarray((periods.by_interval(is_new) > 0) & ~is_repeated)


def _describe_carrying(
    periods: PersonPeriods, visits: Visits, positions: Floats, is_new: Mapping[str, Flags]
) -> Iterator[Notice]:
    grid, gap = periods.grid, visits.usual_gap()
    delays = (-positions % 1)[(positions > 0) & (positions < grid.intervals)] * grid.width
    if delays.any():
        text = (
            f"Of the rows, {np.count_nonzero(delays):,} begin within an interval. Their values count from the start of "
            "the next, so that no interval uses a value from after its start."
        )
        if delays.mean() <= _LONG_DELAY * gap:
            yield note("off_the_grid", text)
        else:
            yield warning(
                "off_the_grid",
                f"{text} On average they come {delays.mean():.2g} late, with rows about {gap:.2g} apart. Stale values "
                "blur the treatment and leave confounding. If the visits follow a schedule, round the rows' times to "
                "it in derived columns; otherwise choose narrower intervals.",
            )
    for name, is_measured in periods.is_measured.items():
        if quiet := int((~is_measured).sum()):
            text = f"In {counted(quiet, 'interval')} no one has a new value of '{name}', so it is not modelled there."
            yield note("no_visits", text)
        fresh = is_new[name][is_measured[periods.interval] & (periods.interval > 0)]
        if name in visits.measurements and name != periods.treatment and len(fresh) and fresh.mean() < _MOSTLY:
            text = (
                f"Only {fresh.mean():.0%} of the later person-intervals begin with a new value of '{name}'. Its model "
                "takes those that are carried forward as measured anew, so the g-formula may simulate it poorly. Check "
                "the fit, and group it into categories or choose intervals as wide as the time between measurements."
            )
            yield warning("sparse_visits", text)
