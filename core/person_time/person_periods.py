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
from core.common import Column, Flags, Floats, InputError, Ints, Notice, rank_rows
from core.common.lazy import lazy
from core.common.limits import check_memory
from core.person_time.grid import Grid, PersonTime, in_widths
from core.spec.expressions.formula import TIME
from core.spec.expressions.history import Moment
from core.spec.expressions.syntax import Expression
from core.spec.rules import AT_VISIT, OWN_TREATMENT, SINCE_THE_START

CONTINUES = 3  # as a row's ending, besides each Status
_BYTES_PER_VALUE = 40  # with the models' working copies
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
    is_new: Mapping[str, Flags]  # by column and row
    has_irregular_visits: bool = False  # of covariates; the first column then says which rows begin with one

    def __len__(self) -> int:
        return len(self.person)

    @property
    def has_strategies(self) -> bool:
        return self.treatment in self.columns

    def before_time_0(self) -> Moment:
        """Every lag is 0, or the first level or the reference arm where 0 is none of the categories."""
        columns = dict.fromkeys((TIME, SINCE_THE_START), Column(np.zeros(())))
        for name, column in self.baseline.items():
            levels = self.arm_values if name == self.treatment else self.columns.get(name, column).values
            is_zero = not column.is_factor or (not column.levels and (levels == 0).any())
            first = levels[0] if name == self.treatment else levels.min()
            columns[name] = replace(column, values=np.array(0.0 if is_zero else first))
        return Moment(columns)

    def moments(self, arm: int | None = None, ahead: int = 0, first: int = 0) -> Iterator[Moment]:
        """With the treatment set to `arm`, `time` that of so many intervals ahead, and a trial begun in `first`."""
        moment = self.before_time_0()
        for interval, rows in enumerate(self.spans):
            columns = self.values_in(interval, slice(rows.stop - rows.start), first)
            columns[TIME] = Column(np.array(self.grid.times[interval + ahead]))
            if arm is not None:
                columns[self.treatment] = replace(columns[self.treatment], values=np.array(self.arm_values[arm]))
            yield (moment := Moment(columns, moment, rows.stop - rows.start))

    def values_in(self, interval: int, places: Ints | slice, first: int) -> dict[str, Column]:
        """All that an expression can name, for some of the interval's people in a trial that began in `first`."""
        rows = self.spans[interval]
        columns = {name: column.holding(column.values[places]) for name, column in self.baseline.items()}
        columns |= {name: column.holding(column.values[rows][places]) for name, column in self.columns.items()}
        return columns | self.clocks(interval, first) | {OWN_TREATMENT: columns[self.treatment]}

    def clocks(self, interval: int, first: int) -> dict[str, Column]:
        times = self.grid.times
        since = np.copysign(times[abs(interval - first)], interval - first)
        return {TIME: Column(np.array(times[interval])), SINCE_THE_START: Column(np.array(since))}

    @lazy
    def offsets(self) -> Ints:
        """A person's row in an interval is this plus their place."""
        return np.array([rows.start for rows in self.spans])

    @lazy
    def is_at_visit(self) -> Flags:
        """Where visits are irregular, whether a row begins with new values of the covariates. Otherwise all do."""
        return self.columns[AT_VISIT].values == 1 if self.has_irregular_visits else np.ones(len(self), bool)

    @lazy
    def is_treated_at_visits(self) -> bool:
        """Whether visits are irregular, and no one's treatment ever changes between them."""
        if not (self.has_strategies and self.has_irregular_visits):
            return False
        given, is_between = self.columns[self.treatment].values, ~self.is_at_visit
        return bool(is_between.any() and (given == self.earlier(given))[is_between].all())

    def evaluate(self, expression: Expression, node: ast.expr, notices: list[Notice], ahead: int = 0) -> Column:
        values = np.empty(len(self))
        for moment, rows in zip(self.moments(ahead=ahead), self.spans, strict=True):
            column = moment.value(expression, node, notices)
            values[rows] = column.values
        return replace(column, values=values)

    def earlier(self, values: Floats) -> Floats:
        """Those of each person's last row; NaN in the first interval."""
        pairs = (values[before][: after.stop - after.start] for before, after in pairwise(self.spans))
        return np.concatenate([np.full(len(self.people), np.nan), *pairs])

    def by_interval(self, values: Floats | Flags) -> Floats:
        """Sums over each interval's rows."""
        return np.bincount(self.interval, values, self.grid.intervals).astype(np.float64)


def build_person_periods(
    cohort: Cohort, person_time: PersonTime, treatment: str, used: Sequence[str]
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
        is_new=is_new,
    )
    periods = replace(periods, is_measured={name: _when_measured(periods, name) for name in columns})
    if visits.is_irregular and columns.keys() - {treatment}:
        periods = _with_visits(periods)
    return periods


def _with_visits(periods: PersonPeriods) -> PersonPeriods:
    """Whether an interval begins with a visit is then the first of its covariates."""
    covariates = (name for name in periods.columns if name != periods.treatment)
    at_visit = np.any(
        [periods.is_new[name] & periods.is_measured[name][periods.interval] for name in covariates], axis=0
    )
    at_visit |= periods.interval == 0
    return replace(
        periods,
        baseline={**periods.baseline, AT_VISIT: Column(np.ones(len(periods.people)))},
        columns={AT_VISIT: Column(at_visit.astype(np.float64)), **periods.columns},
        is_measured={**periods.is_measured, AT_VISIT: periods.by_interval(at_visit) > 0},
        has_irregular_visits=True,
    )


def _when_measured(periods: PersonPeriods, name: str) -> Flags:
    """Not in an interval in which no one has a new value, nor in one for which the file merely repeats the last."""
    values, is_later = periods.columns[name].values, periods.interval > 0
    changes = periods.by_interval((values != periods.earlier(values)) & is_later)
    rows = periods.by_interval(is_later)
    is_repeated = (changes == 0) & (rows * changes.sum() > _SURE_CHANGES * rows[changes > 0].sum())
    return np.asarray((periods.by_interval(periods.is_new[name]) > 0) & ~is_repeated)
