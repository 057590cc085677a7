"""`riskfork run`: an analysis in the terminal."""

from argparse import Namespace

from app.terminal import chosen_analysis, progress_bar
from core.output.summary import summarize
from core.reading.formats import read_cohort_file
from core.results import analyse


def run(options: Namespace) -> int:
    overrides = {"replicates": options.bootstrap, "seed": options.seed}
    analysis = chosen_analysis(options)
    analysis = analysis.changed("bootstrap", **{key: value for key, value in overrides.items() if value is not None})
    if options.out:
        from core.output.folder import check_folder, write_folder

        check_folder(options.out)
    with progress_bar("Reading") as progress:
        table = read_cohort_file(analysis, progress)
    with progress_bar("Estimating") as progress:
        results = analyse(table, analysis, options.jobs, progress)
    try:
        print(summarize(results), flush=True)
    except BrokenPipeError:
        if not options.out:
            raise
    if options.out:
        with progress_bar("Writing") as progress:
            notices = write_folder(results, options.out, progress)
        for notice in notices:
            print(f"{notice.severity}: {notice.text}")
        print(f"\nWrote estimates.csv and figures/ in {options.out}", flush=True)
    return 0
