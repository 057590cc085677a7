"""What a user of the command waits for, from its start to its last file.

python -m benchmarks.waiting [prostate] [registry] [influence] [resampled] [cox]
"""

import subprocess
import sys
import tarfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.bootstrap import whole_command
from benchmarks.cases import Cases, run_parts
from benchmarks.targets import Targets
from core.spec.analysis_file import read_analysis, write_analysis

RELEASED, ROOT = "178dfd2", Path(__file__).parents[1]


def _compiled(folder: Path) -> Path:
    """An installation has its bytecode, whatever the environment says."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", "app", "core", "resources"], cwd=folder, check=True)
    return folder


def _released(cases: Cases) -> Path:
    subprocess.run(["git", "archive", "-o", archive := cases.scratch / "released.tar", RELEASED], cwd=ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(cases.scratch / "released", filter="data")
    return _compiled(cases.scratch / "released")


def _imports() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import numpy, pandas, scipy.stats, matplotlib.figure"], check=True)
    return time.perf_counter() - start


def _beside_the_release(cases: Cases, case: str, data: Path, replicates: int, repeats: int) -> list[float]:
    """The medians of the imports' seconds, the release's and the present ones."""
    analysis, sources = cases.analysis(case), (_released(cases), _compiled(ROOT))
    runs = [
        [_imports(), *(whole_command(analysis, data, replicates, own)[0] for own in sources)] for _ in range(repeats)
    ]
    return [median(own) for own in zip(*runs, strict=True)]


def prostate(cases: Cases, targets: Targets) -> None:
    imports, released, now = _beside_the_release(cases, "core-prostate", cases.data("prostate"), 500, 3)
    what = f"prostate, {now:.1f} s (the release {released:.1f} s) over the imports' {imports:.2f} s"
    targets.at_most(what, now / imports, 3.5, "times")


def registry(cases: Cases, targets: Targets) -> None:
    _, released, now = _beside_the_release(cases, "speed-registry", cases.data("registry", 100_000), 0, 3)
    targets.at_most(f"100,000 people, {now:.1f} s over the release's {released:.1f} s", now / released, 0.5, "times")


def influence(cases: Cases, targets: Targets) -> None:
    analysis = read_analysis(cases.analysis("speed-registry")).changed("estimate", estimators=["aipw"])
    write_analysis(analysis.changed("bootstrap", method="influence"), path := cases.scratch / "influence.toml")
    seconds, memory = whole_command(path, cases.data("registry", 1_000_000), 0)
    targets.at_most("a million people, with limits and bands from the influence function", seconds, 120, "s")
    targets.at_most("the same", memory, 3000, "MB")


def resampled(cases: Cases, targets: Targets) -> None:
    seconds, memory = whole_command(cases.analysis("speed-registry"), cases.data("registry", 1_000_000), 500)
    targets.at_most(f"a million people, with 500 replicates ({memory:,.0f} MB)", seconds, 600, "s")


def cox(cases: Cases, targets: Targets) -> None:
    people = pd.read_csv(data := cases.data("registry", 100_000))
    people.assign(months=people.months + np.random.default_rng(1).random(len(people))).to_csv(data, index=False)
    analysis = read_analysis(cases.analysis("speed-registry")).changed("estimate", estimators=["cox"])
    analysis = analysis.changed("models", covariates=[f"x{number}" for number in range(1, 11)])
    write_analysis(analysis, path := cases.scratch / "cox.toml")
    targets.at_most("100,000 people on exact times, by cox", whole_command(path, data, 0)[0], 30, "s")


if __name__ == "__main__":
    run_parts({own.__name__: own for own in (prostate, registry, influence, resampled, cox)}, __doc__)
