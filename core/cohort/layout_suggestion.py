"""A guess at how a file records follow-up. It is offered to the user, and never applied here."""

import re
from dataclasses import dataclass

from core.cohort.layouts.wide_names import wide_stems
from core.cohort.overview import ColumnFacts
from core.cohort.standards import ENDPOINTS, STSET, find_column
from core.cohort.suggestions import Facts, rival_times, suggest_status, suggest_time
from core.common import Kind, listed, rank_rows
from core.common.days import time_unit
from core.common.spelling import ID_NAME
from core.spec.expressions.syntax import as_literal, quote_name

_ROLE_NAMES = {"event": "y|event|outcome", "competing": "d|comp(eting)?", "censored": "c|cens(or(ed)?)?"}
_INTERVAL = "t?_?stop|time2?|end|k|t0?|interval|period|visit|(day|week|month|year)s?"
_GLANCE = 5000
_DEATH = r"dea[dt]|died|mort"


@dataclass(frozen=True)
class LayoutSuggestion:
    text: str
    outcome: dict[str, object]
    id: str = ""
    keep: str = ""
    unit: str = ""


def could_be_indicator(column: ColumnFacts) -> bool:
    return column.distinct <= 2 and column.column.kind is not Kind.DATE


def suggest_id(facts: Facts) -> str:
    return next(filter(ID_NAME.fullmatch, facts), "")


def suggest_layout(facts: Facts) -> LayoutSuggestion | None:
    """Nothing for a plain time and status."""
    return (
        _cdisc(facts)
        or _stset(facts)
        or _forms(facts)
        or _wide(facts)
        or _several_rows(facts)
        or _each_event(facts)
        or _dates(facts)
    )


def _cdisc(facts: Facts) -> LayoutSuggestion | None:
    time, status, endpoint = find_column(facts, "aval"), find_column(facts, "cnsr"), find_column(facts, *ENDPOINTS)
    if not (time and status and 0 in facts[status].counts):
        return None
    text, keep = f"a CDISC table, with the time in ‘{time}’ and the event where ‘{status}’ is 0", ""
    if endpoint and len(levels := list(facts[endpoint].counts)) > 1:
        level = "OS" if "OS" in levels else levels[0]
        keep = f"{quote_name(endpoint)} == {as_literal(level)}"
        text += f", for the endpoint ‘{level}’; the row filter can choose another"
    words = (word for name in ("avalu", "param") if (own := find_column(facts, name)) for word in facts[own].counts)
    units = {unit for word in words for part in re.findall(r"\w{3,}", str(word)) if (unit := time_unit(part))}
    outcome: dict[str, object] = {"layout": "time", "time": time, "status": status, "event": [0]}
    outcome["censored"] = sorted({1, *facts[status].counts} - {0})
    return LayoutSuggestion(text, outcome, find_column(facts, "usubjid"), keep, units.pop() if len(units) == 1 else "")


def _stset(facts: Facts) -> LayoutSuggestion | None:
    time, start, status, used = (find_column(facts, pattern) for pattern in STSET.values())
    if not (time and status):
        return None
    start = start if start and (facts[start].column.values > 0).any() else ""
    text = f"Stata’s stset, with follow-up {f'from ‘{start}’ ' if start else ''}to ‘{time}’ and the event in ‘{status}’"
    text += ", which counts any competing event as censoring"
    outcome = {"layout": "time", "time": time, "start": start, "status": status, "event": [1], "censored": [0]}
    keep = f"{quote_name(used)} == 1" if used and 0 in facts[used].counts else ""
    return LayoutSuggestion(text, dict(outcome), suggest_id(facts) if start else "", keep)


def _forms(facts: Facts) -> LayoutSuggestion | None:
    person = suggest_id(facts) or next(iter(facts), "")  # REDCap's first column is the record's id
    if not find_column(facts, "redcap_(event_name|repeat_instrument)") or facts[person].distinct == len(
        facts[person].column.values
    ):
        return None
    others = {name: own for name, own in facts.items() if not name.lower().startswith("redcap_")}
    plain = LayoutSuggestion("", {"layout": "time", "time": suggest_time(others), "status": suggest_status(others)})
    own = _each_event(others) or _dates(others) or plain
    parts = [f"a REDCap export, whose rows are merged by ‘{person}’", own.text]
    parts += [f"‘{name}’ is the {key}" for key in ("time", "status") if own is plain and (name := own.outcome[key])]
    return LayoutSuggestion("; ".join(filter(None, parts)), own.outcome, person)


def _roles(names: list[str]) -> dict[str, str]:
    roles = {role: name for role, pattern in _ROLE_NAMES.items() if (name := find_column(names, pattern))}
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
    start, stop = find_column(facts, "t?_?start|time1|begin"), find_column(facts, "t?_?stop|time2|end")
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
    origin = find_column(dates, ".*(entry|enter|start|rand|enrol|index|baseline|inclu|diagnos).*")
    end = find_column([name for name in dates if name != origin], ".*(exit|end|stop|last|left|follow).*")
    if not origin or not end or suggest_time(facts):
        return None
    status = suggest_status(facts)
    text = f"follow-up runs from ‘{origin}’ to ‘{end}’" + (f", and ‘{status}’ says how it ended" if status else "")
    return LayoutSuggestion(text, {"layout": "dates", "origin": origin, "time": end, "status": status})
