"""One cohort's estimates against the truth, and the summary over all cohorts."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.validation.scenarios import SCENARIOS, Scenario
from core.common import Floats
from core.inference.measures import Measure, compute_measure
from core.inference.uncertainty import Series
from core.person_time.grid import Grid
from core.results.results import Results
from core.spec.estimands import Estimand, Strategy

MEASURES = Measure.RISK, Measure.RISK_DIFFERENCE, Measure.RISK_RATIO
SHARES_OF_HORIZON = 0.25, 0.5, 1.0
_KEYS = ["scenario", "estimator", "estimand", "measure", "strategy", "versus"]


@cache
def _truth(name: str, estimand: Estimand, strategy: Strategy, grid: Grid) -> Floats:
    return SCENARIOS[name].true_risks(estimand, strategy, grid.times)[None]


def _misses(series: Series, truth: Floats) -> Floats:
    """1 where the limits miss the truth, and NaN where there are none."""
    return np.where(np.isnan(series.lower), np.nan, (truth < series.lower) | (truth > series.upper))


def score(results: Results, scenario: Scenario) -> pd.DataFrame:
    grid, rows = results.findings.grid, []
    positions = [round(share * grid.intervals) for share in SHARES_OF_HORIZON]
    for estimator, comparison, measure in results.all_series():
        if measure not in MEASURES or not (estimator.is_adjusted or scenario.propensity is None):
            continue
        strategies = comparison.strategy, comparison.versus or comparison.strategy
        sides = (_truth(scenario.name, comparison.curve_estimand, strategy, grid) for strategy in strategies)
        truth, series = compute_measure(measure, grid.width, *sides)[0], results.series(estimator, comparison, measure)
        misses, band = (
            _misses(series, truth),
            _misses(results.banded(estimator, comparison, measure, series), truth)[1:],
        )
        scale = np.log if measure is Measure.RISK_RATIO else np.asarray
        with np.errstate(divide="ignore"):
            error = float(scale(series.estimate[-1]) - scale(truth[-1]))
        names = (" / ".join(map(str, strategy)) for strategy in (comparison.strategy, comparison.versus))
        row = dict(zip(_KEYS, (scenario.name, estimator.name, comparison.estimand, measure, *names), strict=True))
        row |= {"truth": truth[-1], "bias": error if np.isfinite(error) else np.nan}
        for share, position in zip(SHARES_OF_HORIZON, positions, strict=True):
            row |= {f"covers_{share:g}": 1 - misses[position], f"warned_{share:g}": float(series.sparse[position])}
        has_band = ~np.isnan(band)
        rows.append(
            row
            | {"band_covers": 1 - band[has_band].max() if has_band.any() else np.nan, "band_extent": has_band.mean()}
        )
    return pd.DataFrame(rows)


def summarize(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over cohorts. A ratio's bias is on the log scale, and coverage is among the cohorts with limits."""
    groups = scores.groupby(_KEYS, sort=False)
    summary = groups.mean().assign(spread=groups["bias"].std(), cohorts=groups.size())
    return summary.reset_index().sort_values(
        "scenario", kind="stable", key=lambda names: names.map(list(SCENARIOS).index)
    )


def as_markdown(summary: pd.DataFrame) -> str:
    """For each estimator and estimand, at the horizon: the largest bias in points, and the ranges of coverage in %."""

    def cell(own: pd.DataFrame) -> str:
        biases = own.bias[own.measure != Measure.RISK_RATIO].to_numpy()
        ranges = ("{:.0f}–{:.0f}".format(*100 * own[name].agg(["min", "max"])) for name in ("covers_1", "band_covers"))
        return " | ".join([f"{100 * biases[np.abs(biases).argmax()]:z.1f}".replace("-", "−"), *ranges])

    names = list(dict.fromkeys(summary.scenario))
    lines = ["Estimator | Estimand | " + " | ".join(f"{name}: bias | pointwise | band" for name in names)]
    lines.append(" | ".join(["---"] * (2 + 3 * len(names))))
    kinds = summary.estimand.map(lambda name: "separable" if name.startswith("separable") else name)
    for (estimator, estimand), rows in summary.groupby([summary.estimator, kinds], sort=False):
        cells = (cell(own) if len(own := rows[rows.scenario == name]) else " | | " for name in names)
        lines.append(" | ".join([f"`{estimator}`", estimand, *cells]))
    return "\n".join(f"| {line} |" for line in lines)
