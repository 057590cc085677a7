"""One cohort's estimates against the truth, and the summary over all cohorts."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.validation.designs import DESIGNS
from core.common import Floats
from core.inference.measures import Measure, compute_measure
from core.inference.uncertainty import Series
from core.person_time.grid import Grid
from core.results.results import Results
from core.spec.estimands import Estimand, Strategy

MEASURES = Measure.RISK, Measure.RISK_DIFFERENCE, Measure.RISK_RATIO
SHARES_OF_HORIZON = 0.25, 0.5, 1.0
KEYS = ["scenario", "method", "limits", "estimator", "estimand", "measure", "strategy", "versus"]
_LEAST = 0.93


@cache
def _truth(name: str, estimand: Estimand, strategy: Strategy, grid: Grid) -> Floats:
    return DESIGNS[name].true_risks(estimand, strategy, grid.times)[None]


def _misses(series: Series, truth: Floats) -> Floats:
    """1 where the limits miss the truth, and NaN where there are none. Strategies that agree differ by rounding."""
    return np.where(np.isnan(series.lower), np.nan, (truth < series.lower - 1e-12) | (truth > series.upper + 1e-12))


def score(results: Results, name: str) -> pd.DataFrame:
    grid, analysis, rows = results.findings.grid, results.analysis, []
    shares = SHARES_OF_HORIZON if results.kind.has_follow_up else (1.0,)
    settings = name, "influence" if analysis.uses_influence else "resample", analysis.bootstrap.limits
    for estimator, comparison, measure in results.all_series():
        if measure not in MEASURES or not (estimator.is_adjusted or analysis.treatment.randomized):
            continue
        strategies = comparison.strategy, comparison.versus or comparison.strategy
        sides = (_truth(name, comparison.curve_estimand, strategy, grid) for strategy in strategies)
        truth, series = compute_measure(measure, grid.width, *sides)[0], results.series(estimator, comparison, measure)
        misses, band = _misses(series, truth), _misses(results.banded(estimator, comparison, measure, series), truth)
        scale = np.log if measure is Measure.RISK_RATIO else np.asarray
        with np.errstate(divide="ignore", invalid="ignore"):
            error = float(scale(series.estimate[-1]) - scale(truth[-1]))
        names = (" / ".join(map(str, strategy)) for strategy in (comparison.strategy, comparison.versus))
        row = dict(zip(KEYS, (*settings, estimator.name, comparison.estimand, measure, *names), strict=True))
        row |= {"truth": truth[-1], "bias": error if np.isfinite(error) else np.nan}
        is_sparse = results.is_sparse(comparison)
        for share in shares:
            position = round(share * grid.intervals)
            row |= {f"covers_{share:g}": 1 - misses[position], f"warned_{share:g}": float(is_sparse[position])}
        if results.kind.has_follow_up and (has_band := ~np.isnan(band[1:])).any():
            row |= {"band_covers": 1 - band[1:][has_band].max(), "band_extent": has_band.mean()}
        rows.append(row)
    return pd.DataFrame(rows)


def summarize(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over cohorts. A ratio's bias is on the log scale, and coverage is among the cohorts with limits."""
    groups = scores.groupby(KEYS, sort=False, dropna=False)
    summary = groups.mean().assign(spread=groups["bias"].std(), cohorts=groups.size())
    summary["banded"] = groups["band_covers"].count() if "band_covers" in scores else 0
    return summary.reset_index().sort_values("scenario", kind="stable", key=lambda names: names.map([*DESIGNS].index))


def figures(summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each coverage where the arms had ten events in most cohorts, with `at` a share or "band".

    It `falls_short` if it is more than two standard errors under 93%.
    """
    parts = [
        summary[summary[f"warned_{share:g}"] < 0.5].assign(at=f"{share:g}", covers=summary[f"covers_{share:g}"])
        for share in SHARES_OF_HORIZON
    ]
    banded = summary[summary.warned_1 < 0.5].assign(at="band", covers=summary.band_covers)
    rows = pd.concat([*parts, banded.assign(cohorts=banded.get("banded", banded.cohorts))]).dropna(subset="covers")
    return rows.assign(falls_short=rows.covers < _LEAST - 2 * np.sqrt(_LEAST * (1 - _LEAST) / rows.cohorts))


def as_markdown(summary: pd.DataFrame) -> str:
    """For each design and source of limits: the ranges of coverage in %, and how many figures are in 93 to 97."""

    def cells(own: pd.DataFrame) -> list[str]:
        if not len(own):
            return ["", ""]
        inside = own.covers.round(3).between(_LEAST, 0.97).sum()
        return [f"{100 * own.covers.min():.1f}–{100 * own.covers.max():.1f}", f"{inside} of {len(own)}"]

    lines = [["Design", "Limits from", "Cohorts", "Pointwise", "in 93–97", "Bands", "in 93–97", "Short"], ["---"] * 8]
    rows = figures(summary).sort_values("scenario", kind="stable", key=lambda names: names.map([*DESIGNS].index))
    for (name, method), own in rows.groupby(["scenario", "method"], sort=False):
        is_band = own["at"] == "band"
        counts = f"{own.cohorts.max():,}", *cells(own[~is_band]), *cells(own[is_band]), str(own.falls_short.sum())
        lines.append([str(name), str(method), *counts])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
