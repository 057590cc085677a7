"""The bias of the estimates and the coverage of their 95% limits, in cohorts whose truth is known.

python -m benchmarks.validation.study FOLDER [DESIGN ...] [--cohorts N] [--first N] [--replicates N]
                                       [--form adaptive|linear] [--limits jeffreys|plain] [--out FILE]

Each cohort's scores are kept in FOLDER, so a run that is stopped goes on from there. The summary is of all in it.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.validation.designs import DESIGNS, cohort_of
from benchmarks.validation.scoring import as_markdown, score, summarize
from core.common import unwatched
from core.common.writing import write_file
from core.estimators.catalogue import objection, with_influence
from core.hazard_ratios.crude import describe_arm
from core.hazard_ratios.records import HazardRatioResults
from core.inference.bootstrap import bootstrap
from core.inference.local import ThisMachine, available_cores
from core.inference.uncertainty import Uncertainty
from core.results.estimation import estimate
from core.results.live import LiveAnalysis
from core.results.results import Results
from core.spec.analysis import Analysis

FIRST_FRESH = 1000  # the methods were chosen on cohorts with lower numbers
_LIMITS = "jeffreys", "plain"


def resampled(name: str, number: int, analysis: Analysis) -> Results:
    results = estimate(cohort_of(name, number), analysis, unwatched)
    study = results.study
    assert study
    batches = bootstrap(study, analysis.draws, number, ThisMachine(1))
    results = replace(results, uncertainty=Uncertainty.of_batches(batches))
    if "crude" in analysis.estimate.estimators and analysis.treatment.randomized:  # their limits are in closed form
        arms = (study.exact_times.take(study.exact_times.arm == arm) for arm in (0, 1))
        crude = [describe_arm(own, study.cohort, analysis.bootstrap.level, {}) for own in arms]
        results.add_hazard_ratios(HazardRatioResults.model_construct(crude=crude))
    return results


def results_of(name: str, number: int, form: str, replicates: int | None = None) -> Iterator[Results]:
    """By resampling, and from the influence function, as far as the design allows each."""
    analysis = DESIGNS[name].analysis.changed("models", form="learned" if name == "learned" else form)
    analysis = analysis.changed("bootstrap", seed=number, replicates=replicates or analysis.bootstrap.replicates)
    if not analysis.is_learned:
        yield resampled(name, number, analysis)
    analysis = analysis.changed("bootstrap", method="influence")
    if able := [
        own
        for own in with_influence(analysis.kind)
        if not objection(own, analysis, bool(analysis.outcome.start and not analysis.data.id))
    ]:
        analysis = analysis.changed("estimate", estimators=able)
        yield LiveAnalysis().estimates(cohort_of(name, number), analysis, unwatched)


def scores_of(name: str, number: int, form: str, limits: Sequence[str], replicates: int | None = None) -> pd.DataFrame:
    """Each kind of limits is made from the same draws. A mean has only the plain ones."""
    return pd.concat(
        score(replace(results, analysis=results.analysis.changed("bootstrap", limits=own)), name)
        for results in results_of(name, number, form, replicates)
        for own in (limits if results.outcome_type.is_risk else ["plain"])
    )


def _keep(task: tuple[str, int], options: argparse.Namespace) -> None:
    if not (path := options.folder / f"{options.form}-{task[0]}-{task[1]}.csv").exists():
        scores = scores_of(*task, options.form, options.limits or _LIMITS, options.replicates)
        write_file(path, scores.to_csv(index=False).encode())


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    parser.add_argument("--cohorts", type=int, default=1000)
    parser.add_argument("--first", type=int, default=FIRST_FRESH, help="the first cohort's number, which is its seed")
    parser.add_argument("--form", choices=("adaptive", "linear"), default="adaptive")
    parser.add_argument("--limits", choices=_LIMITS, action="append", help="only these")
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--out", type=Path)
    options = parser.parse_args(arguments)
    options.folder.mkdir(parents=True, exist_ok=True)
    tasks = [(name, options.first + place) for place in range(options.cohorts) for name in options.designs]
    with ProcessPoolExecutor(available_cores()) as pool:
        for done, _ in enumerate(pool.map(partial(_keep, options=options), tasks), 1):
            print(f"{done} of {len(tasks)} cohorts", end="\r", file=sys.stderr)
    kept = sorted(options.folder.glob(f"{options.form}-*.csv"))
    summary = summarize(pd.concat(pd.read_csv(path, dtype={"strategy": str, "versus": str}) for path in kept))
    summary.to_csv(options.out or Path(__file__).with_name(f"{options.form}.csv"), index=False, float_format="%.4g")
    for limits, own in summary.groupby("limits"):
        print(f"\n{limits} limits\n\n{as_markdown(own)}")


if __name__ == "__main__":
    main()
