"""The adaptive form beside the linear one: bias, coverage, the width of limits, and how often each warning speaks.

python -m benchmarks.validation.forms [SHAPE ...] [--people N ...] [--cohorts N] [--replicates N] [--out FILE]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.validation.shapes import SHAPES
from core.common import Floats
from core.estimators.estimator import Estimator
from core.estimators.study import estimate_study
from core.inference.bootstrap import bootstrap
from core.inference.local import ThisMachine, available_cores
from core.inference.measures import Measure
from core.inference.uncertainty import Uncertainty
from core.results.notices import main_notices
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand

_NOTICES = "lacking_terms", "terms_left_out", "unlike_distributions", "no_overlap", "estimators_differ"
_DIFFERENCE = Comparison(Estimand.TOTAL, (1,), (0,))


@cache
def _true_risks(shape: str, arm: int) -> Floats:
    scenario = SHAPES[shape]
    return scenario.true_risks(Estimand.TOTAL, (arm,), np.arange(scenario.horizon + 1))


def _errors(results: Results, estimator: Estimator, shape: str) -> dict[str, float]:
    """Of the risk difference at the horizon, and whether other limits cover too."""

    def against(truth: Floats, comparison: Comparison, measure: Measure) -> tuple[Floats, Floats, Floats]:
        own = results.series(estimator, comparison, measure)
        covers = np.where(np.isnan(own.lower), np.nan, (own.lower <= truth) & (truth <= own.upper))
        return own.estimate - truth, covers, own.upper - own.lower

    risks = [_true_risks(shape, arm) for arm in (0, 1)]
    bias, covers, width = against(risks[1] - risks[0], _DIFFERENCE, Measure.RISK_DIFFERENCE)
    row = {"bias": bias[-1], "width": width[-1], "covers": covers[-1], "covers_halfway": covers[len(covers) // 2]}
    for arm, truth in enumerate(risks):
        row[f"covers_risk_{arm}"] = against(truth, Comparison(Estimand.TOTAL, (arm,)), Measure.RISK)[1][-1]
    return row


def score(shape: str, people: int, number: int, replicates: int) -> pd.DataFrame:
    """The linear form gets limits only in the design that it suits."""
    scenario, rows, uncertainty = replace(SHAPES[shape], people=people), [], Uncertainty()
    table = scenario.simulate(np.random.default_rng([list(SHAPES).index(shape), people, number]))
    analysis, has_terms = scenario.analysis.changed("estimate", estimators=["gformula", "ipw", "aipw"]), True
    for form in ("adaptive", "linear"):
        study = estimate_study(table, analysis := analysis.changed("models", form=form))
        results = Results.of(analysis, study)
        spoken = {notice.name for notice in main_notices(results)}
        if has_terms:  # if the search added none, the two forms have the same replicates
            count = replicates if form == "adaptive" or shape == "linear" else 0
            uncertainty = Uncertainty.of_batches(list(bootstrap(study, count, number, ThisMachine(1))))
        has_terms = bool(study.specification.added and study.specification.added.found)
        for estimator in study.estimands:
            row = {"shape": shape, "people": people, "form": form, "estimator": estimator.name}
            row |= _errors(replace(results, uncertainty=uncertainty), estimator, shape)
            rows.append(row | {"has_terms": has_terms} | {name: name in spoken for name in _NOTICES})
    return pd.DataFrame(rows)


def summarize(scores: pd.DataFrame) -> pd.DataFrame:
    groups = scores.groupby(["shape", "people", "form", "estimator"], sort=False)
    return groups.mean().assign(spread=groups["bias"].std(), cohorts=groups.size()).reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=["bent", "linear"], help=", ".join(SHAPES))
    parser.add_argument("--people", type=int, nargs="+", default=[500, 5000])
    parser.add_argument("--cohorts", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the number of the first cohort, which is its seed")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("forms.csv"))
    options = parser.parse_args()
    tasks = product(options.shapes, options.people, range(options.first, options.first + options.cohorts))
    with ProcessPoolExecutor(available_cores()) as pool:
        scores = pool.map(partial(score, replicates=options.replicates), *zip(*tasks, strict=True))
        summary = summarize(pd.concat(scores))
    summary.to_csv(options.out, index=False, float_format="%.4g")
    print(summary.to_string(index=False, float_format="%.4f"))


if __name__ == "__main__":
    main()
