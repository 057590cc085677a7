"""What the adaptive form's choice of terms adds to the time of the estimates, beside the linear form in one run.

python -m benchmarks.choosing REFERENCE_FOLDER
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.bootstrap import simulated
from benchmarks.targets import Targets
from core.estimators.study import estimate_study
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis
from core.spec.study_kinds import MODEL_NAMES


def added_seconds(case: Path, data: Path, repeats: int) -> float:
    """With default models, on the columns of the case's own. The first round warms both forms up."""
    table, analysis = read_table(data), read_analysis(case / "analysis.toml")
    covariates = list(estimate_study(table, analysis).specification.covariate_columns)
    analysis = analysis.changed("models", covariates=covariates, **dict.fromkeys(MODEL_NAMES, ""))
    runs: dict[str, list[float]] = {"linear": [], "adaptive": []}
    for _ in range(repeats + 1):
        for form, seconds in runs.items():
            start = time.perf_counter()
            estimate_study(table, analysis.changed("models", form=form))
            seconds.append(time.perf_counter() - start)
    linear, adaptive = (median(seconds[1:]) for seconds in runs.values())
    print(f"{case.name}, {len(covariates)} covariates: linear {linear:.3g} s, adaptive {adaptive:.3g} s")
    return adaptive - linear


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="the folder with cases/, data/ and reference/")
    reference, targets = parser.parse_args().reference, Targets()
    seconds = added_seconds(reference / "cases" / "core-prostate", reference / "data" / "prostate.csv", 11)
    targets.at_most("prostate, added by choosing", 1000 * seconds, 150, "ms")
    with tempfile.TemporaryDirectory() as scratch:
        data = simulated(reference, "registry", 100_000, Path(scratch))
        seconds = added_seconds(reference / "cases" / "speed-registry", data, 3)
    targets.at_most("registry, added by choosing", seconds, 10, "s")
    targets.finish()


if __name__ == "__main__":
    main()
