"""Arms that are told apart by something that happens after time 0. The treated then had to survive until it did."""

import re
from contextlib import suppress

import numpy as np

from core.cohort.histories import Histories
from core.cohort.layouts.catalogue import outcome_columns
from core.cohort.layouts.clock import read_times
from core.cohort.persons import Persons
from core.common import Floats, InputError, Ints, Kind, Notice, Table, label, warning
from core.spec.analysis import Analysis
from core.spec.common_rules import CommonRules
from core.spec.emulation import as_a_target_trial
from core.spec.specification import sources_of

_UNIT = "time|day|week|month|year"
_OF_A_START = re.compile(rf"start|begin|began|first|init|wait|delay|until|(?:{_UNIT})s?[\W_]?to(?!tal)")
_OF_A_TIME = re.compile(rf"{_UNIT}|date|wait|(?<![a-z])t(?![a-z])|dt$")
_OF_AN_END = re.compile(r"stop|(?<![a-z])end|end(?![a-z])|last|dur|length|disc|stay|total|(?<![a-z])on[\W_]")
_OF_NO_TIME = re.compile(r"dose|(?<![a-z])age(?![a-z])")
_NEARLY_ALL, _SOME, _FEW, _FEWEST_PEOPLE = 0.9, 0.1, 0.03, 10
# So many values would come after the end of follow-up by chance, and next to none do.
_SURE, _SURE_OF_A_TIME = 7, 4
_HARM = "the treated had to survive until then, and even a useless treatment looks protective. This is immortal time."
_CURE = "Give the treatment's start, on the clock of follow-up and blank for never, and compare strategies."


def immortal_time(people: Table, arm: Ints, histories: Histories, analysis: Analysis) -> list[Notice]:
    """For one column alone: by choice, one that the remedy can use."""
    treatment = analysis.treatment.column
    sources = sources_of([treatment], analysis.derive)
    names = people.columns.keys() - {treatment, analysis.data.id, *outcome_columns(analysis, people.columns)}
    names = {name for name in names if not people.columns[name].is_factor and not _OF_NO_TIME.search(name.lower())}
    suspects = (_Suspect(name, name in sources, people, arm, histories, analysis) for name in sorted(names))
    found = filter(None, (suspect.notice() for suspect in suspects))
    return sorted(found, key=lambda notice: (not notice.remedies, notice.facts["column"] not in sources))[:1]


class _Suspect:
    def __init__(
        self, name: str, is_source: bool, people: Table, arm: Ints, histories: Histories, analysis: Analysis
    ) -> None:
        self._name, self._is_source, self._people, self._analysis = name, is_source, people, analysis
        self._column, self._histories, self._arms = people.columns[name], histories, int(arm.max()) + 1
        is_filled = ~self._column.missing if self._column.missing.any() else self._column.values != 0
        shares = np.bincount(arm, is_filled) / np.bincount(arm)
        self._is_one_sided = shares.max() >= _NEARLY_ALL and shares.min() <= _FEW
        self._is_treated = is_filled & (shares[arm] >= _NEARLY_ALL)
        word = name.lower()
        self._says_time, self._says_start = bool(_OF_A_TIME.search(word)), bool(_OF_A_START.search(word))
        self._says_end = bool(_OF_AN_END.search(word)) and not self._says_start

    def notice(self) -> Notice | None:
        """The end of a treatment tells the arms apart only if they are computed from it."""
        if not (self._is_source or (self._is_one_sided and not self._says_end)):
            return None
        if self._is_treated.sum() < _FEWEST_PEOPLE or len(np.unique(self._column.values[self._is_treated])) < 3:
            return None
        starts, entries = self._as_times(), self._histories.entry[self._is_treated]
        if starts is not None and (starts > entries).mean() < _SOME:
            return None
        if starts is not None and self._fall_within_follow_up(starts):
            return self._found(starts, entries)
        if self._is_one_sided and self._seems_on_another_clock():
            return warning("immortal_time", f"{self._seen} If that is after time 0, {_HARM} {_CURE}", column=self._name)
        return None

    def _as_times(self) -> Floats | None:
        """Those of the treated; None if they cannot be held against follow-up."""
        with suppress(InputError):
            times = read_times(Persons.single(self._people, ""), self._name, "", self._analysis, [], may_precede=True)
            return times[self._is_treated]
        return None

    def _fall_within_follow_up(self, starts: Floats) -> bool:
        exits = self._histories.time[self._is_treated]
        if self._column.kind is Kind.DATE:
            return True
        late = int((starts > exits).sum())
        if self._says_start and self._says_time:
            return late <= _SOME * len(starts)
        # Without a name to go by, a small dose must not pass for a time just because the treated live long.
        others = np.sort(self._histories.time if self._says_time or self._says_start else exits)
        by_chance = np.searchsorted(others, starts).sum() / len(others)
        return bool(by_chance >= (_SURE_OF_A_TIME if self._says_time else _SURE) and late <= _FEW * by_chance)

    def _seems_on_another_clock(self) -> bool:
        values = self._column.values[self._is_treated]
        if self._column.kind is not Kind.DATE:
            return self._says_start and self._says_time and bool((values > 0).mean() > _SOME)
        dates = (own for own in self._people.columns.values() if own.kind is Kind.DATE and not own.missing.any())
        return not any((own.values[self._is_treated] == values).mean() > _NEARLY_ALL for own in dates)

    @property
    def _seen(self) -> str:
        if self._is_source:
            return f"The treatment is computed from '{self._name}', which looks like a time during follow-up."
        return f"'{self._name}' is filled just for the treated, and looks like the time of the treatment's start."

    def _found(self, starts: Floats, entries: Floats) -> Notice:
        analysis, waits = self._analysis, (starts - entries)[starts > entries]
        unit, usual = analysis.follow_up.unit, float(np.median(waits))
        text = f"{self._seen} For {len(waits) / len(starts):.0%} of the treated it is after follow-up began, "
        text += f"typically by {usual:.3g} {unit}".strip() + f". So {_HARM} "
        if self._histories.entry.any() or self._arms > 2 or self._says_end or not self._column.missing.any():
            return warning("immortal_time", text + _CURE, column=self._name)
        grace, rules = float(f"{usual:.1g}"), CommonRules(analysis.treatment.column, 0, 1)
        text += f"Emulate a trial of never starting against starting within some time, such as {label(grace)} {unit}"
        remedy = as_a_target_trial(analysis, self._name, dict([rules.never_start(), rules.start_within(grace, unit)]))
        return warning("immortal_time", text.strip(), remedy, ".", column=self._name)
