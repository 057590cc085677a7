"""One number for all strata, with its variance (Rothman, Greenland and Lash 2008, chapter 15).

Ratios are logarithms. Every array is (…, strata), and every stratum has both arms.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from core.common import Floats, share
from core.stratified.records import Method, TableMeasure

Estimate = tuple[Floats, Floats]  # and its variance for independent people of equal weight
_STEPS = 60


class Cells(NamedTuple):
    """Events and person-time, or people: in the active arm and in the reference."""

    a1: Floats
    a0: Floats
    n1: Floats
    n0: Floats


def _total(values: Floats) -> Floats:
    return np.asarray(values.sum(axis=-1))


def mantel_haenszel_ratio(cells: Cells, of_people: bool = False) -> Estimate:
    """With the variance of Greenland and Robins (1985)."""
    a1, a0, n1, n0 = cells
    n = n1 + n0
    above, below = _total(a1 * n0 / n), _total(a0 * n1 / n)
    return np.log(above / below), _total((a1 + a0) * n1 * n0 / n**2 - of_people * a1 * a0 / n) / (above * below)


def mantel_haenszel_odds_ratio(cells: Cells) -> Estimate:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    a1, a0, n1, n0 = cells
    n = n1 + n0
    above, below, agreeing = a1 * (n0 - a0) / n, a0 * (n1 - a1) / n, (a1 + n0 - a0) / n
    r, s = _total(above), _total(below)
    mixed = _total(agreeing * below + (1 - agreeing) * above) / (r * s)
    return np.log(r / s), (_total(agreeing * above) / r**2 + mixed + _total((1 - agreeing) * below) / s**2) / 2


def mantel_haenszel_difference(cells: Cells, of_people: bool = False) -> Estimate:
    """For risks the variance is Sato's (1989), which also holds in many small strata."""
    a1, a0, n1, n0 = cells
    n = n1 + n0
    weight = _total(n1 * n0 / n)
    difference = _total((a1 * n0 - a0 * n1) / n) / weight
    if not of_people:
        return difference, _total((a1 * n0**2 + a0 * n1**2) / n**2) / weight**2
    slope = _total((n1**2 * a0 - n0**2 * a1 + n1 * n0 * (n0 - n1) / 2) / n**2)
    return difference, (difference * slope + _total((a1 * (n0 - a0) + a0 * (n1 - a1)) / (2 * n))) / weight**2


def poisson(cells: Cells) -> Estimate:
    """The maximum likelihood ratio, with a rate of its own for each stratum."""
    a1, a0, n1, n0 = cells
    logarithm = mantel_haenszel_ratio(cells)[0]
    for _ in range(_STEPS):
        expected = 1 / (1 + n0 / n1 * np.exp(-logarithm)[..., None])
        information = _total((a1 + a0) * expected * (1 - expected))
        logarithm = logarithm + (step := (_total(a1 - (a1 + a0) * expected) / information).clip(-1, 1))
        if not (np.abs(step) > 1e-13).any():
            break
    return logarithm, 1 / information


def standardized(cells: Cells, to_the_active: bool = False, is_ratio: bool = True, of_people: bool = False) -> Estimate:
    """To everyone's person-time or, as an SMR, to the active arm's."""
    a1, a0, n1, n0 = cells
    standard = n1 if to_the_active else n1 + n0
    standard = standard / _total(standard)[..., None]
    first, second = _total(standard * a1 / n1), _total(standard * a0 / n0)
    v1, v0 = (_total(standard**2 * a * (1 - of_people * a / n) / n**2) for a, n in ((a1, n1), (a0, n0)))
    return (np.log(first / second), v1 / first**2 + v0 / second**2) if is_ratio else (first - second, v1 + v0)


Summaries = dict[tuple[Method, TableMeasure], Callable[[Cells], Estimate]]
OF_RATES: Summaries = {
    ("mantel_haenszel", "rate_ratio"): mantel_haenszel_ratio,
    ("poisson", "rate_ratio"): poisson,
    ("standardized", "rate_ratio"): standardized,
    ("smr", "rate_ratio"): partial(standardized, to_the_active=True),
    ("mantel_haenszel", "rate_difference"): mantel_haenszel_difference,
    ("standardized", "rate_difference"): partial(standardized, is_ratio=False),
}
OF_RISKS: Summaries = {
    ("mantel_haenszel", "risk_ratio"): partial(mantel_haenszel_ratio, of_people=True),
    ("standardized", "risk_ratio"): partial(standardized, of_people=True),
    ("smr", "risk_ratio"): partial(standardized, to_the_active=True, of_people=True),
    ("mantel_haenszel", "odds_ratio"): mantel_haenszel_odds_ratio,
    ("mantel_haenszel", "risk_difference"): partial(mantel_haenszel_difference, of_people=True),
    ("standardized", "risk_difference"): partial(standardized, is_ratio=False, of_people=True),
}


def equal_rate_ratios(cells: Cells) -> tuple[float, int]:
    """Pearson's statistic for the Poisson model, over the strata with events, and its degrees of freedom."""
    a1, a0, n1, n0 = cells
    events, expected = a1 + a0, 1 / (1 + n0 / n1 * np.exp(-poisson(cells)[0]))
    statistic = share((a1 - events * expected) ** 2, events * expected * (1 - expected)).sum()
    return float(statistic), int(np.count_nonzero(events)) - 1


def equal_risk_ratios(cells: Cells) -> tuple[float, int]:
    """Woolf's statistic, over the strata with events in both arms and someone without."""
    a1, a0, n1, n0 = (own[(cells.a1 * cells.a0 > 0) & (cells.a1 + cells.a0 < cells.n1 + cells.n0)] for own in cells)
    logarithms, weights = np.log(a1 / n1 * n0 / a0), 1 / (1 / a1 - 1 / n1 + 1 / a0 - 1 / n0)
    return float(weights @ (logarithms - weights @ logarithms / weights.sum()) ** 2), len(a1) - 1


def equal_odds_ratios(cells: Cells) -> tuple[float, int]:
    """The statistic of Breslow and Day (1980), about the Mantel–Haenszel ratio."""
    a1, a0, n1, n0 = (own[(cells.a1 + cells.a0 > 0) & (cells.a1 + cells.a0 < cells.n1 + cells.n0)] for own in cells)
    odds, events = np.exp(mantel_haenszel_odds_ratio(cells)[0]), a1 + a0
    slope = n0 - events + odds * (n1 + events)
    fitted = 2 * odds * n1 * events / (slope + np.sqrt(slope**2 + 4 * (1 - odds) * odds * n1 * events))
    variances = 1 / (1 / fitted + 1 / (events - fitted) + 1 / (n1 - fitted) + 1 / (n0 - events + fitted))
    return float(((a1 - fitted) ** 2 / variances).sum()), len(a1) - 1


TESTS: dict[TableMeasure, Callable[[Cells], tuple[float, int]]] = {
    "rate_ratio": equal_rate_ratios,
    "risk_ratio": equal_risk_ratios,
    "odds_ratio": equal_odds_ratios,
}
