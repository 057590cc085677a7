"""The bias and coverage of the familiar methods, and how often their warnings come.

python -m benchmarks.validation.familiar [DESIGN ...] [--cohorts N]

The effect differs between people, which pseudo-values and the strata take no account of. A causal truth is the mean of
known risks over a million people. A stratified summary or a hazard ratio is held against its value in a large cohort.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.validation.scenarios import table_of
from core.common import Floats, unwatched
from core.estimators.catalogue import ESTIMATORS
from core.hazard_ratios.records import RatioModel
from core.inference.local import ThisMachine, available_cores
from core.inference.measures import ATTRIBUTABLE, Measure
from core.inference.uncertainty import Series
from core.results.bias import misclassified
from core.results.familiar import modified_effects, share_of_compliers
from core.results.live import LiveAnalysis
from core.results.notices import main_notices
from core.results.results import Results
from core.spec.analysis import Analysis
from core.spec.estimands import Comparison
from core.spec.familiar import using_the_score
from core.tables.every_method import interval_of

HORIZON, PEOPLE, _LARGE = 12, 1000, 400_000
SENSITIVITY, SPECIFICITY = 0.85, 0.95
WARNINGS = {"many_unmatched", "sorted_rows", "weak_instrument", "instrument_contradicted", "instrument_model"}
WARNINGS |= {"informative_censoring", "stratum_lacks_an_arm"}
_COMPLYING = {"instrument": 0.6, "weak-instrument": 0.15}
DESIGNS: dict[str, dict[str, Any]] = {
    "pairs": {"estimators": ["ipw"], "balance": "pairs"},
    "strata": {"estimators": ["ipw"], "balance": "strata"},
    "covariate": {"estimators": ["gformula"]},
    "pseudo-values": {"estimators": ["pseudo_values", "gformula"], "also": ["attributable"], "strata": ["stage"]},
    "instrument": {"estimators": ["instrument"]},
    "weak-instrument": {"estimators": ["instrument"]},
    "fixed": {"estimators": ["g_estimation"], "modifier": "frail", "strata": ["stage"]},
    "clustered-table": {"estimators": ["ipw"], "strata": ["stage"]},
    "misclassified": {"estimators": ["ipw"]},
}
Found = Iterator[tuple[str, tuple[float, ...]]]


def risk(people: dict[str, Floats], arm: Floats | int, time: float = HORIZON) -> Floats:
    event, competing = _hazards(people, arm)
    return np.asarray(event / (event + competing) * -np.expm1(-(event + competing) * time))


def _hazards(people: dict[str, Floats], arm: Floats | int) -> tuple[Floats, Floats]:
    level = 0.4 * people["age"] + 0.3 * people["stage"] + 0.3 * people["frail"] + people["hidden"]
    return 0.025 * np.exp(level + arm * (0.3 * people["frail"] - 0.6)), 0.012 * np.exp(0.3 * people["age"] + 0.2 * arm)


def cohort(design: str, random: np.random.Generator, size: int = PEOPLE) -> dict[str, Floats]:
    people = {"age": random.normal(size=size), "stage": 1.0 * random.integers(3, size=size), "hidden": np.zeros(size)}
    people |= {"frail": 1.0 * (random.random(size) < 0.4), "centre": np.arange(size) // 10 * 1.0}
    log_odds = -1.6 + 0.5 * people["age"] + 0.4 * people["stage"] + 0.3 * people["frail"]
    if design == "clustered-table":
        people["hidden"], habit = random.normal(0, [[0.5], [1]], (2, size // 10))[:, np.arange(size) // 10]
        log_odds = log_odds + habit
    people["arm"] = 1.0 * (random.logistic(size=size) < log_odds)
    if share := _COMPLYING.get(design):
        kind = random.choice(
            3, size, p=[share, 0.75 * (1 - share), 0.25 * (1 - share)]
        )  # or never, or always, takes it
        people |= {"assigned": 1.0 * random.integers(2, size=size), "complies": 1.0 * (kind == 0)}
        people |= {"hidden": np.array([0, 0.7, -0.4])[kind], "arm": np.where(kind == 0, people["assigned"], kind - 1.0)}
    leaving = np.full(size, 0.015) * (np.exp(0.7 - people["arm"]) if share else 1)
    times = random.exponential(1 / np.array([leaving, *_hazards(people, people["arm"])]))
    times[0] = np.floor(times[0]) + 1e-9
    people["status"] = np.where(times.min(axis=0) > HORIZON, 0.0, times.argmin(axis=0))
    people["t"] = np.where(people["status"] > 0, np.ceil(times.min(axis=0)), np.floor(times.min(axis=0))).clip(
        max=HORIZON
    )
    people["y"] = 1.0 * (random.random(size) < risk(people, people["arm"]))
    people["recorded"] = 1.0 * (random.random(size) < np.where(people["y"], SENSITIVITY, 1 - SPECIFICITY))
    return people


def analysis_of(design: str, seed: int) -> Analysis:
    """With the window's settings."""
    timed = {"time": "t", "status": "status", "event": [1], "competing": [2], "censored": [0]}
    value = {"fixed": "y", "misclassified": "recorded"}.get(design)
    bias = {"misclassified": "outcome", "sensitivity": SENSITIVITY, "specificity": SPECIFICITY}
    analysis = Analysis.of(
        {
            "data": {"clusters": ["centre"] * (design == "clustered-table")},
            "outcome": {"value": value} if value else timed,
            "treatment": {"column": "arm", "reference": 0}
            | ({"instrument": "assigned", "randomized": True} if design in _COMPLYING else {}),
            "follow_up": {} if value else {"horizon": HORIZON, "width": 1},
            "models": {"covariates": ["age", "stage", "frail"], "form": "adaptive"},
            "estimate": DESIGNS[design],
            "bootstrap": {
                "replicates": 400 * (design not in ("clustered-table", "misclassified")),
                "limits": "jeffreys",
                "seed": seed,
            },
            "bias": bias if design == "misclassified" else {},
        }
    )
    return (
        using_the_score(analysis, "covariate").changed("bootstrap", replicates=200)
        if design == "covariate"
        else analysis
    )


