"""How often columns without any code for unknown are warned of, and how often one that is planted is found.

python -m benchmarks.false_alarms [FILE ...]
"""

import argparse
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np

from core.cohort.codes import placeholder_dates, unknown_codes
from core.common import Floats, Kind
from core.reading.formats import read_table

_KINDS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "age": lambda random, n: random.normal(70, 12, n).clip(18).round(),
    "blood pressure": lambda random, n: random.normal(80, 11, n).round(),
    "weight": lambda random, n: random.lognormal(4.3, 0.2, n).round(1),
    "skewed laboratory value": lambda random, n: random.lognormal(2, 1.3, n).round(1),
    "skewed whole number": lambda random, n: random.lognormal(3, 1.5, n).round(),
    "very heavy tail": lambda random, n: (10 * random.pareto(1, n)).round(),
    "count": lambda random, n: 1.0 * random.negative_binomial(1, 0.25, n),
    "small count": lambda random, n: 1.0 * random.poisson(1.2, n),
    "percentage": lambda random, n: 100.0 - random.poisson(3, n),
    "change": lambda random, n: random.normal(6, 3, n).round(),
    "days": lambda random, n: np.minimum(random.exponential(900, n), 1826).round(),
    "months": lambda random, n: np.minimum(random.exponential(60, n), 96).round(),
}
_SIZES, _COLUMNS = (50, 200, 1000, 20_000), 250


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="real cohorts, all of whose columns are looked at")
    files, random, total = parser.parse_args().files, np.random.default_rng(1), 0
    for name, draw in _KINDS.items():
        alarms, found = 0, dict.fromkeys((-9, 999, 9999), 0)
        for people, _ in product(_SIZES, range(_COLUMNS)):
            alarms += bool(unknown_codes(values := draw(random, people)))
            for code in found:
                values[: max(people // 50, 2)] = code
                found[code] += code in unknown_codes(values)
        count, total = len(_SIZES) * _COLUMNS, total + alarms
        print(
            f"{name}: {alarms} false alarms in {count};",
            *(f"{code} found in {n / count:.0%};" for code, n in found.items()),
        )
    print(f"In all, {total} false alarms in {len(_KINDS) * len(_SIZES) * _COLUMNS:,} columns")
    for path in files:
        columns = {name: own for name, own in read_table(path).columns.items() if not own.is_factor}
        look = {Kind.DATE: placeholder_dates, Kind.NUMBER: unknown_codes}
        print(
            path.name,
            len(columns),
            "columns:",
            {n: c for n, own in columns.items() if (c := look[own.kind](own.values))},
        )


if __name__ == "__main__":
    main()
