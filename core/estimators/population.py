"""Whom an effect is about: the tilt of the propensity score, trimming by it, and truncation of the weights."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from core.common.arrays import Flags, Floats

PopulationName = Literal["everyone", "treated", "untreated", "overlap", "matching", "entropy"]
BY_ARM: dict[PopulationName, int] = {"untreated": 0, "treated": 1}
TILTED: tuple[PopulationName, ...] = ("overlap", "matching", "entropy")


def tilt(population: PopulationName, propensity_scores: Floats) -> Floats | float:
    """From the chances of each arm (replicates, arms, people): how much each person counts (Li and others 2018)."""
    untreated, treated = propensity_scores[:, 0], propensity_scores[:, 1]
    match population:
        case "everyone":
            return 1.0
        case "treated" | "untreated":
            return propensity_scores[:, BY_ARM[population]]
        case "overlap":
            return treated * untreated
        case "matching":
            return np.minimum(treated, untreated)
        case "entropy":
            return np.asarray(-treated * np.log(treated) - untreated * np.log(untreated))


def is_retained(propensity_scores: Floats, trim: Sequence[float]) -> Flags:
    """The chance of the active arm is within the range; beyond two arms, that of every arm is."""
    scores = propensity_scores[:, 1:] if propensity_scores.shape[1] == 2 else propensity_scores
    return np.asarray(((scores >= trim[0]) & (scores <= trim[1])).all(axis=1))


def truncated(factors: Floats, counts: Floats, percentiles: Sequence[float]) -> Floats:
    """Each row cut at its own percentiles, as R's `quantile` gives them with each value repeated `counts` times."""
    order = np.argsort(factors, axis=1)
    ordered, so_far = np.take_along_axis(factors, order, 1), np.take_along_axis(counts, order, 1).cumsum(axis=1)

    def ranked(rank: Floats) -> Floats:
        places = (so_far <= rank).sum(axis=1, keepdims=True).clip(max=factors.shape[1] - 1)
        return np.take_along_axis(ordered, places, 1)

    def percentile(share: float) -> Floats:
        rank = np.round((so_far[:, -1:] - 1) * share / 100, 9)
        below = ranked(np.floor(rank))
        return np.asarray(below + rank % 1 * (ranked(np.ceil(rank)) - below))

    return np.asarray(np.clip(factors, *map(percentile, percentiles)))
