"""Reading a CSV file beside a bare pandas.read_csv, and how time and memory grow with the file.

python -m benchmarks.reading
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.targets import Targets
from core.reading.formats import read_table

ROWS = 1_000_000


def registry(rows: int) -> pd.DataFrame:
    """Twenty columns: an id, dates, levels, codes, and measurements with gaps."""
    random = np.random.default_rng(1)
    entry = np.datetime64("2000-01-01") + random.integers(7000, size=rows)
    columns = {"id": np.arange(rows), "entry": entry, "exit": entry + random.integers(3000, size=rows)}
    for name in ("arm", "status", "region", "smoking"):
        columns[name] = random.choice([f"{name} {letter}" for letter in "abcde"], rows)
    for index in range(5):
        columns[f"code{index}"] = random.integers(2 + 20 * index, size=rows)
    for index in range(8):
        columns[f"value{index}"] = np.where(random.random(rows) < 0.03, np.nan, random.normal(60, 20, rows).round(2))
    return pd.DataFrame(columns)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(title: str, path: Path, targets: Targets, **options: str) -> None:
    runs = [(seconds(lambda: pd.read_csv(path, **options)), seconds(lambda: read_table(path))) for _ in range(5)]
    bare, ours = map(median, zip(*runs, strict=True))
    targets.at_most(f"{title}: {ours:.2f} s against {bare:.2f} s", ours / bare, 2, "times")


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    read_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    targets, frame = Targets(), registry(ROWS)
    with tempfile.TemporaryDirectory() as scratch:
        path, small = Path(scratch) / "large.csv", Path(scratch) / "small.csv"
        frame.to_csv(path, index=False)
        compare("a registry's columns", path, targets)
        frame[: ROWS // 10].to_csv(small, index=False)
        times = [median(seconds(lambda file=file: read_table(file)) for _ in range(3)) for file in (path, small)]
        targets.at_most("time for ten times the rows", times[0] / times[1], 12, "times")
        peak = peak_bytes(path)
        targets.at_most(f"memory for ten times the rows ({peak / 2**20:.0f} MB)", peak / peak_bytes(small), 12, "times")

        frame.assign(id=[f"P{number:07}" for number in frame.id]).to_csv(path, index=False, quoting=2, na_rep="NA")
        compare("with text ids and quotation marks", path, targets)
        padded = frame.assign(id=[f"{number:08}" for number in frame.id])
        padded.to_csv(path, index=False, sep=";", decimal=",", lineterminator="\r\n", date_format="%d.%m.%Y")
        compare("with padded ids, semicolons, decimal commas and CRLF", path, targets, sep=";", decimal=",")
        random = np.random.default_rng(2)
        moments = frame.entry + pd.to_timedelta(random.integers(1440, size=ROWS), "min")
        frame.assign(entry=moments.dt.strftime("%d/%m/%Y %H:%M")).to_csv(path, index=False)
        compare("with a time of day in each row", path, targets)
        pd.DataFrame(random.integers(100, size=(ROWS, 20))).add_prefix("x").to_csv(path, index=False)
        compare("small whole numbers alone", path, targets)
        pd.DataFrame(random.normal(size=(ROWS, 20))).add_prefix("x").to_csv(path, index=False)
        compare("decimals at full precision alone", path, targets)
    targets.finish()


if __name__ == "__main__":
    main()
