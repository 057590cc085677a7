"""The bootstrap beside the reference implementation in R, in one run on two cores.

python -m benchmarks.bootstrap REFERENCE_FOLDER [prostate] [registry] [cox]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.targets import Targets
from core.analysis_file import read_analysis
from core.reading.formats import read_table
from core.resampling.bootstrap import bootstrap
from core.resampling.local import ThisMachine
from core.study import prepare_study

JOBS = 2
_MEASURE_CHILD = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def baseline_seconds(reference: Path, case: str, data: Path, repeats: int) -> float:
    script = Path(__file__).with_name("baseline.R")
    command = ["Rscript", str(script), str(reference / "reference" / "estimators.R"), case, str(data), str(repeats)]
    return median(map(float, subprocess.check_output(command, text=True).split()))


def replicate_seconds(analysis: Path, data: Path, replicates: int, repeats: int) -> float:
    study, runs = prepare_study(read_table(data), read_analysis(analysis)), []
    for seed in range(repeats):
        start = time.perf_counter()
        list(bootstrap(study, replicates, seed, ThisMachine(JOBS)))
        runs.append((time.perf_counter() - start) / replicates)
    return median(runs)


def whole_command(analysis: Path, data: Path, replicates: int, scratch: Path) -> tuple[float, float]:
    """Seconds, and the peak memory in MB."""
    options = {"--data": data, "--out": scratch / "out", "--bootstrap": replicates, "--jobs": JOBS}
    command = [sys.executable, "-m", "app", "run", str(analysis), *(f"{key}={value}" for key, value in options.items())]
    start = time.perf_counter()
    kilobytes = int(subprocess.check_output([sys.executable, "-c", _MEASURE_CHILD, *command]))
    return time.perf_counter() - start, kilobytes / 1024


def compare(targets: Targets, case: str, baseline: float, ours: float, least: int) -> None:
    print(f"{case}: a replicate takes {baseline:.3g} s in R and {1000 * ours:.3g} ms in Riskfork")
    targets.at_least(f"{case}, speed-up", baseline / ours, least, "times")


def prostate(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis, data = reference / "cases" / "core-prostate" / "analysis.toml", reference / "data" / "prostate.csv"
    compare(
        targets,
        "prostate",
        baseline_seconds(reference, "prostate", data, 11),
        replicate_seconds(analysis, data, 500, 5),
        100,
    )
    seconds = median(whole_command(analysis, data, 500, scratch)[0] for _ in range(5))
    targets.at_most("prostate, whole command with 500 replicates and figures", seconds, 6, "s")


def registry(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis, data = reference / "cases" / "speed-registry" / "analysis.toml", scratch / "registry.csv"
    subprocess.run([sys.executable, reference / "reference" / "simulate.py", "registry", "100000", data], check=True)
    compare(
        targets,
        "registry",
        baseline_seconds(reference, "registry", data, 1),
        replicate_seconds(analysis, data, 20, 3),
        150,
    )
    targets.at_most(
        "registry, peak memory with 20 replicates", whole_command(analysis, data, 20, scratch)[1], 1000, "MB"
    )


def cox(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis, data = (
        reference / "cases" / "adjust-rotterdam-cox" / "analysis.toml",
        reference / "data" / "rotterdam.csv",
    )
    compare(targets, "cox", baseline_seconds(reference, "cox", data, 15), replicate_seconds(analysis, data, 500, 3), 10)


def main() -> None:
    cases = {"prostate": prostate, "registry": registry, "cox": cox}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="the folder with cases/, data/ and reference/")
    parser.add_argument("cases", nargs="*", default=list(cases))
    options, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.cases:
            cases[name](options.reference, Path(scratch), targets)
    targets.finish()


if __name__ == "__main__":
    main()
