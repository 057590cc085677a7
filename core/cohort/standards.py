"""Columns whose meaning a standard fixes: CDISC's time-to-event tables, Stata's stset, and flags for censoring."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from core.cohort.histories import Status
from core.cohort.persons import identify
from core.cohort.roles import assign_roles
from core.common import Column, Flags, Kind, Table
from core.common.days import time_unit
from core.common.messages import Notice, Remedy, Severity, counted, quoted, warning
from core.common.spelling import ID_NAME, TRUTH_WORDS, plain
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import as_literal, quote_name
from core.spec.specification import sources_of

# R writes an X before Stata's underscore.
STSET = {"time": "x?_t", "start": "x?_t0", "status": "x?_d", "used": "x?_st"}
ENDPOINTS = "paramcd", "param", "paramn"
_ENDPOINT_LIKE = r"(end.?point|param(eter)?)(.?(code|cd|name|type))?"
_CENSORING = re.compile(
    r"(?<!un)(?<!not)(?<!not[ _.])(?<!non)(?<!li)(cnsr|censor|censur|zensi|(?<![a-z])cens(?![a-z]))"
)
_BOTH_WAYS = re.compile(r"cens(?!or|ur)")  # many teaching data sets have 1 for an event in `cens`
_YES_OR_NO = TRUTH_WORDS | dict.fromkeys(("1", "ja", "oui", "si", "sí", "sì", "sim"), 1.0)
_YES_OR_NO |= dict.fromkeys(("0", "nein", "non", "nee", "nej", "nei", "não"), 0.0)
_MOST_BUTTONS = 3


def find_column(names: Collection[str], *patterns: str) -> str:
    return next((name for pattern in patterns for name in names if re.fullmatch(pattern, name.lower())), "")


def flags_censoring(name: str) -> bool:
    """Whether 1 in it most likely means censored."""
    return bool(_CENSORING.search(name.lower())) and not _BOTH_WAYS.search(name.lower())


def standard_warnings(rows: Table, analysis: Analysis) -> Iterator[Notice]:
    """Of a set-up that goes against what the analysed rows' columns mean."""
    yield from mixed_endpoints(rows, analysis)
    if analysis.outcome.has_status:
        yield from _censoring_as_event(rows, analysis)
        yield from _against_cdisc_unit(rows, analysis)
        yield from _against_stset(rows, analysis)
    elif analysis.kind.has_follow_up:
        for name in filter(flags_censoring, map(str, analysis.outcome.event)) if not analysis.outcome.happened else ():
            text = f"'{name}' is the event's indicator, but by its name 1 means censored. "
            yield warning(
                "censoring_flag", f"{text}If so, derive an indicator as {quote_name(name)} == 0, and use that."
            )


def mixed_endpoints(rows: Table, analysis: Analysis) -> Iterator[Notice]:
    others = rows.columns.keys() - analysis.outcome.named_columns().keys() - {analysis.treatment.column}
    name = find_column([each for each in rows.columns if each in others], *ENDPOINTS, _ENDPOINT_LIKE)
    if not name or len(values := np.unique((column := rows.columns[name]).values[~column.missing]).tolist()) < 2:
        return
    person = analysis.data.id or next(filter(ID_NAME.fullmatch, rows.columns), "")
    repeats = bool(person) and identify(rows.columns[person]).max() + 1 < len(rows)
    if name.lower() not in ENDPOINTS and not (repeats and not analysis.has_repeated_rows):
        return
    levels, keep = [column.level_of(value) for value in values], analysis.data.keep.strip()
    conditions = [f"{quote_name(name)} == {as_literal(level)}" for level in levels[:_MOST_BUTTONS]]
    first, *more = (
        Remedy(f"Keep {each}", "data.keep", f"({keep}) and {each}" if keep else each) for each in conditions
    )
    text = f"The rows mix {len(levels)} endpoints in '{name}': {quoted([*map(str, levels)], 6)}. "
    text += "Each row counts as a person, so people count several times. " if repeats else ""
    notice = warning("mixed_endpoints", f"{text}Keep one endpoint", first, ".", column=name)
    yield replace(notice, remedies=(*notice.remedies, *more))


