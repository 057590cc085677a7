"""Simulated cohorts with a time to an event, and their true risks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from core.common import Column, Floats, Table
from core.estimators.catalogue import ESTIMATORS, estimators_for
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand, PopulationName, Strategy
from core.spec.study_kinds import POINT_TREATMENT

# Every kind of person: an age in decades from the middle one, and two traits. The truth is a sum over these.
KINDS = np.array(list(product((-1, 0, 1), (0, 1), (0, 1))), float)
SHARES = np.prod([np.full(len(KINDS), 1 / 3), 0.6 - 0.2 * KINDS[:, 1], 0.7 - 0.4 * KINDS[:, 2]], axis=0)
# Targeting each replicate on a fine grid would double the study's time, so tmle is resampled in other designs.
RESAMPLED = tuple(
    name for name in estimators_for(POINT_TREATMENT) if name != "tmle" and not ESTIMATORS[name].is_further
)


def table_of(columns: Mapping[str, Floats]) -> Table:
    people = len(next(iter(columns.values())))
    return Table({name: Column(1.0 * values) for name, values in columns.items()}, np.arange(people) + 2)


@dataclass(frozen=True, eq=False)
class Population:
    """By kind of person: what is recorded, what the hazards and the treatment are linear in, and how common it is."""

    columns: Mapping[str, Floats]
    causes: Floats
    shares: Floats
    steps: int = 6000  # of the true risks' integral, whose error is then below 1e-7


_TRAITS = Population(dict(zip(("age", "severe", "frail"), KINDS.T, strict=True)), KINDS, SHARES)


@dataclass(frozen=True)
class Hazard:
    """Weibull, with proportional effects. `by_horizon` is the cumulative hazard where every column is 0."""

    by_horizon: float
    shape: float
    treatment: float
    covariates: tuple[float, ...]

    def scale(self, arm: Floats | int, kinds: Floats) -> Floats:
        return np.asarray(self.by_horizon * np.exp(self.treatment * arm + kinds @ self.covariates))


@dataclass(frozen=True)
class Scenario:
    name: str
    people: int
    replicates: int
    event: Hazard
    competing: Hazard
    censoring: Hazard
    propensity: tuple[float, ...] | None  # log odds; None for a trial
    horizon: float = 5.0
    width: float | None = None  # if it is given, times are recorded in these units, rounded up
    population: Population = _TRAITS
    estimators: tuple[str, ...] = RESAMPLED
    target: PopulationName = "everyone"
    late_share: float = 0.0  # who could enter only at a later grid time, in the first half of follow-up

    @cached_property
    def analysis(self) -> Analysis:
        roles = {"event": [1], "competing": [2], "censored": [0]}
        return Analysis.of(
            {
                "outcome": {"time": "t", "status": "status", "start": "entry" if self.late_share else "", **roles},
                "treatment": {"column": "arm", "reference": 0, "randomized": self.propensity is None},
                "follow_up": {"horizon": self.horizon, "width": self.width},
                "models": {"covariates": [*self.population.columns]},
                "estimate": {"estimators": self.estimators, "population": self.target},
                "bootstrap": {"replicates": self.replicates},
            }
        )

    @cached_property
    def _propensity_scores(self) -> Floats:
        causes = self.population.causes
        log_odds = self.propensity[0] + causes @ self.propensity[1:] if self.propensity else np.zeros(len(causes))
        return np.asarray(1 / (1 + np.exp(-log_odds)))

    def _uniform(self, random: np.random.Generator) -> Floats:
        return random.random(self.people)

    def _exponential(self, random: np.random.Generator) -> Floats:
        return random.exponential(size=self.people)

    def simulate(self, random: np.random.Generator) -> Table:
        drawn = random.choice(len(self.population.shares), self.people, p=self.population.shares)
        kinds = self.population.causes[drawn]
        arm = 1.0 * (self._uniform(random) < self._propensity_scores[drawn])
        times = self.horizon * np.array(
            [
                (self._exponential(random) / own.scale(arm, kinds)) ** (1 / own.shape)
                for own in (self.censoring, self.event, self.competing)
            ]
        )
        if self.width:  # censoring then falls on the grid, so that it hides no part of an interval
            times[0] = np.floor(times[0] / self.width) * self.width
        status, time = np.where(times.min(axis=0) > self.horizon, 0, times.argmin(axis=0)), times.min(axis=0)
        time = np.minimum(np.ceil(time / self.width) * self.width if self.width else time, self.horizon)
        columns = {"t": time, "status": 1.0 * status, "arm": arm}
        columns |= {name: values[drawn] for name, values in self.population.columns.items()}
        if self.late_share and self.width:
            entry = self.width * np.ceil(random.random(self.people) * self.horizon / 2 / self.width)
            columns["entry"] = entry = entry * (random.random(self.people) < self.late_share)
            columns = {name: values[time > entry] for name, values in columns.items()}
        return table_of(columns)

    def true_risks(self, estimand: Estimand, strategy: Strategy, times: Floats) -> Floats:
        if estimand is Estimand.COMPOSITE:
            return sum(self.true_risks(each, strategy, times) for each in (Estimand.TOTAL, Estimand.TOTAL_COMPETING))
        shares = np.linspace(0, 1, self.population.steps + 1)
        event, competing = (
            np.outer(own.scale(arm, self.population.causes), shares**own.shape)
            for own, arm in ((self.event, strategy[0]), (self.competing, strategy[-1]))
        )
        wanted, other = (competing, event) if estimand is Estimand.TOTAL_COMPETING else (event, competing)
        escaping = np.exp(-(other[:, 1:] + other[:, :-1]) / 2 * (estimand is not Estimand.DIRECT))
        scores = self._propensity_scores
        weights = self.population.shares * {"treated": scores, "overlap": scores * (1 - scores)}.get(self.target, 1)
        risks = np.append(0, (weights / weights.sum() @ (-np.diff(np.exp(-wanted)) * escaping)).cumsum())
        return np.interp(times / self.horizon, shares, risks)


SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario(
            "trial",
            250,
            250,
            event=Hazard(0.36, 1.2, -0.4, (0.2, 0.6, 0.2)),
            competing=Hazard(0.22, 1.3, 0.3, (0.4, 0.1, 0.6)),
            censoring=Hazard(0.15, 1.0, 0.0, (0, 0, 0)),
            propensity=None,
        ),
        Scenario(
            "confounded",
            2000,
            200,
            event=Hazard(0.25, 1.2, -0.4, (0.3, 0.7, 0.2)),
            competing=Hazard(0.15, 1.3, 0.3, (0.5, 0.1, 0.6)),
            censoring=Hazard(0.2, 1.0, 0.2, (0.3, 0.6, 0.4)),
            propensity=(-0.6, -0.4, 1.0, 0.5),
        ),
        Scenario(
            "rare",
            2000,
            300,
            event=Hazard(0.022, 1.0, -0.4, (0.2, 0.6, 0.2)),
            competing=Hazard(0.1, 1.0, 0.2, (0.5, 0.1, 0.6)),
            censoring=Hazard(0.15, 1.0, 0.0, (0.2, 0.3, 0)),
            propensity=(-0.3, -0.2, 0.5, 0.3),
            horizon=24,
            width=1,
        ),
    )
}
# Hazards that rise and fall, in whole months.
_MONTHLY = replace(
    SCENARIOS["confounded"],
    people=800,
    replicates=450,
    event=Hazard(0.25, 0.7, -0.4, (0.3, 0.7, 0.2)),
    horizon=12,
    width=1,
    estimators=("gformula", "ipw"),
)
SCENARIOS |= {
    "treated": replace(
        _MONTHLY, name="treated", target="treated", replicates=250, estimators=("gformula", "ipw", "aipw", "tmle")
    ),
    "overlap": replace(_MONTHLY, name="overlap", target="overlap"),
    "delayed": replace(_MONTHLY, name="delayed", people=1000, late_share=0.5),
}
