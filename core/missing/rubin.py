"""Rubin's (1987) rules, and what else is needed to speak of all imputations at once."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from core.common import Floats, Notice

_FAILURES = {"no_convergence", "empty_cell", "no_weights", "not_targeted"}


def t_quantile(count: int, missing_information: float, level: float) -> float:
    """With (M − 1) / λ² degrees of freedom, for M imputations that account for the share λ of the variance."""
    from scipy.special import stdtrit

    return float(stdtrit((count - 1) / max(missing_information, 1e-4) ** 2, (1 + level) / 2))


def rubins_margin(estimates: Floats, errors: Floats, level: float) -> float:
    """The distance from the mean estimate to its limits."""
    between = (1 + 1 / len(estimates)) * estimates.var(ddof=1)
    total = float(np.mean(errors**2) + between)
    return t_quantile(len(estimates), between / (total or 1), level) * float(np.sqrt(total))


class PooledNotices:
    """One that comes in a few imputations is their noise, unless it says that a result is lacking."""

    def __init__(self) -> None:
        self._first, self._counts, self._imputations = dict[object, list[Notice]](), Counter[object](), 0

    def add(self, notices: Iterable[Notice]) -> None:
        own: dict[object, list[Notice]] = {}
        for notice in notices:
            own.setdefault((notice.name, *notice.facts.items()), []).append(notice)
        self._first |= {key: each for key, each in own.items() if key not in self._first}
        self._counts.update(own.keys())
        self._imputations += 1

    @property
    def kept(self) -> list[Notice]:
        return [
            notice
            for key, notices in self._first.items()
            for notice in notices
            if 2 * self._counts[key] >= self._imputations or notice.name in _FAILURES
        ]
