"""`riskfork convert`: an analysis's cohort in another layout."""

from argparse import Namespace

from app.terminal import chosen_analysis, progress_bar
from core.conversion.export import convert as write_layout
from core.reading.formats import read_cohort_file


def convert(options: Namespace) -> int:
    analysis = chosen_analysis(options)
    with progress_bar("Reading") as progress:
        table = read_cohort_file(analysis, progress)
    with progress_bar("Writing") as progress:
        lines = write_layout(table, analysis, options.to, options.out, options.to_horizon, progress)
    print("\n".join(lines), flush=True)
    return 0
