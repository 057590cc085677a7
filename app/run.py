"""`riskfork run`: an analysis in the terminal."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import progress as bars
from rich.console import Console

from core.analysis import Analysis
from core.analysis_file import read_analysis
from core.examples import find_example
from core.messages import InputError
from core.output.summary import summarize
from core.progress import Progress
from core.reading import read_table
from core.results import analyse


def run(options: Namespace) -> int:
    analysis = _analysis(options)
    if options.out:
        from core.output.folder import check_folder, write_folder

        check_folder(options.out)
    with _progress_bar("Estimating") as progress:
        results = analyse(read_table(Path(analysis.data.file)), analysis, options.jobs, progress)
    try:
        print(summarize(results), flush=True)
    except BrokenPipeError:
        if not options.out:
            raise
    if options.out:
        with _progress_bar("Writing") as progress:
            notices = write_folder(results, options.out, progress)
        for notice in notices:
            print(f"{notice.severity}: {notice.text}")
        print(f"\nWrote estimates.csv and figures/ in {options.out}", flush=True)
    return 0


def _analysis(options: Namespace) -> Analysis:
    example = None if options.example is None else find_example(options.example)
    if not example and options.file.suffix.lower() in (".csv", ".tsv"):
        raise InputError(
            f"{options.file} is a cohort file. Give an analysis file (.toml), or leave out 'run' for the window."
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
    overrides = {"replicates": options.bootstrap, "seed": options.seed}
    return analysis.changed("bootstrap", **{key: value for key, value in overrides.items() if value is not None})


@contextmanager
def _progress_bar(title: str) -> Iterator[Progress]:
    columns = (bars.SpinnerColumn(), title, bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
