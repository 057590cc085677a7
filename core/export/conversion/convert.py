"""One conversion, from the table that was read to the two files that are written."""

import codecs
from dataclasses import replace
from pathlib import Path

import numpy as np

from core.cohort.building import build_cohort
from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import InputError, Kind, Notice, Progress, Table, counted, quoted, unwatched
from core.common.limits import MAX_INTERVALS
from core.common.spelling import find_spelling
from core.common.writing import replacing, restored_on_failure
from core.diagram.checks import diagram_of
from core.diagram.dagitty import write_diagram
from core.export.conversion.baseline import Baseline, as_cell, choose_baseline
from core.export.conversion.shapes import SHAPES, Shape, with_time_varying_values
from core.person_time.grid import Grid, PersonTime, build_person_time
from core.person_time.grid_choice import choose_grid
from core.person_time.person_periods import build_person_periods
from core.person_time.trials import cohorts_grid
from core.results.names import Names
from core.spec.analysis import Analysis
from core.spec.analysis_file import write_analysis
from core.spec.analysis_tables import IMPORT_KEYS

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_CELLS_PER_WRITE = 200_000


def companion_of(path: Path) -> Path:
    """Not the table's name with another ending, which could well be the user's own analysis."""
    return path.with_name(f"{path.name}.toml")


