"""Indicators of censoring, the competing event and the event in each interval: in person-time rows, or side by side."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from core.cohort.histories import ROLES, Histories, Status
from core.cohort.layouts.clock import read_times
from core.cohort.layouts.indicators import read_indicator, roles_by_name
from core.cohort.layouts.layout import Layout, after_first, first_and_last
from core.cohort.layouts.wide_names import columns_of
from core.cohort.persons import Persons
from core.common import Flags, Floats, InputError, Ints, Notice, Table, note, quoted, warning
from core.spec.analysis import Analysis

# What an interval's indicators say, besides a Status.
_CONFLICT, _CONTINUES, _PARTIAL, _BLANK = range(3, 7)
_EACH_ONCE = "Each person needs every interval once, from entry to the end of follow-up."
_ROUNDING = 0.06  # of a step: twelfths of a year are seldom written in full


class _Intervals(Layout):
    def _codes(self, rows: Table, roles: Mapping[str, Status]) -> NDArray[np.int8]:
        flags = {name: read_indicator(rows, name, role, self.outcome) for name, role in roles.items()}
        blanks = np.sum([np.isnan(values) for values in flags.values()], axis=0)
        codes = np.where(blanks == len(flags), _BLANK, np.where(blanks > 0, _PARTIAL, _CONTINUES)).astype(np.int8)
        has = {role: np.zeros(len(rows), bool) for role in Status}
        for name, role in roles.items():
            has[role] |= flags[name] == 1
            codes[has[role]] = role
        codes[has[Status.EVENT] & has[Status.COMPETING]] = {"event": Status.EVENT, "competing": Status.COMPETING}.get(
            self.outcome.ties or "", _CONFLICT
        )
        codes[has[Status.CENSORED] & (has[Status.EVENT] | has[Status.COMPETING])] = _CONFLICT
        return codes

    def _number(self, times: Floats, key: str, notices: list[Notice]) -> tuple[Ints, float]:
        """The interval from 0 that each time stands for, and the intervals' length."""
        distinct = np.unique(times)
        gaps = np.diff(distinct)
        step = float(gaps[gaps > 1e-9 * distinct[-1]].min(initial=np.inf))
        step = float(distinct[0]) or 1.0 if np.isinf(step) else step
        for time in distinct[distinct > 0]:  # each later time pins the step down further
            step = float(time / max(round(time / step), 1))
        width = self.analysis.follow_up.width
        is_rounded = np.abs(distinct / step - np.round(distinct / step)).max() > 1e-7
        tolerance = _ROUNDING * step / max(distinct[-1], step) if is_rounded else 1e-4
        rounder = [width / max(round(width / step), 1)] if width else []
        rounder += [1 / 12, 365.25 / 12, 7 / 365.25, 1 / 3, 1 / 6] * int(is_rounded)
        step = next((each for each in rounder if abs(each / step - 1) < tolerance), step)
        step = float(f"{step:.14g}")
        if (off := np.abs(distinct / step - np.round(distinct / step)) > _ROUNDING).any() or distinct[-1] / step > 1e6:
            problem = f"The intervals must be equal and counted from 0, but one has the time {distinct[off.argmax()]:g}"
            raise InputError(f"{problem}. For other intervals, use counting-process rows.", key)
        marks = self.outcome.marks or ("start" if distinct[0] == 0 else "end")
        if self.outcome.marks is None and distinct[0] > 1.5 * step:
            raise InputError(
                f"The first interval has the time {distinct[0]:g}. Say if that is its start or its end (marks).",
                "outcome.marks",
            )
        if self.outcome.marks is None:
            first = f"The first runs from 0 to {step:g}."
            notices.append(note("marks", f"Each interval's time was taken as its {marks} (marks). {first}"))
        return np.round(times / step).astype(np.intp) - (marks == "end"), step

    def _check_first_interval(self, time: float, endings: Ints, least: float) -> None:
        """Time 0 can be a baseline visit, at which next to nothing happens. As an interval it would delay all."""
        usual = endings[1:4].mean() if len(endings) > 1 else 0
        if time == 0 and self.outcome.marks is None and usual >= least and endings[0] <= usual / 5:
            raise InputError(
                "Next to nothing happens at time 0, which may be the baseline or the first interval. Say if the "
                'numbers are the intervals\' ends, after a baseline, or their starts (marks = "end" or "start").',
                "outcome.marks",
            )

    def _histories(
        self,
        persons: Persons,
        cells: tuple[Ints, Ints, NDArray[np.int8]],
        step: float,
        to_rows: Callable[[Ints], Ints],
        notices: list[Notice],
    ) -> Histories:
        """`cells` hold the person, interval and code of each one up to the end of follow-up, in order."""
        person, interval, codes = cells

        def refuse(which: Flags, problem: str, remedy: str, key: str = "outcome.event") -> None:
            persons.refuse(to_rows(np.flatnonzero(which)), problem, remedy, key)

        refuse(
            codes == _CONFLICT,
            "Two indicators are 1 in the same interval",
            "Correct them or, if they are the event and the competing event, say which counts (ties).",
            "outcome.ties",
        )
        refuse(
            codes == _PARTIAL,
            "An indicator is blank in an interval in which follow-up does not end",
            "Fill it in, or mark the interval as censored.",
        )
        refuse(
            (interval < 0) & (codes < _CONFLICT),
            "Follow-up ends in an interval that ends at time 0",
            'Leave out these people with the row filter or, if the times are starts, say so (marks = "start").',
            "outcome.marks",
        )
        seen = np.flatnonzero((codes != _BLANK) & (interval >= 0))
        skips = (np.diff(person[seen]) == 0) & (np.diff(interval[seen]) > 1)
        persons.refuse(to_rows(seen[1:][skips]), "Intervals leave a gap", _EACH_ONCE, "outcome.time")

        entry, end, status = np.ones(len(persons)), np.zeros(len(persons)), np.full(len(persons), Status.CENSORED)
        first, last = (seen[ends] for ends in first_and_last(person[seen]))
        who = person[first]
        entry[who], end[who] = interval[first], interval[last] + (codes[last] != Status.CENSORED)
        status[who] = np.where(codes[last] == _CONTINUES, Status.CENSORED, codes[last])
        if len(who) < len(persons):
            blank = persons.name(persons.firsts[entry > end])
            notices.append(warning("no_intervals", f"Every indicator is blank for {blank}, who add no follow-up."))
        return Histories(entry * step, end * step, status, step)


