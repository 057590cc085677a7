"""What limits from the influence function add to the estimates, and the time and memory of learned models.

python -m benchmarks.learning [influence] [learned]
"""

import time
from statistics import median

from benchmarks.bootstrap import whole_command
from benchmarks.cases import Cases, run_parts
from benchmarks.targets import Targets
from core.common.progress import uncancelled
from core.estimators.study import estimate_study
from core.inference.influence import multiplier_draws
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis


def influence(cases: Cases, targets: Targets) -> None:
    table = read_table(cases.data("registry", 100_000))
    analysis = read_analysis(cases.analysis("speed-registry"))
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


def learned(cases: Cases, targets: Targets) -> None:
    analysis = cases.analysis("learned-u-shape")
    (seconds, memory), (longer, more) = (
        whole_command(analysis, cases.data("u-shape", people), 0) for people in (20_000, 200_000)
    )
    targets.at_most("20,000 people, the whole command", seconds, 90, "s")
    targets.at_most("20,000 people, peak memory", memory, 2000, "MB")
    targets.at_most(f"200,000 people ({longer:.0f} s, {more:.0f} MB) over 20,000", longer / seconds, 12, "times")


if __name__ == "__main__":
    run_parts({"influence": influence, "learned": learned}, __doc__)
