"""TMLE with learned models beside pytmle, on the same cohorts in one run.

python -m benchmarks.peer_tmle PYTHON_WITH_PYTMLE
"""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import Cases, run_beside_a_peer
from benchmarks.stand_ins import u_shape_differences
from benchmarks.targets import Targets
from core.common import unwatched
from core.reading.formats import read_table
from core.results.live import LiveAnalysis
from core.spec.analysis_file import read_analysis
from core.spec.estimands import Estimand

PEOPLE, COHORTS, MONTHS = 2000, 5, [12, 60]


def compare(cases: Cases, peer: Path, targets: Targets) -> None:
    analysis = read_analysis(cases.analysis("learned-u-shape")).changed("estimate", estimators=["tmle"])
    truth, seconds, differences = u_shape_differences(MONTHS), [], []
    if cases.reference:
        expected = pd.read_csv(cases.reference / "cases" / "learned-u-shape" / "estimates.csv")
        truth = expected.query("estimator == 'tmle'").sort_values("time").estimate.to_numpy()
    for seed in range(1, COHORTS + 1):
        data = cases.data("u-shape", PEOPLE, seed)
        script = Path(__file__).with_name("pytmle_fits.py")
        theirs = json.loads(subprocess.check_output([peer, "-W", "ignore", script, data]))
        start = time.perf_counter()
        risks = LiveAnalysis().estimates(read_table(data), analysis, unwatched).risks
        seconds.append((theirs["seconds"], time.perf_counter() - start))
        untreated, treated = (risks["tmle", Estimand.TOTAL, (arm,)][0, MONTHS] for arm in (0, 1))
        differences.append((theirs["differences"], treated - untreated))
    theirs, ours = np.median(seconds, axis=0)
    targets.at_least(f"speed-up ({theirs:.1f} s against {ours:.1f} s)", theirs / ours, 5, "times")
    theirs, ours = 100 * np.sqrt(((np.array(differences) - truth) ** 2).mean(axis=(0, 2)))
    targets.at_most("root mean squared error, against pytmle's", ours, round(theirs, 2), "points")


if __name__ == "__main__":
    run_beside_a_peer(compare, __doc__, "pytmle 0.6.0")
