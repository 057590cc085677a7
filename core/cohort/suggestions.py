"""Guesses at a set-up from the columns' names and contents. They are offered to the user, and never applied here."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

from core.cohort.arms import MAX_ARMS
from core.cohort.histories import Status
from core.cohort.overview import ColumnFacts
from core.cohort.standards import flags_censoring
from core.common import label
from core.spec.analysis_tables import Level

Facts = Mapping[str, ColumnFacts]

# Patterns for names in lower case, the most telling first.
_TIME = (r"^(time|futime|follow.?up)$", r"time|follow|^fu(_|$)|duration|surv", r"(^|_)(day|week|month|year)s($|_)")
_STATUS = (r"^(status|event|outcome|cause)$", r"status|event|outcome|cause", r"dead|death|died|fail|cens|cnsr")
_TREATMENT = (
    r"^(rx|trt|arm|treat|treated|treatment)$",
    r"treat|therapy|expos|(^|_)(rx|trt|tx|arm)",
    r"group|drug|interv",
)
_CENSORED = r"^(alive|censor|lost|withdr|ongoing|no event|event.free|none$)"
_REFERENCE = (r"placebo", r"control|standard|usual|sham|^obs", r"^(no|none|false|0|untreated|unexposed)( |$)")


def rival_times(facts: Facts) -> list[str]:
    """Several time columns usually belong to different events, and pairing one with another's status is wrong."""
    names = [name for name in facts if re.search(_TIME[1], name.lower()) and _could_be_time(facts[name])]
    return names if len(names) > 1 else []


def suggest_time(facts: Facts) -> str:
    return "" if rival_times(facts) else _best(facts, _TIME, _could_be_time)


def suggest_status(facts: Facts) -> str:
    return "" if rival_times(facts) else _best(facts, _STATUS, lambda column: len(column.counts) >= 2)


def suggest_treatment(facts: Facts) -> str:
    return _best(facts, _TREATMENT, lambda column: 2 <= column.distinct <= MAX_ARMS)


def suggest_unit(time_column: str, facts: Facts) -> str:
    if time_column in facts and (unit := facts[time_column].column.unit):
        return "days" if unit == "seconds" else unit
    return next((f"{unit}s" for unit in ("day", "week", "month", "year") if unit in time_column.lower()), "")


def suggest_reference(levels: Sequence[Level]) -> Level:
    matches = (level for pattern in _REFERENCE for level in levels if re.search(pattern, label(level).lower()))
    return next(matches, levels[0])


def suggest_roles(name: str, levels: Collection[Level], chosen: Mapping[Level, Status]) -> dict[Level, Status]:
    """Roles for values that have none. Which of several causes is of interest is never guessed from text."""
    if flags_censoring(name) and not chosen:
        # By CDISC's standard, every code above 0 is a reason for censoring.
        is_flag = len(levels) == 2 or "cnsr" in name.lower()
        events = [level for level in levels if label(level).lower() in ("0", "false", "no", "n")]
        if is_flag and events:
            return {level: Status.EVENT if level in events else Status.CENSORED for level in levels}
    if re.search("cens|cnsr", name.lower()):
        return {}  # such columns are coded both ways round
    roles = {level: Status.CENSORED for level in levels if level == 0 or re.search(_CENSORED, label(level).lower())}
    roles |= chosen
    if Status.CENSORED in roles.values():
        rest = [level for level in levels if level not in roles]
        if Status.EVENT not in roles.values() and (len(rest) == 1 or 1 in rest):
            roles[rest.pop(0 if len(rest) == 1 else rest.index(1))] = Status.EVENT
        if Status.EVENT in roles.values():
            roles |= dict.fromkeys(rest, Status.COMPETING)
    return {level: role for level, role in roles.items() if level not in chosen}


def _could_be_time(column: ColumnFacts) -> bool:
    return column.is_numeric and column.smallest >= 0 and column.distinct > 2


def _best(facts: Facts, patterns: Sequence[str], fits: Callable[[ColumnFacts], bool]) -> str:
    names = (name for pattern in patterns for name in facts if re.search(pattern, name.lower()) and fits(facts[name]))
    return next(names, "")
