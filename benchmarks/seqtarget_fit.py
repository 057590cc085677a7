"""Times pySEQTarget's per-protocol analysis of a cohort file. Run it with the interpreter that has pySEQTarget."""

import json
import sys
import time

import polars as pl
from pySEQTarget import SEQopts, SEQuential


def fit(rows: pl.DataFrame) -> float:
    start = time.perf_counter()
    options = SEQopts(weighted=True, km_curves=True, compevent_colname="died")
    columns = "id", "start", "eligible", "treated", "event", ["severe"], ["old"]
    model = SEQuential(rows, *columns, method="censoring", parameters=options)
    model.expand()
    model.fit()
    model.survival()
    return time.perf_counter() - start


if __name__ == "__main__":
    before = pl.col("treated").shift(fill_value=0).cum_sum().over("id")
    outcomes = {"eligible": before == 0, "event": pl.col("status") == 1, "died": pl.col("status") == 2}
    cohort = pl.read_csv(sys.argv[1]).with_columns(**{name: own.cast(pl.Int64) for name, own in outcomes.items()})
    print(json.dumps([fit(cohort) for _ in range(int(sys.argv[2]))]))
