"""Cohorts with missing values, case-cohort samples and clusters: each analysed rightly, and as if it were not so."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, ndtr

from benchmarks.validation.scenarios import SCENARIOS, Scenario, table_of
from benchmarks.validation.shapes import SHAPES
from core.common import Floats, Table
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand, Strategy

Columns = dict[str, Floats]
_FRACTION = 0.15
_CENTRES = np.repeat(np.arange(60), np.tile([8, 12, 16, 20, 24, 40], 10))


class Clustered(Scenario):
    """A centre's people share part of the chance behind their treatment and each of their times. No risk changes."""

    def _correlated(self, random: np.random.Generator, correlation: float) -> Floats:
        shared, own = random.normal(size=_CENTRES.max() + 1)[_CENTRES], random.normal(size=self.people)
        return np.asarray(ndtr(correlation**0.5 * shared + (1 - correlation) ** 0.5 * own))

    def _uniform(self, random: np.random.Generator) -> Floats:
        return self._correlated(random, 0.6)

    def _exponential(self, random: np.random.Generator) -> Floats:
        return -np.log(self._correlated(random, 0.2))


def with_gaps(columns: Columns, random: np.random.Generator) -> Columns:
    """About 40% lack one of the confounders, most of all the untreated who had the event."""
    has_event, is_treated = columns["status"] == 1, columns["arm"] == 1
    log_odds = -1.9 + 1.3 * has_event * ~is_treated + 0.6 * ~has_event * is_treated + 0.03 * (columns["age"] - 62)
    return columns | {
        name: np.where(random.random(len(log_odds)) < expit(log_odds - shift), np.nan, columns[name])
        for name, shift in (("bmi", 0), ("crp", 0.3), ("female", 0.8))
    }


def _case_cohort(columns: Columns, random: np.random.Generator) -> Columns:
    subcohort = (random.permutation(len(columns["t"])) < _FRACTION * len(columns["t"])).astype(np.float64)
    is_sampled = (subcohort == 1) | (columns["status"] == 1)
    return {name: values[is_sampled] for name, values in (columns | {"subcohort": subcohort}).items()}


def _in_centres(columns: Columns, random: np.random.Generator) -> Columns:
    return columns | {"centre": _CENTRES.astype(np.float64)}


@dataclass(frozen=True)
class Sample:
    scenario: Scenario
    record: Callable[[Columns, np.random.Generator], Columns]
    settings: Mapping[str, object]  # of [data]

    @cached_property
    def analysis(self) -> Analysis:
        analysis = self.scenario.analysis.changed("estimate", estimators=["gformula", "ipw", "aipw"])
        return analysis.changed("data", **self.settings).changed("bootstrap", replicates=250)

    def simulate(self, random: np.random.Generator) -> Table:
        table = self.scenario.simulate(random)
        return table_of(self.record({name: column.values for name, column in table.columns.items()}, random))

    def true_risks(self, estimand: Estimand, strategy: Strategy, times: Floats) -> Floats:
        return self.scenario.true_risks(estimand, strategy, times)


_BENT, _MONTHLY = replace(SHAPES["bent"], people=1200), replace(SCENARIOS["overlap"], target="everyone")
_LARGE = replace(_MONTHLY, people=6000, event=replace(_MONTHLY.event, by_horizon=0.04))
_IN_CENTRES = Clustered(**vars(replace(_MONTHLY, people=len(_CENTRES))))
SAMPLES = {
    "imputed": Sample(_BENT, with_gaps, {"missing": "impute"}),
    "complete-weighted": Sample(_BENT, with_gaps, {"missing": "weight"}),
    "case-cohort": Sample(_LARGE, _case_cohort, {"subcohort": "subcohort", "subcohort_fraction": _FRACTION}),
    "clustered": Sample(_IN_CENTRES, _in_centres, {"clusters": "centre"}),
}
IGNORING = {
    "ignoring-gaps": Sample(_BENT, with_gaps, {"missing": "drop"}),
    "ignoring-weights": Sample(_LARGE, _case_cohort, {}),
    "ignoring-clusters": Sample(_IN_CENTRES, _in_centres, {}),
}
