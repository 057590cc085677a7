"""What each person counts for, kept apart from the number of people."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from core.common import Flags, Floats, Ints, share


@dataclass(frozen=True, eq=False)
class CaseWeights:
    """Both arrays are (replicates, people).

    `values` are real numbers that weight every fit, sum and mean, and only their ratios matter. Whatever needs a
    number of people, such as a percentile's rank or a variance's degrees of freedom, takes it from `counts`.
    """

    counts: Floats
    values: Floats

    @classmethod
    def of(cls, weights: Floats) -> Self:
        """Everyone once, from (people,). The weights get a mean of 1, which the solver's tolerances suit."""
        # Rounded, so that a common factor leaves no trace even in the last digit.
        mantissas, exponents = np.frexp(weights / weights.min())
        ratios = np.ldexp(np.round(mantissas * 2.0**40), exponents - 40)
        return cls(np.ones((1, len(weights))), ratios[None] / ratios.mean())

    @cached_property
    def frequencies(self) -> Floats:
        """Of the full data, as (people,): how many each stands for, if the lightest stands for one."""
        return np.asarray(np.round(self.values[0] / self.values[0].min(), 9))

    def times(self, counts: Floats | Flags) -> Self:
        """With each person taken so many times: as a resample draws them, or once or never as a subset has them."""
        return type(self)(self.counts * counts, self.values * counts)

    def take(self, people: Ints | Flags) -> Self:
        return type(self)(self.counts[:, people], self.values[:, people])


def percentiles_of(values: Floats, people: CaseWeights, per_cents: Sequence[float]) -> list[Floats]:
    """From (replicates, people) to (replicates, 1) for each.

    The n people are laid out in order along a length of n, each as wide as their share of the case weights. The
    percentile p is the mean from (n − 1)·p to 1 further. For whole counts that is R's `quantile` of repeated values.
    """
    order, count = np.argsort(values, axis=1), people.counts.sum(axis=1, keepdims=True)
    ordered, so_far = np.take_along_axis(values, order, 1), np.take_along_axis(people.values, order, 1).cumsum(axis=1)
    so_far = np.round(so_far * share(count, so_far[:, -1:]), 9)

    def percentile(per_cent: float) -> Floats:
        covered = (so_far - np.round((count - 1).clip(0) * per_cent / 100, 9)).clip(0, 1)
        first = np.take_along_axis(ordered, (covered > 0).argmax(axis=1, keepdims=True), 1)
        widths = np.diff(covered, axis=1, prepend=0)
        return np.asarray(first + np.vecdot(widths, np.where(widths > 0, ordered - first, 0))[:, None])

    return [*map(percentile, per_cents)]
