"""The bootstrap beside the reference implementation in R, in one run on two cores.

python -m benchmarks.bootstrap [prostate] [registry] [million] [cox]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

from benchmarks.cases import Cases, run_parts
from benchmarks.targets import Targets
from core.estimators.study import estimate_study
from core.inference.bootstrap import bootstrap
from core.inference.local import ThisMachine
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis

JOBS = 2


def baseline_seconds(cases: Cases, case: str, data: Path, repeats: int) -> float:
    script = Path(__file__).with_name("baseline.R")
    command = ["Rscript", str(script), str(cases.estimators_in_r), case, str(data), str(repeats)]
    return median(map(float, subprocess.check_output(command, text=True).split()))


def replicate_seconds(analysis: Path, data: Path, replicates: int, repeats: int, jobs: int = JOBS) -> float:
    study, runs = estimate_study(read_table(data), read_analysis(analysis)), []
    for seed in range(repeats):
        start = time.perf_counter()
        list(bootstrap(study, replicates, seed, ThisMachine(jobs)))
        runs.append((time.perf_counter() - start) / replicates)
    return median(runs)


def whole_command(analysis: Path, data: Path, replicates: int, source: Path | None = None) -> tuple[float, float]:
    """Seconds, and the peak memory of all its processes together in MB. `source` holds the code, if not this folder."""
    with tempfile.TemporaryDirectory() as out:
        options = {"--data": data.absolute(), "--out": out, "--bootstrap": replicates, "--jobs": JOBS}
        command = [
            sys.executable,
            "-m",
            "app",
            "run",
            analysis.absolute(),
            *(f"{key}={value}" for key, value in options.items()),
        ]
        start, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=source) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
                time.sleep(0.05)
        assert process.returncode == 0
        return time.perf_counter() - start, peak / 2**20


def compare(targets: Targets, case: str, baseline: float, ours: float, least: int) -> None:
    print(f"{case}: a replicate takes {baseline:.3g} s in R and {1000 * ours:.3g} ms in Riskfork")
    targets.at_least(f"{case}, speed-up", baseline / ours, least, "times")


def prostate(cases: Cases, targets: Targets) -> None:
    analysis, data = cases.analysis("core-prostate"), cases.data("prostate")
    compare(
        targets,
        "prostate",
        baseline_seconds(cases, "prostate", data, 11),
        replicate_seconds(analysis, data, 500, 5),
        300,
    )


def registry(cases: Cases, targets: Targets) -> None:
    analysis = cases.analysis("speed-registry")
    data = cases.data("registry", 100_000)
    seconds, memory = whole_command(analysis, data, 500)
    targets.at_most(f"registry, peak memory of the command with 500 replicates ({seconds:.0f} s)", memory, 1000, "MB")
    one, two = (replicate_seconds(analysis, data, 300, 1, jobs) for jobs in (1, 2))
    compare(targets, "registry", baseline_seconds(cases, "registry", data, 1), two, 500)
    targets.at_least("registry, two cores over one", one / two, 1.7, "times")


def million(cases: Cases, targets: Targets) -> None:
    analysis = cases.analysis("speed-registry")
    small, large = (whole_command(analysis, cases.data("registry", people), 0) for people in (100_000, 1_000_000))
    for what, few, many, most, unit in zip(("time", "memory"), small, large, (60, 3000), ("s", "MB"), strict=True):
        targets.at_most(f"a million, {what} of the command without replicates", many, most, unit)
        targets.at_most(f"a million, {what} over that of 100,000 ({few:.3g} {unit})", many / few, 12, "times")


def cox(cases: Cases, targets: Targets) -> None:
    analysis, data = (
        cases.analysis("adjust-rotterdam-cox"),
        cases.data("rotterdam"),
    )
    compare(targets, "cox", baseline_seconds(cases, "cox", data, 15), replicate_seconds(analysis, data, 500, 3), 10)


if __name__ == "__main__":
    run_parts({"prostate": prostate, "registry": registry, "million": million, "cox": cox}, __doc__)
