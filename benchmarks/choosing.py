"""What the adaptive form's choice of terms adds to the time of the estimates, beside the linear form in one run.

python -m benchmarks.choosing
"""

import argparse
import time
from pathlib import Path
from statistics import median

from benchmarks.cases import measuring
from core.estimators.study import estimate_study
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis
from core.spec.study_kinds import MODEL_NAMES


def added_seconds(case: Path, data: Path, repeats: int) -> float:
    """With default models, on the columns of the case's own. The first round warms both forms up."""
    table, analysis = read_table(data), read_analysis(case)
    covariates = list(estimate_study(table, analysis).specification.covariate_columns)
    analysis = analysis.changed("models", covariates=covariates, **dict.fromkeys(MODEL_NAMES, ""))
    runs: dict[str, list[float]] = {"linear": [], "adaptive": []}
    for _ in range(repeats + 1):
        for form, seconds in runs.items():
            start = time.perf_counter()
            estimate_study(table, analysis.changed("models", form=form))
            seconds.append(time.perf_counter() - start)
    linear, adaptive = (median(seconds[1:]) for seconds in runs.values())
    print(f"{data.stem}, {len(covariates)} covariates: linear {linear:.3g} s, adaptive {adaptive:.3g} s")
    return adaptive - linear


def main() -> None:
    with measuring(argparse.ArgumentParser(description=__doc__)) as (_, cases, targets):
        seconds = added_seconds(cases.analysis("core-prostate"), cases.data("prostate"), 11)
        targets.at_most("prostate, added by choosing", 1000 * seconds, 150, "ms")
        seconds = added_seconds(cases.analysis("speed-registry"), cases.data("registry", 100_000), 3)
        targets.at_most("registry, added by choosing", seconds, 10, "s")


if __name__ == "__main__":
    main()
