"""What the terminal's commands share."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from core.analysis import Analysis
from core.analysis_file import read_analysis
from core.examples import find_example
from core.messages import InputError
from core.progress import Progress
from core.reading.formats import SUFFIXES


def chosen_analysis(options: Namespace) -> Analysis:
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
        yield lambda share: bar.update(task, completed=share)