def _says_yes(column: Column, rows: Flags) -> set[bool]:
    """What the rows say, of yes and no. Other words say neither."""
    values = np.unique(column.values[rows & ~column.missing]).tolist()
    words = [plain(column.label_of(value)) for value in values]
    if column.kind is Kind.TEXT or column.labels:
        return {bool(_YES_OR_NO[word]) for word in words if word in _YES_OR_NO}
    return {value > 0 for value in values}


def _censoring_as_event(rows: Table, analysis: Analysis) -> Iterator[Notice]:
    """The flag may be the status itself, or a column that it is derived from."""
    status = rows.columns[name := analysis.outcome.status]
    roles, _ = assign_roles(status, analysis.outcome)
    is_event, is_censored, problems = roles == Status.EVENT, roles == Status.CENSORED, {}
    events, censored = (np.unique(status.values[each & ~status.missing]).tolist() for each in (is_event, is_censored))
    if any(plain(status.label_of(each)) in ("censored", "censor") for each in events):
        problems[name] = "says 'censored' for those who here count as having the event"
    for source in sorted(sources_of([name], analysis.derive) & rows.columns.keys()):
        if re.fullmatch(STSET["status"], source.lower()):
            if (_says_yes(rows.columns[source], is_event), _says_yes(rows.columns[source], is_censored)) == (
                {False},
                {True},
            ):
                problems[source] = "marks the event with 1, as Stata's stset does, but here 1 counts as censored"
        elif _CENSORING.search(source.lower()):
            flag = rows.columns[source]
            if _says_yes(flag, is_event) == {True} and False in _says_yes(flag, is_censored):
                meaning = (
                    "by the CDISC standard 0 is the event, and 1 or more"
                    if "cnsr" in source.lower()
                    else "by its name 1"
                )
                problems[source] = f"may be the wrong way round: {meaning} means censored, but here 0 does"
    for source, problem in list(problems.items())[:1] if censored else ():
        others = Remedy("", "outcome.censored", tuple(map(status.level_of, events)))
        remedy = Remedy(
            "Swap event and censored", "outcome.event", tuple(map(status.level_of, censored)), more=(others,)
        )
        notice = warning(
            "censoring_flag", f"'{source}' {problem}. Check the code book, and if need be swap them", remedy, "."
        )
        yield replace(notice, severity=Severity.NOTE) if _BOTH_WAYS.search(source.lower()) else notice


def _against_cdisc_unit(rows: Table, analysis: Analysis) -> Iterator[Notice]:
    name, unit = find_column(rows.columns, "avalu"), time_unit(analysis.follow_up.unit)
    if name and unit and analysis.outcome.time.lower() == "aval" and analysis.outcome.time not in analysis.derive:
        for other in {time_unit(each) for each in rows.columns[name].counts()} - {unit, ""}:
            text = f"'{name}' says that the times are in {other}, but the unit of follow-up is {unit}. "
            yield warning("unit_of_time", f"{text}Change the unit and the horizon, or derive a time in {unit}.")


def _against_stset(rows: Table, analysis: Analysis) -> Iterator[Notice]:
    outcome, names = analysis.outcome, {key: find_column(rows.columns, pattern) for key, pattern in STSET.items()}
    if not (names["time"] and names["status"]):
        return
    if outcome.time == names["start"] or outcome.status == names["used"]:
        remedy = Remedy(
            "Use stset's columns", "outcome.time", names["time"], more=(Remedy("", "outcome.status", names["status"]),)
        )
        text = f"After stset, follow-up ends at '{names['time']}' and '{names['status']}' marks the event. Use those"
        yield warning("stset", text, remedy, ".")
    late = int((rows.columns[names["start"]].values > 0).sum()) if names["start"] else 0
    if late and outcome.time == names["time"] and not outcome.start:
        text = f"stset's '{names['start']}' is after 0 in {counted(late, 'row')}, which here count from time 0. "
        remedy = Remedy(f"Start at {names['start']}", "outcome.start", names["start"])
        yield warning("stset", f"{text}Take it as the start", remedy, ".")
    if names["used"] and (unused := int((rows.columns[names["used"]].values == 0).sum())):
        condition, keep = f"{quote_name(names['used'])} == 1", analysis.data.keep.strip()
        remedy = Remedy(f"Keep {condition}", "data.keep", f"({keep}) and {condition}" if keep else condition)
        text = f"stset left out {counted(unused, 'row')}, with 0 in '{names['used']}', that this analysis has. "
        yield warning("stset", f"{text}To agree with Stata, leave them out", remedy, ".")