def _run(design: str, number: int, size: int = PEOPLE, resamples: bool = True) -> Results:
    live, analysis = LiveAnalysis(ThisMachine(1)), analysis_of(design, number)
    analysis = analysis if resamples else analysis.changed("bootstrap", replicates=0).changed("models", form="linear")
    results = live.estimates(table_of(cohort(design, np.random.default_rng([20, number]), size)), analysis, unwatched)
    if design == "pairs" and results.study:
        results.add_hazard_ratios(results.compute_hazard_ratios(results.study, unwatched))
    return [*live.with_limits(unwatched)][-1]


def _causal(results: Results) -> Found:
    def at(series: Series, position: int = -1) -> tuple[float, ...]:
        return tuple(float(own[position]) for own in (series.estimate, series.lower, series.upper))

    estimator = ESTIMATORS[results.analysis.estimate.estimators[0]]
    contrast = Comparison(results.question, (1,), (0,))
    for measure in (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO) if results.replicate_count else ():
        yield str(measure), at(series := results.series(estimator, contrast, measure))
        yield from [(f"{measure} halfway", at(series, HORIZON // 2))] if results.kind.has_follow_up else ()
    if estimator.is_continuous:
        yield "time_lost_difference", at(results.series(estimator, contrast, Measure.TIME_LOST_DIFFERENCE))
    for estimator in results.attributing():
        yield from ((str(measure), at(results.series(estimator, contrast, measure))) for measure in ATTRIBUTABLE)
    yield from ((title, at(own)) for title, own in modified_effects(results).items())
    yield from [("compliers", at(share_of_compliers(results)))] if results.findings.familiar.instrument else ()
    if tables := misclassified(results):
        yield from ((f"corrected {name}", own) for name, own in tables[1].measures.items())


def _classical(results: Results) -> Found:
    for own in table.summaries if (table := results.findings.familiar.stratified) else ():
        yield f"{own.name} {own.kind}", interval_of(own, 0.95)
    if (ratios := results.hazard_ratios) and (
        value := ratios.ratio(RatioModel.WEIGHTED, "event", 1, ratios.periods[-1])
    ):
        yield "hazard_ratio", value


@cache
def truths(design: str) -> dict[str, float]:
    people, found = cohort(design, np.random.default_rng(0), 1_000_000), dict[str, float]()
    arm, frail, everyone = people["arm"], people["frail"], np.ones(len(people["arm"]))
    whom = people.get("complies", arm if design == "pairs" else everyone)
    for suffix, time in ("", HORIZON), (" halfway", HORIZON // 2):
        treated, untreated = (np.average(risk(people, own, time), weights=whom) for own in (1, 0))
        found |= {f"risk_difference{suffix}": treated - untreated, f"risk_ratio{suffix}": treated / untreated}
    effect, own, unexposed = risk(people, 1) - risk(people, 0), risk(people, arm), risk(people, 0)
    # Events are recorded at the end of their month.
    found["time_lost_difference"] = sum(np.mean(risk(people, 1, t) - risk(people, 0, t)) for t in range(1, HORIZON))
    found |= {
        str(name): 1 - unexposed @ who / (own @ who) for name, who in zip(ATTRIBUTABLE, (everyone, arm), strict=True)
    }
    found |= {f"frail = {level}": effect[frail == level].mean() for level in (0, 1)}
    found |= {"change from 0 to 1": found["frail = 1"] - found["frail = 0"], "compliers": _COMPLYING.get(design, 1)}
    p1, p0 = own[arm == 1].mean(), own[arm == 0].mean()
    found |= {"corrected risk_difference": p1 - p0, "corrected risk_ratio": p1 / p0}
    found["corrected odds_ratio"] = p1 / (1 - p1) / (p0 / (1 - p0))
    return found | {name: value[0] for name, value in _classical(_run(design, 0, _LARGE, resamples=False))}


def scores(design: str, number: int) -> list[tuple[Any, ...]]:
    results = _run(design, number)
    rows: list[tuple[Any, ...]] = [(design, name, *value) for name, value in (*_causal(results), *_classical(results))]
    warned = {own.name for own in main_notices(results)}
    return rows + [(design, f"warned: {name}", 1, np.nan, np.nan) for name in sorted(WARNINGS & warned)]


def summarize(design: str, cohorts: int, jobs: int = 1) -> pd.DataFrame:
    with ProcessPoolExecutor(jobs) as pool:
        rows = [row for own in pool.map(partial(scores, design), range(1, cohorts + 1)) for row in own]
    table = pd.DataFrame(rows, columns=["design", "quantity", "estimate", "lower", "upper"])
    table["truth"] = table.quantity.map(truths(design))
    table["holds"] = ((table.lower <= table.truth) & (table.truth <= table.upper)).where(table.truth.notna())
    by_quantity = table.groupby(["design", "quantity"], sort=False)
    summary = by_quantity.agg(truth=("truth", "first"), median=("estimate", "median"), spread=("estimate", "std"))
    return summary.assign(
        cohorts=by_quantity.size(), coverage=100 * by_quantity.holds.mean().astype(float)
    ).reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    parser.add_argument("--cohorts", type=int, default=600)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".csv"))
    options, summaries = parser.parse_args(), []
    for design in options.designs:
        summaries.append(summarize(design, options.cohorts, available_cores()))
        print(summaries[-1].to_string(index=False, float_format="%.3f"), flush=True)
        pd.concat(summaries).to_csv(options.out, index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
