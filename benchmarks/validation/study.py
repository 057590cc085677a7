"""The bias of the estimates and the coverage of their 95% limits, in cohorts whose truth is known.

python -m benchmarks.validation.study [SCENARIO ...] [--cohorts N] [--replicates N] [--keep FOLDER] [--out FILE]
                                       [--influence]
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.validation.scenarios import SCENARIOS
from benchmarks.validation.scoring import as_markdown, score, summarize
from core.common import Table, unwatched
from core.estimators.catalogue import with_influence
from core.estimators.study import EstimatedStudy, estimate_study
from core.hazard_ratios.crude import describe_arm
from core.hazard_ratios.records import HazardRatioResults
from core.inference.bootstrap import bootstrap
from core.inference.local import ThisMachine, available_cores
from core.inference.uncertainty import Uncertainty
from core.results.live import LiveAnalysis
from core.results.results import Results
from core.spec.estimands import Risks


def _replicates(study: EstimatedStudy, count: int, seed: int, kept: Path | None) -> Risks:
    """In single precision, so that those that are read back give the same figures."""
    if kept and kept.exists():
        stacked = np.load(kept)
    else:
        replicates = Uncertainty.of_batches(list(bootstrap(study, count, seed, ThisMachine(1)))).draws
        stacked = np.array([replicates[key] for key in study.risks], np.float32)
        if kept:
            np.save(kept.with_suffix(".part.npy"), stacked)
            kept.with_suffix(".part.npy").replace(kept)
    return dict(zip(study.risks, stacked.astype(np.float64), strict=True))


def _cohort(name: str, number: int) -> Table:
    return SCENARIOS[name].simulate(np.random.default_rng([list(SCENARIOS).index(name), number, 1]))


def results_of(name: str, number: int, replicates: int | None, keep: Path | None = None) -> Results:
    scenario = SCENARIOS[name]
    replicates = replicates or scenario.replicates
    analysis = scenario.analysis.changed("bootstrap", replicates=replicates, seed=number)
    study = estimate_study(_cohort(name, number), analysis)
    kept = keep and keep / f"{name}-{replicates}-{number}.npy"
    results = replace(
        Results.of(analysis, study), uncertainty=Uncertainty(_replicates(study, replicates, number, kept))
    )
    everyone = study.exact_times
    if scenario.propensity is None:  # of the classical results, only the crude limits are scored
        crude = [describe_arm(everyone.take(everyone.arm == arm), analysis.bootstrap.level, {}) for arm in (0, 1)]
        results.add_hazard_ratios(HazardRatioResults.model_construct(crude=crude))
    return results


def influence_results_of(name: str, number: int) -> Results:
    """Of the same cohort."""
    analysis = SCENARIOS[name].analysis.changed("bootstrap", method="influence", seed=number)
    analysis = analysis.changed("estimate", estimators=with_influence(analysis.kind))
    return LiveAnalysis().estimates(_cohort(name, number), analysis, unwatched)


def _score(task: tuple[int, str], replicates: int | None, keep: Path | None, influence: bool) -> pd.DataFrame:
    number, name = task
    results = influence_results_of(name, number) if influence else results_of(name, number, replicates, keep)
    return score(results, SCENARIOS[name])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), help=", ".join(SCENARIOS))
    parser.add_argument("--cohorts", type=int, default=1000)
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--keep", type=Path, help="a folder for the replicates (20 GB), to resume from")
    parser.add_argument("--out", type=Path)
    parser.add_argument("--influence", action="store_true", help="score limits from the influence function instead")
    options = parser.parse_args(arguments)
    out = options.out or Path(__file__).with_name("influence.csv" if options.influence else "results.csv")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    tasks, scores = [(number, name) for number in range(options.cohorts) for name in options.scenarios], []
    with ProcessPoolExecutor(available_cores()) as pool:
        for own in pool.map(
            partial(_score, replicates=options.replicates, keep=options.keep, influence=options.influence), tasks
        ):
            scores.append(own)
            print(f"{len(scores)} of {len(tasks)} cohorts", end="\r", file=sys.stderr)
    summary = summarize(pd.concat(scores))
    summary.to_csv(out, index=False, float_format="%.4g")
    print(as_markdown(summary))


if __name__ == "__main__":
    main()
