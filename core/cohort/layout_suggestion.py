"""A guess at how a file records follow-up. It is offered to the user, and never applied here."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from core.cohort.cohort import ID_NAME
from core.cohort.layouts.wide_names import wide_stems
from core.cohort.overview import ColumnFacts
from core.cohort.suggestions import Facts, rival_times, suggest_status, suggest_time
from core.common import Kind, listed, rank_rows

_ROLE_NAMES = {"event": "y|event|outcome", "competing": "d|comp(eting)?", "censored": "c|cens(or(ed)?)?"}
_INTERVAL = "t?_?stop|time2?|end|k|t0?|interval|period|visit|(day|week|month|year)s?"
_GLANCE = 5000
_DEATH = r"dea[dt]|died|mort"


@dataclass(frozen=True)
class LayoutSuggestion:
    text: str
    outcome: dict[str, object]
    id: str = ""


def could_be_indicator(column: ColumnFacts) -> bool:
    return column.distinct <= 2 and column.column.kind is not Kind.DATE


def suggest_id(facts: Facts) -> str:
    return next(filter(ID_NAME.fullmatch, facts), "")


def suggest_layout(facts: Facts) -> LayoutSuggestion | None:
    """Nothing for a plain time and status."""
    return _wide(facts) or _several_rows(facts) or _each_event(facts) or _dates(facts)


def _named(names: Iterable[str], pattern: str) -> str:
    return next((name for name in names if re.fullmatch(pattern, name.lower())), "")


def _roles(names: list[str]) -> dict[str, str]:
    roles = {role: name for role, pattern in _ROLE_NAMES.items() if (name := _named(names, pattern))}
    return roles if "event" in roles else {}


def _describe(roles: dict[str, str]) -> str:
    meanings = {"event": "the event", "competing": "the competing event", "censored": "censoring"}
    return listed([f"‘{name}’ for {meanings[role]}" for role, name in roles.items()])


def _wide(facts: Facts) -> LayoutSuggestion | None:
    stems = [
        stem
        for stem, names in wide_stems(facts).items()
        if len(names) > 1 and all(could_be_indicator(facts[name]) for name in names)
    ]
    if roles := _roles(stems):
        return LayoutSuggestion(f"columns for each interval, with {_describe(roles)}", {"layout": "wide", **roles})
    return None


def _several_rows(facts: Facts) -> LayoutSuggestion | None:
    person = suggest_id(facts)
    if not person or facts[person].distinct + facts[person].missing == len(facts[person].column.values):
        return None
    start, stop = _named(facts, "t?_?start|time1|begin"), _named(facts, "t?_?stop|time2|end")
    roles = _roles([name for name in facts if could_be_indicator(facts[name])])
    status = suggest_status(facts)
    if start and stop and status and len(roles) < 2:
        text = f"rows from ‘{start}’ to ‘{stop}’ for each ‘{person}’, ending as ‘{status}’ says"
        return LayoutSuggestion(
            text, {"layout": "counting-process", "start": start, "time": stop, "status": status}, person
        )
    ids = facts[person].column.values[:_GLANCE]
    counters = (name for name in [*filter(None, [stop]), *facts] if re.fullmatch(_INTERVAL, name.lower()))
    distinct = (
        name
        for name in counters
        if rank_rows([ids, facts[name].column.values[: len(ids)]], len(ids)).max() == len(ids) - 1
    )
    if roles and (time := next(distinct, "")):
        text = f"a row for each ‘{person}’ and ‘{time}’, with {_describe(roles)}"
        return LayoutSuggestion(text, {"layout": "person-time", "time": time, **roles}, person)
    return None


def _each_event(facts: Facts) -> LayoutSuggestion | None:
    """Two times, each beside its indicator, of which one is for death."""
    names, times = list(facts), rival_times(facts)
    for side in (1, -1) if len(times) == 2 else ():
        pairs = {names[(names.index(time) + side) % len(names)]: time for time in times}
        deaths = [name for name in pairs if re.search(_DEATH, name.lower())]
        if len(deaths) == 1 and all(could_be_indicator(facts[name]) for name in pairs):
            (event,) = pairs.keys() - deaths
            text = f"the event is ‘{event}’ at ‘{pairs[event]}’, and ‘{deaths[0]}’ at ‘{pairs[deaths[0]]}’ competes"
            return LayoutSuggestion(
                text, {"layout": "events", "indicators": pairs, "event": event, "competing": deaths}
            )
    return None


def _dates(facts: Facts) -> LayoutSuggestion | None:
    dates = [name for name in facts if facts[name].column.kind is Kind.DATE]
    origin = _named(dates, ".*(entry|enter|start|rand|enrol|index|baseline|inclu|diagnos).*")
    end = _named((name for name in dates if name != origin), ".*(exit|end|stop|last|left|follow).*")
    if not origin or not end or suggest_time(facts):
        return None
    status = suggest_status(facts)
    text = f"follow-up runs from ‘{origin}’ to ‘{end}’" + (f", and ‘{status}’ says how it ended" if status else "")
    return LayoutSuggestion(text, {"layout": "dates", "origin": origin, "time": end, "status": status})
