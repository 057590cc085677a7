"""`riskfork convert`: an analysis's cohort in another layout."""

from argparse import Namespace

from app.terminal import chosen_project, progress_bar
from core.export.conversion.convert import convert as write_layout


def convert(options: Namespace) -> int:
    project = chosen_project(options).project
    with progress_bar("Writing") as progress:
        lines = write_layout(project.table, project.analysis, options.to, options.out, options.to_horizon, progress)
    print(*lines, sep="\n", flush=True)
    return 0
