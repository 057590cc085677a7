"""How often the warning of immortal time comes: for columns that are a treatment's start, and for others that are not.

python -m benchmarks.validation.immortal [--cohorts N]
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.validation.scenarios import SCENARIOS
from core.cohort.building import build_cohort
from core.common import Column

_DESIGN = replace(SCENARIOS["confounded"], people=300, horizon=60)
STARTS, OTHERS = ("wait_time", "surgery_month", "x1"), ("mg", "x2", "pack_years", "months_on_drug", "cycles")


def is_warned_of(name: str, number: int) -> bool:
    """Each column is filled just for the treated."""
    table = _DESIGN.simulate(random := np.random.default_rng([number, 19]))
    exits, is_treated, people = table.columns["t"].values, table.columns["arm"].values == 1, len(table)
    values = {
        "mg": random.choice([5, 10, 20, 40], people),
        "x2": random.lognormal(0, 1, people),
        "pack_years": random.gamma(2, 8, people),
        "months_on_drug": np.minimum(random.exponential(20, people), exits),
        "cycles": random.integers(1, 7, people),
    }.get(name, random.exponential(12, people))
    is_treated &= values < exits if name in STARTS else True
    columns = {"arm": Column(1.0 * is_treated), name: Column(np.where(is_treated, values, np.nan))}
    cohort, _ = build_cohort(replace(table, columns={**table.columns, **columns}), _DESIGN.analysis)
    return any(notice.name == "immortal_time" for notice in cohort.notices)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=500)
    count = parser.parse_args().cohorts
    for column in (*STARTS, *OTHERS):
        print(f"{column}: {np.mean([is_warned_of(column, number) for number in range(count)]):.1%}")