def convert(
    table: Table, analysis: Analysis, layout: str, path: Path, to_horizon: bool = False, progress: Progress = unwatched
) -> list[str | Notice]:
    """Returns what to tell the user."""
    for refused, key in (("converting", "outcome.value"), (layout, "")):
        if refused in analysis.kind.refusals:
            raise InputError(analysis.kind.refusals[refused], key)
    if analysis.data.imputation_index:
        remedy = "Clear this, and keep one imputation with the row filter."
        raise InputError(f"A converted table holds each person once. {remedy}", "data.imputation_index")
    comma = _check_destination(path, analysis)
    cohort, specification = build_cohort(table, analysis)
    grid, _ = choose_grid(cohort, analysis.follow_up, analysis.estimate.times)
    cohort = cohort.whole or cohort  # weighting for completeness needs the incomplete too
    needed = cohorts_grid(cohort, grid, analysis.trials.starts)  # a sequence's horizon is that of its last trial
    person_time = build_person_time(cohort, needed if to_horizon else _over_all_follow_up(cohort, needed))
    baseline = choose_baseline(cohort, analysis, specification)
    described = baseline.columns | baseline.time_varying
    shape = SHAPES[layout](_cut(cohort, needed) if to_horizon else cohort, person_time, described, comma)
    if periods := build_person_periods(cohort, person_time, analysis.treatment.column, []):
        shape = with_time_varying_values(shape, periods, baseline.time_varying, comma)

    header = comma.join(as_cell(name, comma) for name in [*baseline.columns, *shape.names]) + "\n"
    words = (text for column in described.values() for text in (*column.levels, *column.labels.values()))
    rows, length = 0, max(_CELLS_PER_WRITE // (len(baseline.columns) + person_time.grid.intervals), 1)
    with restored_on_failure(companion_of(path)), replacing(path) as file:
        # Excel needs the mark to read anything but ASCII, while older scripts trip over it.
        file.write(codecs.BOM_UTF8 * (not "".join([header, *words]).isascii()) + header.encode())
        for first in range(0, len(cohort), length):
            progress(first / len(cohort))
            heads = enumerate(baseline.heads(slice(first, first + length), comma), start=first)
            text = "".join([shape.lines(person, head) for person, head in heads])
            file.write(text.encode())
            rows += text.count("\n")
        write_analysis(_reading_back(analysis, cohort, grid, baseline, shape, path), companion_of(path))
    return _report(cohort, person_time, baseline, layout, rows, path)


def _check_destination(path: Path, analysis: Analysis) -> str:
    if path.suffix.lower() not in SEPARATORS:
        raise InputError(f"The table is written as text. End the name of {path} with .csv or .tsv.")
    sources = filter(Path.exists, (Path(each.file) for each in (analysis.data, *analysis.data.join)))
    if path.is_dir() or (path.exists() and any(map(path.samefile, sources))):
        raise InputError(f"{path} is {'a folder' if path.is_dir() else 'the cohort file itself'}. Choose another name.")
    return SEPARATORS[path.suffix.lower()]


def _cut(cohort: Cohort, grid: Grid) -> Cohort:
    is_past = grid.exit_intervals(cohort.time, cohort.status) == grid.intervals
    time, status = np.where(is_past, grid.horizon, cohort.time), np.where(is_past, Status.CENSORED, cohort.status)
    return replace(cohort, time=time, status=status)


def _over_all_follow_up(cohort: Cohort, grid: Grid) -> Grid:
    exits = replace(grid, intervals=MAX_INTERVALS + 1).exit_intervals(cohort.time, cohort.status)
    intervals = int((exits + (cohort.status != Status.CENSORED)).max())
    if intervals > MAX_INTERVALS:
        text = f"All follow-up takes more than {MAX_INTERVALS:,} intervals of {grid.width:g}. "
        text += "Choose wider intervals, or stop at the horizon (--to-horizon)."
        raise InputError(text, "follow_up.width")
    return replace(grid, intervals=max(intervals, grid.intervals))


def _reading_back(
    analysis: Analysis, cohort: Cohort, grid: Grid, baseline: Baseline, shape: Shape, path: Path
) -> Analysis:
    names = Names.of(analysis, cohort.arms)
    treatment = (baseline.columns | baseline.time_varying)[analysis.treatment.column]
    arms = cohort.arms if treatment.kind is Kind.TEXT else [treatment.level_of(value) for value in cohort.arm_values]
    content = analysis.model_dump(exclude={"derive"})
    content["data"] = analysis.data.model_dump(exclude={*IMPORT_KEYS, "keep", "changing"}) | {
        "missing": analysis.data.missing if cohort.gaps or analysis.data.auxiliary else None,
        **({} if cohort.gaps else {"imputations": None, "imputation_rounds": None}),
        "file": str(path.absolute()),
        "id": baseline.id,
        "header_row": 1,
        "delimiter": SEPARATORS[path.suffix.lower()],
        "decimal": ".",
        "columns": {name: {"type": kind} for name, kind in baseline.types.items()},
    }
    content["outcome"] = shape.outcome | {"event_name": names.event, "competing_name": names.competing}
    if not (cohort.status == Status.COMPETING).any():
        del content["outcome"]["competing_name"]
    content["treatment"] |= {"reference": arms[0], "active": arms[1:], "start": ""}
    if diagram := diagram_of(analysis):
        kept = {*baseline.columns, *baseline.time_varying, *diagram.outcomes}
        for name in [name for name, node in diagram.nodes.items() if not (node.is_latent or find_spelling(name, kept))]:
            diagram = diagram.with_node(name, replace(diagram.nodes[name], is_latent=True))  # the table lacks it
            content["diagram"]["arrows"] = write_diagram(diagram, analysis.treatment.column)
    content["follow_up"]["visits"] = "irregular" if analysis.has_irregular_visits else None
    content["follow_up"] |= {"horizon": grid.horizon, "width": grid.width, "closed": grid.closed}
    return Analysis.of(content)


def _report(
    cohort: Cohort, person_time: PersonTime, baseline: Baseline, layout: str, rows: int, path: Path
) -> list[str | Notice]:
    grid = person_time.grid
    is_written = grid.exit_intervals(cohort.time, cohort.status) < grid.intervals
    is_past = ~is_written & (cohort.status != Status.CENSORED)
    is_between = (person_time.entry > grid.intervals) & is_written & (layout != "counting-process")
    _, competing, events = np.bincount(cohort.status[is_written & ~is_between], minlength=3).tolist()
    lines = [
        f"Wrote {counted(rows, 'row')} to {path}: {counted(len(cohort), 'person', 'people')}, with "
        f"{counted(events, 'event')} and {counted(competing, 'competing event')}, in intervals of {grid.width:g}.",
        f"{companion_of(path).name}, beside it, is the same analysis of this table.",
        *(f"Left out {exclusion.people:,} {exclusion.reason}." for exclusion in cohort.exclusions),
    ]
    if is_past.any():
        lines.append(
            f"Left out {counted(int(is_past.sum()), 'event')} of either kind past the horizon, {grid.horizon:g}."
        )
    if lost := int((is_between & (cohort.status != Status.CENSORED)).sum()):
        lines.append(
            f"Left out {counted(lost, 'event')} of either kind that came before the person's first whole interval, as "
            "the analysis does. Counting-process rows keep them."
        )
    if baseline.left_out:
        lines.append(f"Left out {quoted(baseline.left_out)}, whose values change during follow-up.")
    return [*lines, *(notice for notice in cohort.notices if notice.is_warning)]