class PersonTimeRows(_Intervals):
    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self.order_by = (self.outcome.time,)

    def gaps(self, rows: Table) -> dict[str, Flags]:
        return {self.outcome.time: rows.columns[self.outcome.time].missing}

    def follow(self, persons: Persons, notices: list[Notice]) -> Histories:
        times = read_times(persons, self.outcome.time, "outcome.time", self.analysis, notices)
        interval, step = self._number(times, "outcome.time", notices)
        codes = self._codes(persons.rows, roles_by_name(self.outcome))
        is_repeated = (np.diff(interval, prepend=0) == 0) & (np.diff(persons.of_row, prepend=-1) == 0)
        persons.refuse(is_repeated, "Intervals overlap", _EACH_ONCE, "outcome.time")
        later = after_first(codes <= _CONFLICT, persons.of_row)
        self.check_later_rows(persons, later & (codes != _BLANK), notices)
        codes[later] = _BLANK
        self._check_first_interval(times.min(), np.bincount(interval[codes <= _CONFLICT].clip(0), minlength=4), least=3)
        histories = self._histories(persons, (persons.of_row, interval, codes), step, lambda cells: cells, notices)
        # After a row for the baseline, each row is a visit, which ends the interval that it reports on.
        is_visit = bool((interval < 0).any())
        if is_visit and self.analysis.kind.is_time_varying:
            text = "There are rows for time 0, so each row's values count from its own time on, in the next interval."
            notices.append(note("visit_rows", text))
        return replace(histories, measured=np.where(later, np.nan, (interval + is_visit) * step))


class Wide(_Intervals):
    """Whatever stands after the end of follow-up, be it blank, 0 or carried forward, is passed over."""

    def __init__(self, analysis: Analysis, names: Collection[str]) -> None:
        super().__init__(analysis)
        self.roles: dict[float, dict[str, Status]] = {}
        self._notices: list[Notice] = []
        for stem, role in roles_by_name(self.outcome).items():
            for time, name in columns_of(stem, names, f"outcome.{ROLES[role]}", self._notices).items():
                self.roles.setdefault(time, {})[name] = role
        self.roles = dict(sorted(self.roles.items()))

    def gaps(self, rows: Table) -> dict[str, Flags]:
        return {}

    def follow(self, persons: Persons, notices: list[Notice]) -> Histories:
        blocks = list(self.roles.values())
        interval, step = self._number(np.array(list(self.roles)), "outcome.event", notices)
        self._check_blocks(interval, step, notices)
        codes = np.stack([self._codes(persons.rows, roles) for roles in blocks], axis=1)
        has_ended = np.logical_or.accumulate(codes <= _CONFLICT, axis=1)
        codes[:, 1:][has_ended[:, :-1]] = _BLANK
        self._check_first_interval(min(self.roles), (codes <= _CONFLICT).sum(axis=0), least=0)
        notices += self._notices
        person, block = np.nonzero(codes != _BLANK)
        cells = person, interval[block], codes[person, block]
        return self._histories(persons, cells, step, lambda cells: person[cells], notices)

    def _check_blocks(self, interval: Ints, step: float, notices: list[Notice]) -> None:
        times = np.array(list(self.roles))
        if (np.diff(interval) != 1).any():
            lacking = times[:-1][np.diff(interval) != 1][0] + step
            remedy = "Add them or, for unequal intervals, use counting-process rows."
            raise InputError(f"There are no columns for the time {lacking:g}. {remedy}", "outcome.event")
        for role, key in ROLES.items():
            lacking_times = [f"{time:g}" for time, roles in self.roles.items() if role not in roles.values()]
            if getattr(self.outcome, key) and lacking_times:
                text = f"There is no column of '{getattr(self.outcome, key)[0]}' for {quoted(lacking_times, 4)}"
                notices.append(warning("absent_columns", f"{text}, so it is taken as 0 there."))
