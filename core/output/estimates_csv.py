"""estimates.csv: every measure at every grid time, at full precision."""

import csv
import io
import math
import re

from core.estimands import Strategy
from core.results import Results
from core.table import label

COLUMNS = (
    *("estimator", "estimand", "measure", "strategy", "versus", "time", "estimate", "lower", "upper"),
    *("undefined_replicates", "unreliable_limits", "extrapolated"),
)
_NUMBERS = re.compile(r"-[\d.]+( / -?[\d.]+)?")


def as_spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Signed numbers are left alone."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBERS.fullmatch(text)
    return f"'{text}" if is_formula else text


def estimates_csv(results: Results) -> bytes:
    arms, times = results.study.cohort.arms, [label(time) for time in results.study.grid.times]

    def name(strategy: Strategy) -> str:
        return as_spreadsheet_text(" / ".join(arms[arm] for arm in strategy))

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(COLUMNS)
    for estimator, comparison, measure in results.all_series():
        series = results.series(estimator, comparison, measure)
        key = (estimator.name, comparison.estimand, measure, name(comparison.strategy), name(comparison.versus))
        numbers = (map(_number, values.tolist()) for values in (series.estimate, series.lower, series.upper))
        marks = (map(label, values.tolist()) for values in (series.undefined, series.unreliable, series.extrapolated))
        writer.writerows((*key, *cells) for cells in zip(times, *numbers, *marks, strict=True))
    text = buffer.getvalue()
    # Excel needs the mark to read anything but ASCII, while older scripts trip over it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _number(value: float) -> str:
    return "" if math.isnan(value) else "Inf" if math.isinf(value) else label(value)
