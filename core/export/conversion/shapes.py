"""The lines of each layout. A person's baseline cells, the `head`, begin every one of their lines."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.cohort.layouts.wide_names import wide_stems
from core.common import Column, label
from core.export.conversion.baseline import cells_of
from core.person_time.grid import PersonTime, in_widths
from core.person_time.person_periods import PersonPeriods

_STEPS = {Status.CENSORED: ("1", "", ""), Status.COMPETING: ("0", "1", ""), Status.EVENT: ("0", "0", "1")}
_CODES = {Status.CENSORED: 0, Status.EVENT: 1, Status.COMPETING: 2}


@dataclass(frozen=True)
class Shape:
    names: list[str]
    outcome: dict[str, object]  # the keys of [outcome] that read it
    lines: Callable[[int, str], str]  # from a person's position and head


def _free(name: str, taken: Collection[str]) -> str:
    return _free(f"{name}_", taken) if name in taken else name


def _roles(censored: object, competing: object, event: object) -> dict[str, object]:
    return {"censored": [censored], "competing": [competing], "event": [event]}


def counting_process(cohort: Cohort, person_time: PersonTime, taken: Collection[str], comma: str) -> Shape:
    """Follow-up is split at the grid's times, and keeps its exact entry and exit."""
    grid, times = person_time.grid, [label(time) for time in person_time.grid.times]
    entry = np.where(cohort.entry > cohort.time, np.maximum(cohort.entry, grid.horizon), cohort.entry)
    stop, status = np.maximum(cohort.time, entry), [_CODES[each] for each in cohort.status.tolist()]
    first_cut = np.floor(in_widths(entry, grid.width)).astype(np.intp) + 1
    last_cut = np.minimum(np.ceil(in_widths(stop, grid.width)).astype(np.intp) - 1, grid.intervals)
    whole_rows = [f"{times[k]}{comma}{times[k + 1]}{comma}0\n" for k in range(grid.intervals)]

    def lines(person: int, head: str) -> str:
        first, last, begin = first_cut[person], last_cut[person], label(entry[person])
        end = f"{label(stop[person])}{comma}{status[person]}\n"
        if first > last:
            return f"{head}{begin}{comma}{end}"
        rows = [f"{begin}{comma}{times[first]}{comma}0\n", *whole_rows[first:last], f"{times[last]}{comma}{end}"]
        return head + head.join(rows)

    start, time, name = names = [_free(name, taken) for name in ("start", "stop", "status")]
    columns = {"layout": "counting-process", "start": start, "time": time, "status": name}
    return Shape(names, columns | _roles(*(_CODES[role] for role in Status)), lines)


def person_time_rows(cohort: Cohort, person_time: PersonTime, taken: Collection[str], comma: str) -> Shape:
    """Someone who is at risk in no interval has one row, with blank indicators."""
    intervals, times = person_time.grid.intervals, [label(time) for time in person_time.grid.times]

    def row(interval: int, steps: tuple[str, ...]) -> str:
        return comma.join([times[interval], times[interval + 1], *steps]) + "\n"

    quiet = [row(interval, ("0",) * 3) for interval in range(intervals)]

    def lines(person: int, head: str) -> str:
        interval, step = divmod(int(person_time.exit[person]), 3)
        rows = quiet[person_time.entry[person] : interval]
        rows += [row(interval, _STEPS[Status(step)])] if interval < intervals else []
        return head + head.join(rows or [row(0, ("",) * 3)])

    names = [_free(name, taken) for name in ("start", "stop", "C", "D", "Y")]
    return Shape(names, {"layout": "person-time", "time": names[1], "marks": "end"} | _roles(*names[2:]), lines)


def wide(cohort: Cohort, person_time: PersonTime, taken: Collection[str], comma: str) -> Shape:
    intervals = person_time.grid.intervals
    ends = [np.format_float_positional(time, trim="-") for time in person_time.grid.times[1:]]
    used = {stem.upper() for stem in wide_stems(taken)}
    stems = [next(letter * size for size in count(1) if letter * size not in used) for letter in "CDY"]

    def lines(person: int, head: str) -> str:
        interval, step = divmod(int(person_time.exit[person]), 3)
        entry = min(int(person_time.entry[person]), intervals)
        last = (
            comma.join(_STEPS[Status(step)]) + comma * (3 * (intervals - interval) - 2) if interval < intervals else ""
        )
        return head + (comma * 3 * entry + f"0{comma}" * 3 * (interval - entry) + last)[:-1] + "\n"

    return Shape(
        [f"{stem}.{end}" for end in ends for stem in stems], {"layout": "wide", "marks": "end"} | _roles(*stems), lines
    )


def with_time_varying_values(shape: Shape, periods: PersonPeriods, columns: Mapping[str, Column], comma: str) -> Shape:
    """For a shape with a line for each interval from 0. Values are blank where none was measured."""
    places = np.argsort(periods.people)
    cells = [
        cells_of(replace(column, values=periods.columns[name].values, widths=None), slice(None), comma)
        for name, column in columns.items()
    ]

    def values(person: int, interval: int) -> str:
        rows = periods.spans[interval] if interval < len(periods.spans) else slice(0, 0)
        row = rows.start + places[person]
        is_measured = (
            row < rows.stop
            and periods.is_measured[name][interval]
            and (name == periods.treatment or periods.is_at_visit[row])
            for name in columns
        )
        return "".join(comma + (own[row] if is_new else "") for own, is_new in zip(cells, is_measured, strict=True))

    def lines(person: int, head: str) -> str:
        own = enumerate(shape.lines(person, "").splitlines())
        return "".join(f"{head}{line}{values(person, interval)}\n" for interval, line in own)

    return Shape([*shape.names, *columns], shape.outcome, lines)


SHAPES = {"counting-process": counting_process, "person-time": person_time_rows, "wide": wide}
