"""Whom an effect is about: the tilt of the propensity score, and trimming by it."""

from collections.abc import Sequence

import numpy as np

from core.common.arrays import Flags, Floats
from core.spec.estimands import BY_ARM, PopulationName


def tilt(population: PopulationName, propensity_scores: Floats) -> Floats | float:
    """h(e): how much each person counts in the target population (Li and others 2018).

    It is 1 for everyone, e for the treated, 1 − e for the untreated, e(1 − e) for overlap, min(e, 1 − e) for matching,
    and −e·log e − (1 − e)·log(1 − e) for entropy. From (replicates, arms, people) to (replicates, people).
    """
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
    """Whose propensity score is within the range (Crump and others 2009). Beyond two arms, that of every arm must be.

    From (replicates, arms, people) to (replicates, people).
    """
    scores = propensity_scores[:, 1:] if propensity_scores.shape[1] == 2 else propensity_scores
    return np.asarray(((scores >= trim[0]) & (scores <= trim[1])).all(axis=1))
