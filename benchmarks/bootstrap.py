"""The bootstrap beside the reference implementation in R, in one run on two cores.

python -m benchmarks.bootstrap REFERENCE_FOLDER [prostate] [registry] [million] [cox]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from statistics import median

import psutil

from benchmarks.targets import Targets
from core.estimators.study import estimate_study
from core.inference.bootstrap import bootstrap
from core.inference.local import ThisMachine
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis

JOBS = 2


def baseline_seconds(reference: Path, case: str, data: Path, repeats: int) -> float:
    script = Path(__file__).with_name("baseline.R")
    command = ["Rscript", str(script), str(reference / "reference" / "estimators.R"), case, str(data), str(repeats)]
    return median(map(float, subprocess.check_output(command, text=True).split()))


def replicate_seconds(analysis: Path, data: Path, replicates: int, repeats: int, jobs: int = JOBS) -> float:
    study, runs = estimate_study(read_table(data), read_analysis(analysis)), []
    for seed in range(repeats):
        start = time.perf_counter()
        list(bootstrap(study, replicates, seed, ThisMachine(jobs)))
        runs.append((time.perf_counter() - start) / replicates)
    return median(runs)


def whole_command(analysis: Path, data: Path, replicates: int) -> tuple[float, float]:
    """Seconds, and the peak memory of all its processes together in MB."""
    with tempfile.TemporaryDirectory() as out:
        options = {"--data": data, "--out": out, "--bootstrap": replicates, "--jobs": JOBS}
        command = [sys.executable, "-m", "app", "run", analysis, *(f"{key}={value}" for key, value in options.items())]
        start, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
                time.sleep(0.05)
        assert process.returncode == 0
        return time.perf_counter() - start, peak / 2**20


def simulated(reference: Path, kind: str, people: int, scratch: Path) -> Path:
    path = scratch / f"{kind}-{people}.csv"
    subprocess.run([sys.executable, reference / "reference" / "simulate.py", kind, str(people), path], check=True)
    return path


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
    seconds = median(whole_command(analysis, data, 500)[0] for _ in range(5))
    targets.at_most("prostate, whole command with 500 replicates and figures", seconds, 6, "s")


def registry(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis = reference / "cases" / "speed-registry" / "analysis.toml"
    data = simulated(reference, "registry", 100_000, scratch)
    seconds, memory = whole_command(analysis, data, 500)
    targets.at_most(f"registry, peak memory of the command with 500 replicates ({seconds:.0f} s)", memory, 1000, "MB")
    one, two = (replicate_seconds(analysis, data, 300, 1, jobs) for jobs in (1, 2))
    compare(targets, "registry", baseline_seconds(reference, "registry", data, 1), two, 500)
    targets.at_least("registry, two cores over one", one / two, 1.7, "times")


def million(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis = reference / "cases" / "speed-registry" / "analysis.toml"
    small, large = (
        whole_command(analysis, simulated(reference, "registry", people, scratch), 0) for people in (100_000, 1_000_000)
    )
    for what, few, many, most, unit in zip(("time", "memory"), small, large, (60, 3000), ("s", "MB"), strict=True):
        targets.at_most(f"a million, {what} of the command without replicates", many, most, unit)
        targets.at_most(f"a million, {what} over that of 100,000 ({few:.3g} {unit})", many / few, 12, "times")


def cox(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis, data = (
        reference / "cases" / "adjust-rotterdam-cox" / "analysis.toml",
        reference / "data" / "rotterdam.csv",
    )
    compare(targets, "cox", baseline_seconds(reference, "cox", data, 15), replicate_seconds(analysis, data, 500, 3), 10)


def run_cases(cases: Mapping[str, Callable[[Path, Path, Targets], None]], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("reference", type=Path, help="the folder with cases/, data/ and reference/")
    parser.add_argument("cases", nargs="*", default=list(cases))
    options, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.cases:
            cases[name](options.reference, Path(scratch), targets)
    targets.finish()


def run_beside_a_peer(compare: Callable[[Path, Path, Path, Targets], None], description: str | None, peer: str) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("reference", type=Path, help="the folder with cases/ and reference/")
    parser.add_argument("peer", type=Path, help=f"the interpreter of an environment with {peer}")
    options, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        compare(options.reference, options.peer, Path(scratch), targets)
    targets.finish()


if __name__ == "__main__":
    run_cases({"prostate": prostate, "registry": registry, "million": million, "cox": cox}, __doc__)
