"""The parametric g-formula (Young and others 2020; Stensrud and others 2022)."""

from collections import defaultdict

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Floats, Ints
from core.estimators.sample import Curves, WeightedSample, complete_totals
from core.spec.estimands import Estimand, separable_strategies

_BLOCK_CELLS = 100_000


def gformula(sample: WeightedSample) -> Curves:
    """The population's mean of Σₖ pₖ(a)·(1 − qₖ(b))·Π_{j<k} (1 − pⱼ(a))(1 − qⱼ(b)), and its special cases.

    p is the hazard of the event and q that of the competing event. The total effect has b = a, and the
    controlled direct effect q = 0.
    """
    people, weights = sample.prepared.by_covariates.merge(sample.target)
    weights = weights / weights.sum(axis=1, keepdims=True)
    steps: Curves = defaultdict(lambda: np.zeros((len(weights), sample.prepared.person_time.grid.intervals)))
    length = max(_BLOCK_CELLS // len(weights), 1)
    for start in range(0, max(len(people), 1), length):
        _add_people(steps, sample, people[start : start + length], weights[:, start : start + length])

    is_empty = ~sample.target.any(axis=1, keepdims=True)
    curves = {key: np.where(is_empty, np.nan, step.cumsum(axis=1)) for key, step in steps.items()}
    return complete_totals(curves, sample.prepared.person_time.arms)


def _add_people(steps: Curves, sample: WeightedSample, people: Ints, weights: Floats) -> None:
    """Adds their share of each risk's increments. Dividing by 1 + odds multiplies by 1 − hazard."""
    person_time, everyone = sample.prepared.person_time, slice(None)
    arms = range(person_time.arms)
    event_models = [sample.odds(Status.EVENT, arm, people, weights) for arm in arms]
    competing_models = [sample.odds(Status.COMPETING, arm, people, weights) for arm in arms]
    event_free = {strategy: weights.copy() for strategy in separable_strategies(len(arms))}
    without_competing = [weights.copy() for _ in arms]

    for interval in range(person_time.grid.intervals):
        sample.check_cancelled()
        event_odds = [model(interval, everyone) for model in event_models]
        competing_odds = [model(interval, everyone) for model in competing_models]
        event_divisor = [1 + odds for odds in event_odds]
        competing_divisor = [1 + odds for odds in competing_odds]
        for (a, b), remaining in event_free.items():
            remaining /= competing_divisor[b]
            if a == b:
                steps[Estimand.TOTAL_COMPETING, (a,)][:, interval] += np.vecdot(remaining, competing_odds[a])
            remaining /= event_divisor[a]
            steps[Estimand.SEPARABLE, (a, b)][:, interval] += np.vecdot(remaining, event_odds[a])
        for a, remaining in enumerate(without_competing):
            remaining /= event_divisor[a]
            steps[Estimand.DIRECT, (a,)][:, interval] += np.vecdot(remaining, event_odds[a])
