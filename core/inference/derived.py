"""Estimands that follow from the total risks of the two events, F_Y and F_D, and so need no model of their own."""

from collections.abc import Sequence

import numpy as np

from core.common import Floats
from core.inference.measures import AREAS, Measure
from core.spec.estimands import Estimand

# By the name under which an analysis asks for them.
DERIVED = {
    "conditional": (Estimand.CONDITIONAL,),
    "survivor": (Estimand.SURVIVOR_LOWER, Estimand.SURVIVOR_UPPER, Estimand.MONOTONE_LOWER, Estimand.MONOTONE_UPPER),
}
_VANISHING = 1e-12


def is_derived(estimand: Estimand) -> bool:
    return any(estimand in estimands for estimands in DERIVED.values())


def has_measure(estimand: Estimand, measure: Measure) -> bool:
    """Whom these risks are about changes with time, so an area means nothing. Bounds are on a contrast."""
    if estimand in DERIVED["survivor"]:
        return measure in (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO)
    return not (is_derived(estimand) and measure in AREAS)


def derive(estimand: Estimand, event: Sequence[Floats], competing: Sequence[Floats]) -> list[Floats]:
    """The risks under two arms, from each one's F_Y and F_D.

    `conditional` is F_Y / (1 − F_D). The survivor effect is about those who would escape the competing event under
    both arms (Zhang and Rubin 2003). Their share is at least 1 minus the sum of the two F_D, or under monotonicity
    exactly 1 minus the larger. An arm's events then fall among them as much, or as little, as there is room for.
    """
    spared = [1 - risk for risk in competing]
    if estimand is Estimand.CONDITIONAL:
        return [risk / np.where(room > 0, room, np.nan) for risk, room in zip(event, spared, strict=True)]
    most_survivors = np.minimum(*spared)
    is_monotone = estimand in (Estimand.MONOTONE_LOWER, Estimand.MONOTONE_UPPER)
    survivors = most_survivors if is_monotone else np.maximum(spared[0] + spared[1] - 1, _VANISHING)
    survivors = np.where(most_survivors > 0, survivors, np.nan)
    most = [np.clip(risk / survivors, 0, 1) for risk in event]
    least = [np.clip(1 - (room - risk) / survivors, 0, 1) for risk, room in zip(event, spared, strict=True)]
    is_lower = estimand in (Estimand.SURVIVOR_LOWER, Estimand.MONOTONE_LOWER)
    return [least[0], most[1]] if is_lower else [most[0], least[1]]
