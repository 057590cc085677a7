"""Every design of the coverage study: those of `scenarios` and `samples`, fixed times, strategies and learning."""

import io
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from benchmarks.validation.samples import IGNORING, SAMPLES
from benchmarks.validation.scenarios import KINDS, SCENARIOS, SHARES, table_of
from benchmarks.validation.shapes import SHAPES
from benchmarks.validation.trials import TargetTrial
from core.common import Floats, Table
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand, Strategy
from resources.examples import feedback


class Design(Protocol):
    @property
    def analysis(self) -> Analysis: ...

    def simulate(self, random: np.random.Generator) -> Table: ...

    def true_risks(self, estimand: Estimand, strategy: Strategy, times: Floats) -> Floats: ...


@dataclass(frozen=True)
class FixedTime:
    """A confounded treatment, and an outcome that is missing at random for a tenth. A measured one is skewed."""

    people: int
    is_binary: bool

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis.of(
            {
                "outcome": {"value": "y", "unobserved": "weight"},
                "treatment": {"column": "arm", "reference": 0},
                "models": {"covariates": ["age", "severe", "frail"]},
                "estimate": {"estimators": ["gformula", "ipw", "weighted_gformula", "aipw", "tmle"]},
                "bootstrap": {"replicates": 500},
            }
        )

    def _means(self, arm: Floats | int, kinds: Floats) -> Floats:
        predictor = kinds @ (0.3, 0.7, 0.2) - 0.4 * arm
        return np.asarray(1 / (1 + np.exp(2.3 - predictor)) if self.is_binary else 5 + predictor)

    def simulate(self, random: np.random.Generator) -> Table:
        kinds, chances = KINDS[random.choice(len(SHARES), self.people, p=SHARES)], random.random((3, self.people))
        arm = 1.0 * (chances[0] < 1 / (1 + np.exp(0.6 - kinds @ (-0.4, 1.0, 0.5))))
        means = self._means(arm, kinds)
        values = chances[1] < means if self.is_binary else means * random.gamma(4, 1 / 4, self.people)
        values = np.where(chances[2] < 1 / (1 + np.exp(2.6 - kinds @ (0.3, 0.6, 0.4))), np.nan, values)
        return table_of({"y": values, "arm": arm, **dict(zip(("age", "severe", "frail"), kinds.T, strict=True))})

    def true_risks(self, estimand: Estimand, strategy: Strategy, times: Floats) -> Floats:
        return np.array([0, SHARES @ self._means(strategy[0], KINDS)])


@dataclass(frozen=True)
class Strategies:
    """The first visits of the example in which therapy and the CD4 count act on each other, with default models."""

    people: int
    visits: int

    @cached_property
    def analysis(self) -> Analysis:
        roles = {"event": [1], "competing": [2], "censored": [0]}
        return Analysis.of(
            {
                "data": {"id": "id"},
                "outcome": {"layout": "counting-process", "start": "start", "time": "stop", "status": "status"} | roles,
                "treatment": {"column": "therapy", "reference": 0},
                "follow_up": {"horizon": self.visits * feedback.MONTHS_BETWEEN, "width": feedback.MONTHS_BETWEEN},
                "time_varying": {"cd4": ""},
                "strategies": {"never": "0", "start below 350": "where(cd4 < 350 or lag(therapy) == 1, 1, 0)"},
                "models": {"covariates": ["age"]},
                "estimate": {"estimators": ["gformula", "ipw"]},
                "bootstrap": {"replicates": 100},
                "simulation": {"people": 2 * self.people},
            }
        )

    def simulate(self, random: np.random.Generator) -> Table:
        rows = pd.read_csv(io.StringIO(feedback.simulate(self.people, int(random.integers(2**62)))))
        rows["status"] = rows.status.map({"none": 0, "AIDS": 1, "death": 2})
        return table_of({name: rows[name].to_numpy() for name in rows.columns})

    def true_risks(self, estimand: Estimand, strategy: Strategy, times: Floats) -> Floats:
        """From a million histories, so with an error under 0.0005."""
        rule = feedback.RULES.get([*self.analysis.strategies, "natural"][strategy[0]])
        free, risks, histories = np.ones(1), [0.0], feedback.visits(1_000_000, np.random.default_rng(0), rule)
        for _, (*_, aids, death, _lost) in zip(times[1:], histories, strict=False):
            death = death * (estimand is not Estimand.DIRECT)
            steps = {Estimand.TOTAL_COMPETING: death, Estimand.COMPOSITE: death + (1 - death) * aids}
            risks.append(risks[-1] + float((free * steps.get(estimand, (1 - death) * aids)).mean()))
            free = free * (1 - death) * (1 - aids)
        return np.array(risks)


# A design's place here is part of its cohorts' seeds.
DESIGNS: dict[str, Design] = {
    **SCENARIOS,
    "binary": FixedTime(500, is_binary=True),
    "continuous": FixedTime(200, is_binary=False),
    "strategies": Strategies(1000, visits=6),
    "learned": replace(SHAPES["bent"], people=1000),
    "continuous-large": FixedTime(800, is_binary=False),
    **SAMPLES,
    **IGNORING,
    "grace": TargetTrial(2000, horizon=8),
    "sequence": TargetTrial(2000, horizon=4, trials=5),
}


def cohort_of(name: str, number: int) -> Table:
    return DESIGNS[name].simulate(np.random.default_rng([list(DESIGNS).index(name), number, 1]))
