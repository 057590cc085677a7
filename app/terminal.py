"""What the terminal's commands share."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rich import progress as bars
from rich.console import Console

from app.interruption import stop_if_interrupted
from core.common import InputError, Progress
from core.project.loading import is_project, load_project
from core.project.model import Project, Saved
from core.reading.formats import SUFFIXES, read_cohort_file
from core.spec.analysis import Analysis
from core.spec.analysis_file import find_example, read_analysis


def chosen_project(options: Namespace) -> Saved:
    """With its data. Its current analysis is the one that the output is about."""
    if not (options.file and is_project(options.file)):
        if options.analysis:
            raise InputError("--analysis chooses among a project's analyses. Leave it out, or give a .riskfork file.")
        analysis = _analysis(options)
        with progress_bar("Reading") as progress:
            return Saved(Project.of(read_cohort_file(analysis, progress), analysis), [None])
    with progress_bar("Reading") as progress:
        saved = load_project(options.file, progress)
        project = replace(saved.project, current=saved.project.position_of(options.analysis) if options.analysis else 0)
        if not options.data:
            if not project.has_data:
                raise InputError(f"{options.file} is a copy without the data. Add --data {project.table.source.name}.")
            return Saved(project, saved.results)
        analysis = project.analysis.changed("data", file=str(options.data))
        table = read_cohort_file(analysis, progress, [entry.analysis for entry in project.entries])
    is_the_same = table.source.checksums == project.table.source.checksums
    return Saved(project.with_table(table, analysis), [results if is_the_same else None for results in saved.results])


def _analysis(options: Namespace) -> Analysis:
    example = None if options.example is None else find_example(options.example)
    if not example and options.file.suffix.lower() in set(SUFFIXES) - {".txt"}:
        raise InputError(
            f"{options.file} is a cohort file. Give an analysis file (.toml), which says what its columns mean. "
            f"To make one in the window: riskfork {options.file}"
        )
    analysis = read_analysis(example.path if example else options.file)
    if options.data:
        analysis = analysis.changed("data", file=str(options.data))
    if not analysis.data.file:
        if example:
            raise InputError(
                f"The data do not ship with Riskfork. Get them from {example.data_source} and add --data FILE."
            )
        raise InputError("Name the cohort file here, or add --data FILE.", "data.file")
    return analysis


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    columns = (bars.SpinnerColumn(), title, bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(title, total=1)

        def progress(share: float) -> None:
            stop_if_interrupted()
            bar.update(task, completed=share)

        yield progress
