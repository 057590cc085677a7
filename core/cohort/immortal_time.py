"""Arms that are told apart by something that happens after time 0. The treated then had to survive until it did."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.cohort.histories import Histories
from core.cohort.layouts.catalogue import outcome_columns
from core.cohort.layouts.clock import read_times
from core.cohort.persons import Persons
from core.common import Flags, Floats, InputError, Ints, Kind, Notice, Remedy, Table, label, warning
from core.spec.analysis import Analysis
from core.spec.analysis_tables import DEFAULT_ESTIMATORS
from core.spec.common_rules import CommonRules
from core.spec.specification import sources_of

_OF_A_START = re.compile(
    r"start|begin|began|first|init|wait|delay|until|(?:time|days?|weeks?|months?|years?|t)[\W_]?to(?![a-z]{2,}l)"
)
_OF_A_TIME = re.compile(r"time|date|day|week|month|year|(?<![a-z])(?:dt|t)(?![a-z])|dt$")
_OF_NO_START = re.compile(
    r"stop|(?<![a-z])end|end(?![a-z])|last|dur|length|disc|dose|(?<![a-z])(?:age(?![a-z])|on[\W_])|stay|total"
)
_NEARLY_ALL, _FEW, _FEWEST_PEOPLE = 0.9, 0.03, 10
_SURE = 7  # so many values would come after the end of follow-up by chance, and next to none do


def immortal_time(people: Table, arm: Ints, histories: Histories, analysis: Analysis) -> Iterator[Notice]:
    treatment = analysis.treatment.column
    sources = sources_of([treatment], analysis.derive) - {treatment}
    others = {treatment, analysis.data.id, *outcome_columns(analysis, people.columns)}
    for name in sorted(people.columns.keys() - others, key=lambda name: (name not in sources, name)):
        column = people.columns[name]
        if column.is_factor or (_OF_NO_START.search(name.lower()) and not _OF_A_START.search(name.lower())):
            continue
        is_filled = ~column.missing & ((column.values != 0) | column.missing.any())
        shares = np.bincount(arm, is_filled) / np.bincount(arm)
        is_of_one_side = shares.max() >= _NEARLY_ALL and shares.min() <= _FEW
        is_treated = is_filled & (shares[arm] >= _NEARLY_ALL)
        if not (is_of_one_side or name in sources) or is_treated.sum() < _FEWEST_PEOPLE:
            continue
        if len(np.unique(column.values[is_treated])) < 3:
            continue
        starts = _as_times(people, name, analysis)
        if starts is not None and _fall_within(name, starts, is_treated, histories, column.kind is Kind.DATE):
            # Those who start too late for the treated arm can rightly have a start too.
            yield _found(
                name,
                name in sources,
                starts[is_treated],
                histories.entry[is_treated],
                arm,
                bool(column.missing.any()),
                analysis,
            )
            return
        if (
            is_of_one_side
            and (starts is None or column.kind is not Kind.DATE)
            and _seems_a_start(name, people, is_treated, starts)
        ):
            yield warning(
                "immortal_time", f"{_seen(name, name in sources)} If that is after time 0, {_HARM} {_CURE}", column=name
            )
            return


_HARM = "the treated had to survive until then, and even a useless treatment looks protective. This is immortal time."
_CURE = "Give it as the treatment's start, on the clock of follow-up, and compare strategies with a grace period."


def _as_times(people: Table, name: str, analysis: Analysis) -> Floats | None:
    """None if it is on another clock than follow-up."""
    with suppress(InputError):
        return read_times(Persons.single(people, ""), name, "", analysis, [], may_precede=True)
    return None


def _fall_within(name: str, starts: Floats, is_treated: Flags, histories: Histories, is_date: bool) -> bool:
    own, exits = starts[is_treated], histories.time[is_treated]
    if (own > histories.entry[is_treated]).mean() < 1 - _NEARLY_ALL:
        return False
    late = int((own > exits).sum())
    if is_date or (_OF_A_START.search(name.lower()) and _OF_A_TIME.search(name.lower())):
        return late <= (1 - _NEARLY_ALL) * len(own)
    by_chance = np.searchsorted(np.sort(histories.time), own).sum() / len(histories.time)
    among_the_treated = np.searchsorted(np.sort(exits), own).sum() / len(exits)
    is_named = bool(_OF_A_START.search(name.lower()) or _OF_A_TIME.search(name.lower()))
    return bool(
        late <= _FEW * (expected := by_chance if is_named else among_the_treated)
        and expected >= (1 if is_named else _SURE)
    )


def _seems_a_start(name: str, people: Table, is_treated: Flags, starts: Floats | None) -> bool:
    """Where its values cannot be held against follow-up."""
    column = people.columns[name]
    if column.kind is not Kind.DATE:
        is_named = _OF_A_START.search(name.lower()) and _OF_A_TIME.search(name.lower())
        return bool(is_named and (column.values[is_treated] > 0).mean() > 1 - _NEARLY_ALL and starts is None)
    dates = (own for own in people.columns.values() if own.kind is Kind.DATE and not own.missing.any())
    return not any((own.values[is_treated] == column.values[is_treated]).mean() > _NEARLY_ALL for own in dates)


def _seen(name: str, is_source: bool) -> str:
    how = (
        f"The treatment is computed from '{name}', which"
        if is_source
        else f"'{name}' is filled just for the treated, and"
    )
    return f"{how} looks like the time of its start."


def _found(
    name: str, is_source: bool, starts: Floats, entries: Floats, arm: Ints, has_blanks: bool, analysis: Analysis
) -> Notice:
    is_later, unit = starts > entries, analysis.follow_up.unit
    wait = f"{np.median((starts - entries)[is_later]):.3g} {unit}".strip()
    text = f"{_seen(name, is_source)} For {is_later.mean():.0%} of them that is after follow-up began, typically by "
    text += f"{wait}. So {_HARM} "
    if entries.any() or arm.max() > 1 or not has_blanks:
        return warning("immortal_time", text + _CURE, column=name)
    grace = float(f"{np.quantile(starts[is_later], 0.5):.1g}")
    text += "Emulate a trial of never starting against starting within a grace period, such as "
    text += f"{label(grace)} {unit}".strip()
    return warning("immortal_time", text, _as_a_target_trial(name, grace, analysis), ".", column=name)


def _as_a_target_trial(start: str, grace: float, analysis: Analysis) -> Remedy:
    rules, estimate = CommonRules(analysis.treatment.column, 0, 1), analysis.estimate
    changes: dict[str, int | str | tuple[int | str, ...]] = {"treatment.reference": 0, "treatment.active": (1,)}
    changes |= {
        f"strategies.{name}": rule
        for name, rule in (rules.never_start(), rules.start_within(grace, analysis.follow_up.unit))
    }
    # What strategies cannot have.
    for key, value, is_needed in (
        ("estimate.estimators", DEFAULT_ESTIMATORS, not {*estimate.estimators} <= {*DEFAULT_ESTIMATORS}),
        ("estimate.population", "everyone", estimate.population != "everyone"),
        ("estimate.trim", (), estimate.trim),
        ("estimate.question", "total", estimate.question == "separable"),
        ("models.form", "adaptive", analysis.is_learned),
        ("bootstrap.method", "resample", analysis.uses_influence),
        ("follow_up.closed", "right", analysis.follow_up.closed != "right"),
    ):
        changes |= {key: value} if is_needed else {}
    more = tuple(Remedy("", key, value) for key, value in changes.items())
    return replace(Remedy("Emulate a target trial", "treatment.start", start), more=more)
