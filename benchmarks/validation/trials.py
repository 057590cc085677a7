"""Target trials in a cohort whose illness and treatment act on each other. Its states are few, so truths are exact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from benchmarks.validation.scenarios import table_of
from core.common import Floats, Table
from core.spec.analysis import Analysis
from core.spec.common_rules import CommonRules
from core.spec.estimands import Estimand, Strategy

_RULES = CommonRules("treated", 0, 1)
# The chance of treatment, from the interval of the trial, the last treatment and the natural chance.
Chance = Callable[[int, Floats, Floats], Floats | float]
_CHANCES: dict[str, Chance] = {
    "never": lambda k, last, natural: 0.0,
    "always": lambda k, last, natural: 1.0,
    "natural": lambda k, last, natural: natural,
    "start within 2": lambda k, last, natural: np.where((k < 2) & (last == 0), natural, 1),
    "do not start now": lambda k, last, natural: natural if k else 0.0,
    "start now": lambda k, last, natural: natural if k else 1.0,
}
# Axes: old, ill, treated, and then ill and treated in the last interval.
_OLD, _ILL, _TREATED, _WAS_ILL, _WAS_TREATED = np.indices((2,) * 5)


def _illness(old: Floats, was_ill: Floats, was_treated: Floats) -> Floats:
    return np.asarray(expit(-1 + 1.8 * was_ill - 0.8 * was_treated + 0.5 * old))


def _treatment(old: Floats, ill: Floats, was_treated: Floats) -> Floats:
    return np.asarray(expit(-1.4 + 1.1 * ill - 0.3 * old + 3.6 * was_treated))


def _hazards(k: int, old: Floats, ill: Floats, treated: Floats) -> tuple[Floats, Floats]:
    """Of the competing event, and of the event."""
    competing = expit(-3.9 + 0.6 * ill + 0.3 * treated + 0.7 * old)
    return competing, expit(-3.3 + 1.1 * ill - 0.5 * treated + 0.4 * old + 0.04 * k)


def _step(states: Floats, k: int, since: int, chance: Chance, eliminates: bool) -> tuple[float, float, Floats]:
    """From the shares of (old, ill, treated): the shares with each event in the interval, and those who are left."""
    given = chance(since, _WAS_TREATED, _treatment(_OLD, _ILL, _WAS_TREATED))
    shares = states[_OLD, _WAS_ILL, _WAS_TREATED] * np.abs(1 - _ILL - _illness(_OLD, _WAS_ILL, _WAS_TREATED))
    shares, (competing, event) = shares * np.abs(1 - _TREATED - given), _hazards(k, _OLD, _ILL, _TREATED)
    spared = shares if eliminates else shares * (1 - competing)
    return float((spared * event).sum()), float((shares - spared).sum()), (spared * (1 - event)).sum(axis=(3, 4))


def _staying(ill: Floats) -> Floats:
    return np.asarray(expit(3.8 - 0.7 * ill))


@dataclass(frozen=True)
class TargetTrial:
    """One trial with a grace period, or a sequence of them. Illness also makes people drop out."""

    people: int
    horizon: int
    trials: int = 0

    @cached_property
    def analysis(self) -> Analysis:
        strategies = dict([_RULES.never(), _RULES.start_within(2)])
        sequence = {"starts": list(range(self.trials)), "eligible": _RULES.not_treated_before} if self.trials else {}
        roles = {"event": [1], "competing": [2], "censored": [0]}
        return Analysis.of(
            {
                "data": {"id": "id"},
                "outcome": {"layout": "counting-process", "start": "start", "time": "stop", "status": "status"} | roles,
                "treatment": {"column": "treated", "reference": 0},
                "follow_up": {"horizon": self.horizon, "width": 1},
                "time_varying": {"ill": ""},
                "strategies": _RULES.intention_to_treat() | _RULES.per_protocol() if self.trials else strategies,
                "trials": sequence,
                "models": {"covariates": ["old"]},
                "bootstrap": {"replicates": 200},
                "simulation": {"people": 2 * self.people},
            }
        )

    def simulate(self, random: np.random.Generator) -> Table:
        def happens(chances: Floats) -> Floats:
            return 1.0 * (random.random(self.people) < chances)

        old, (ill, treated), followed = happens(np.array(0.4)), np.zeros((2, self.people)), np.ones(self.people, bool)
        ids, rows = np.arange(self.people), []
        for k in range(self.horizon + max(self.trials - 1, 0)):
            ill = happens(_illness(old, ill, treated))
            treated = happens(_treatment(old, ill, treated))
            competing, event = map(happens, _hazards(k, old, ill, treated))
            status = np.where(competing, 2, event)
            rows.append(np.array([ids, 0 * ids + k, 0 * ids + k + 1, old, ill, treated, status])[:, followed])
            followed &= (status == 0) & (happens(_staying(ill)) == 1)
        names = "id", "start", "stop", "old", "ill", "treated", "status"
        return table_of(dict(zip(names, np.hstack(rows), strict=True)))

    def true_risks(self, estimand: Estimand, strategy: Strategy, times: Floats) -> Floats:
        chance = _CHANCES[[*self.analysis.strategies, "natural"][strategy[0]]]
        eligible, steps, everyone = np.zeros((2, 2, 2)), np.zeros((self.horizon + 1, 2)), 0.0
        eligible[:, 0, 0] = 0.6, 0.4
        for first in range(max(self.trials, 1)):
            states, everyone = eligible, everyone + eligible.sum()
            for since in range(self.horizon):
                *risks, states = _step(states, first + since, since, chance, estimand is Estimand.DIRECT)
                steps[since + 1] += risks
            eligible = (
                _step(eligible, first, 0, _CHANCES["natural"], False)[2] * [1, 0] * _staying(np.arange(2.0))[:, None]
            )
        counted = {Estimand.TOTAL_COMPETING: [0, 1], Estimand.COMPOSITE: [1, 1]}.get(estimand, [1, 0])
        return np.asarray((steps @ counted).cumsum() / everyone)
