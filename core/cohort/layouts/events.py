"""A time and an indicator for each kind of event. The first that happened counts."""

import numpy as np

from core.cohort.histories import ROLES, Histories, Status
from core.cohort.layouts.clock import are_equal, read_entries, read_times
from core.cohort.layouts.indicators import read_indicator, roles_by_name
from core.cohort.layouts.layout import Layout
from core.cohort.persons import Persons
from core.common import Flags, Floats, Table
from core.common.messages import ImportSettingError, InputError, Notice, counted, import_setting, note, suggest, warning


class Events(Layout):
    def gaps(self, rows: Table) -> dict[str, Flags]:
        """The time of an event that did not happen may be blank, so long as something says when follow-up ended."""
        outcome = self.outcome
        gaps = {name: rows.columns[name].missing for name in (outcome.start, outcome.origin) if name}
        has_end = ~rows.columns[outcome.time].missing if outcome.time else np.zeros(len(rows), bool)
        has_event = np.zeros(len(rows), bool)
        for indicator, time in outcome.indicators.items():
            happened, is_blank = self._happened(rows, indicator), rows.columns[time].missing
            gaps[indicator] = np.isnan(happened)
            gaps[time] = gaps.get(time, False) | (is_blank & (happened == 1))
            has_end |= ~is_blank
            has_event |= happened == 1
        if not outcome.time and not has_end.all() and not (has_end & ~has_event).any():
            # Dropping these rows as incomplete would leave only the people who had an event.
            problem = "Those without an event have no time at all."
            raise InputError(f"{problem} Choose the column that holds their last contact.", "outcome.time")
        last = outcome.time or next(reversed(outcome.indicators.values()))
        return gaps | {last: gaps.get(last, False) | ~has_end}

    def follow(self, persons: Persons, notices: list[Notice]) -> Histories:
        outcome, roles = self.outcome, self._roles()
        first = {role: np.full(len(persons), np.inf) for role in Status}
        ends = [read_times(persons, outcome.time, "outcome.time", self.analysis, notices)] if outcome.time else []
        for indicator, name in outcome.indicators.items():
            times = read_times(persons, name, "outcome.indicators", self.analysis, notices)
            happened = self._happened(persons.rows, indicator) == 1
            if indicator == name and happened.all():
                text = f"'{name}' is its own indicator and is never blank, so that event happens to everyone."
                if (times == 0).mean() > 0.05:
                    raise ImportSettingError(
                        f"{text} If 0 means none, say so in {import_setting('missing_values')}.", "outcome.indicators"
                    )
                notices.append(warning("never_blank", f"{text} If it does not, choose its indicator."))
            first[roles[indicator]] = np.minimum(first[roles[indicator]], np.where(happened, times, np.inf))
            ends.append(np.where(happened, np.nan, times))

        time: Floats = np.minimum.reduce(list(first.values()))
        has_none, earliest_end = np.isinf(time), np.fmin.reduce(ends)
        is_event, is_competing = (are_equal(first[role], time) & ~has_none for role in (Status.EVENT, Status.COMPETING))
        self._report_ties(persons, is_event & is_competing, notices)
        is_event &= ~is_competing | (outcome.ties != "competing")
        status = np.where(is_event, Status.EVENT, np.where(is_competing, Status.COMPETING, Status.CENSORED))
        time = np.where(has_none, np.fmax.reduce(ends), time)
        is_unwatched = (earliest_end < time) & ~are_equal(earliest_end, time)
        if outcome.followed_until == "first":
            time, status = np.where(is_unwatched, earliest_end, time), np.where(is_unwatched, Status.CENSORED, status)
        elif is_unwatched.any() and outcome.followed_until is None:
            text = (
                f"For {counted(int(is_unwatched.sum()), 'person', 'people')}, follow-up for one kind of event ended "
                f"before that for another: {persons.name(is_unwatched)}. They count as free of it in between. To "
                'censor them instead, follow them until the first of the times (followed_until = "first").'
            )
            notices.append(warning("unequal_follow_up", text))
        return Histories(read_entries(persons, time, self.analysis, notices), time, status)

    def _happened(self, rows: Table, indicator: str) -> Floats:
        """A time that is its own indicator is blank where nothing happened."""
        if indicator == self.outcome.indicators[indicator]:
            return (~rows.columns[indicator].missing).astype(np.float64)
        return read_indicator(rows, indicator, self._roles()[indicator], self.outcome)

    def _roles(self) -> dict[str, Status]:
        roles, indicators = roles_by_name(self.outcome), self.outcome.indicators
        for name in roles.keys() - indicators.keys():
            raise InputError(f"'{name}' is no indicator. {suggest(name, indicators)}", f"outcome.{ROLES[roles[name]]}")
        for name in indicators.keys() - roles.keys():
            raise InputError(f"'{name}' has no role. Mark it as event, competing or censored.", "outcome.indicators")
        return roles

    def _report_ties(self, persons: Persons, tied: Flags, notices: list[Notice]) -> None:
        if tied.any():
            winner = "competing event" if self.outcome.ties == "competing" else "event"
            text = (
                f"{counted(int(tied.sum()), 'person', 'people')} had the event and the competing event at the same time"
            )
            notices.append(note("ties", f"{text}: {persons.name(tied)}. The {winner} counts (ties)."))
