"""What limits from the influence function add to the estimates, and the time and memory of learned models.

python -m benchmarks.learning REFERENCE_FOLDER [influence] [learned]
"""

import time
from pathlib import Path
from statistics import median

from benchmarks.bootstrap import run_cases, simulated, whole_command
from benchmarks.targets import Targets
from core.common.progress import uncancelled
from core.estimators.study import estimate_study
from core.inference.influence import multiplier_draws
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis


def influence(reference: Path, scratch: Path, targets: Targets) -> None:
    table = read_table(simulated(reference, "registry", 100_000, scratch))
    analysis = read_analysis(reference / "cases" / "speed-registry" / "analysis.toml")
    analysis, runs = analysis.changed("estimate", estimators=["aipw"]).changed("bootstrap", method="influence"), []
    for _ in range(5):
        start = time.perf_counter()
        study = estimate_study(table, analysis)
        estimated = time.perf_counter()
        multiplier_draws(study, 1, uncancelled)
        runs.append((estimated - start, time.perf_counter() - start))
    alone, with_limits = map(median, zip(*runs, strict=True))
    targets.at_most(
        f"registry, aipw with its limits over its estimates ({alone:.2f} s)", with_limits / alone, 1.5, "times"
    )


def learned(reference: Path, scratch: Path, targets: Targets) -> None:
    analysis = reference / "cases" / "learned-u-shape" / "analysis.toml"
    (seconds, memory), (longer, more) = (
        whole_command(analysis, simulated(reference, "u-shape", people, scratch), 0) for people in (20_000, 200_000)
    )
    targets.at_most("20,000 people, the whole command", seconds, 90, "s")
    targets.at_most("20,000 people, peak memory", memory, 2000, "MB")
    targets.at_most(f"200,000 people ({longer:.0f} s, {more:.0f} MB) over 20,000", longer / seconds, 12, "times")


if __name__ == "__main__":
    run_cases({"influence": influence, "learned": learned}, __doc__)
