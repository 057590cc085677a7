"""How often each warning comes in the coverage study's cohorts, which give no cause for any. It needs no replicates.

python -m benchmarks.validation.alarms [DESIGN ...] [--cohorts N]
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.validation.designs import DESIGNS, cohort_of
from benchmarks.validation.samples import SAMPLES
from benchmarks.validation.study import FIRST_FRESH
from core.common import unwatched
from core.inference.local import available_cores
from core.results.estimation import estimate
from core.results.notices import main_notices


def warnings_in(name: str, number: int) -> set[str]:
    analysis = DESIGNS[name].analysis.changed("models", form="adaptive").changed("bootstrap", seed=number)
    if name == "learned":
        analysis = analysis.changed("models", form="learned").changed("estimate", estimators="aipw")
    return {
        each.name for each in main_notices(estimate(cohort_of(name, number), analysis, unwatched)) if each.is_warning
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "designs", nargs="*", default=["strategies", "learned", *SAMPLES, "grace", "sequence"], help=", ".join(DESIGNS)
    )
    parser.add_argument("--cohorts", type=int, default=100)
    options = parser.parse_args()
    with ProcessPoolExecutor(available_cores()) as pool:
        for name in options.designs:
            found = pool.map(partial(warnings_in, name), range(FIRST_FRESH, FIRST_FRESH + options.cohorts))
            print(name, dict(Counter(each for own in found for each in own)), flush=True)


if __name__ == "__main__":
    main()
