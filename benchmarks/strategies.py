"""The g-formula for sustained strategies beside pygformula, in one run on two cores.

python -m benchmarks.strategies PYTHON_WITH_PYGFORMULA
"""

import json
import subprocess
from math import hypot
from pathlib import Path
from statistics import mean, median, stdev

from benchmarks.bootstrap import replicate_seconds, whole_command
from benchmarks.cases import Cases, run_beside_a_peer
from benchmarks.targets import Targets
from core.reading.formats import read_table
from core.results.live import analyse
from core.spec.analysis_file import read_analysis, write_analysis
from core.spec.estimands import Estimand

PEOPLE, PEER_FITS = 10_000, 8


def compare(cases: Cases, peer: Path, targets: Targets) -> None:
    data, path = cases.data("sustained", PEOPLE), cases.scratch / "analysis.toml"
    analysis = read_analysis(cases.analysis("sustained")).changed("simulation", people=PEOPLE)
    analysis = analysis.changed("estimate", estimators=["gformula"]).changed("bootstrap", replicates=0)
    write_analysis(analysis, path)

    script = Path(__file__).with_name("pygformula_fits.py")
    fits = json.loads(subprocess.check_output([peer, "-W", "ignore", script, data, str(PEER_FITS)]))
    theirs, ours = median(fit["seconds"] for fit in fits), replicate_seconds(path, data, 100, 3)
    print(f"a replicate takes {theirs:.3g} s in pygformula and {1000 * ours:.3g} ms in Riskfork")
    targets.at_least("speed-up", theirs / ours, 50, "times")

    results = analyse(read_table(data), analysis)
    for own in results.findings.diagnostics.simulated.errors:
        if own.estimand is Estimand.TOTAL:
            name, risk = (
                results.findings.arms[own.strategy[0]],
                results.risks["gformula", own.estimand, own.strategy][0, -1],
            )
            risks = [fit[name] for fit in fits]
            error = hypot(own.risk, stdev(risks) / len(risks) ** 0.5)
            targets.at_most(
                f"{name}, {risk:.4f} against {mean(risks):.4f}", abs(risk - mean(risks)) / error, 3, "errors"
            )

    few, many = (whole_command(path, data, replicates)[1] for replicates in (500, 1500))
    targets.at_most(f"memory with 1,500 replicates over that with 500 ({few:.0f} MB)", many / few, 1.1, "times")


if __name__ == "__main__":
    run_beside_a_peer(compare, __doc__, "pygformula 1.1.6")
