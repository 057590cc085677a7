"""A sequence of trials: beside pySEQTarget in one run on two cores, and in a large cohort.

python -m benchmarks.trials PYTHON_WITH_PYSEQTARGET
"""

import json
import subprocess
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.bootstrap import replicate_seconds, whole_command
from benchmarks.cases import Cases, run_beside_a_peer
from benchmarks.targets import Targets
from core.spec.analysis import Analysis
from core.spec.analysis_file import read_analysis, write_analysis


def per_protocol(cases: Cases, trials: int, horizon: int) -> Analysis:
    case = read_analysis(cases.analysis("trial-sequence"))
    analysis = case.model_copy(update={"strategies": {"never": "0", "always": "1"}}).changed(
        "follow_up", horizon=horizon
    )
    return analysis.changed("trials", starts=list(range(trials))).changed("estimate", estimators=["ipw"], times=[])


def monthly(people: int, intervals: int, path: Path) -> None:
    """Few start in a month, so most stay eligible, and a measurement keeps the models from merging any rows."""
    random, ids, parts = np.random.default_rng(1), np.arange(people), []
    old, severe, treated = 1 * (random.random(people) < 0.4), random.normal(size=people), np.zeros(people, int)
    for month in range(intervals):
        severe = 0.9 * severe - 0.05 * treated + random.normal(0, 0.4, len(ids))
        chances = expit([-4.6 + 0.5 * severe + 8 * treated, -6.5 + 0.5 * old, -6 + 0.6 * severe - 0.3 * treated])
        treated, competing, event = 1 * (random.random(chances.shape) < chances)
        columns = {"id": ids, "start": month, "stop": month + 1, "old": old, "severe": severe.round(2)}
        parts.append(pd.DataFrame(columns | {"treated": treated, "status": np.where(competing, 2, event)}))
        stays = (competing + event == 0) & (random.random(len(ids)) > 0.002)
        ids, old, severe, treated = (own[stays] for own in (ids, old, severe, treated))
    pd.concat(parts).sort_values(["id", "start"]).to_csv(path, index=False)


def compare(cases: Cases, peer: Path, targets: Targets) -> None:
    data, path = cases.data("sustained", 10_000), cases.scratch / "analysis.toml"
    script = Path(__file__).with_name("seqtarget_fit.py")
    theirs = median(json.loads(subprocess.check_output([peer, "-W", "ignore", script, data, "3"]).splitlines()[-1]))
    for estimator, replicates in (("gformula", 50), ("ipw", 200)):
        write_analysis(per_protocol(cases, 12, 12).changed("estimate", estimators=[estimator]), path)
        ours = replicate_seconds(path, data, replicates, 3)
        print(f"pySEQTarget takes {theirs:.3g} s, and a replicate by {estimator} {1000 * ours:.3g} ms")
    targets.at_least("speed-up by weighting", theirs / ours, 60, "times")

    monthly(100_000, 60, data)
    write_analysis(per_protocol(cases, 36, 25).changed("models", censoring="severe"), path)
    seconds, memory = whole_command(path, data, 0)
    targets.at_most("100,000 people, 60 intervals and 36 trials: the whole command", seconds, 120, "s")
    targets.at_most("the same", memory, 3000, "MB")


if __name__ == "__main__":
    run_beside_a_peer(compare, __doc__, "pySEQTarget 0.14.3")
