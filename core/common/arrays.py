"""Array types, sums over them, and the merging of people who are alike."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def rank_rows(keys: Iterable[NDArray[Any]], size: int) -> Ints:
    """Number the distinct rows of `keys` from 0 in sorted order, the first key counting most."""
    ranks = np.zeros(size, np.intp)
    for key in keys:
        if ranks.max(initial=0) == size - 1:
            break
        levels, codes = np.unique(key, return_inverse=True)
        pairs = ranks * len(levels) + codes
        if pairs.max(initial=0) < 4 * size:  # counting is faster than sorting
            ranks = (np.cumsum(np.bincount(pairs) > 0) - 1)[pairs]
        else:
            ranks = np.unique(pairs, return_inverse=True)[1]
    return ranks


def running_total(steps: Floats) -> Floats:
    """Along the last axis, from a leading 0."""
    total = np.zeros((*steps.shape[:-1], steps.shape[-1] + 1))
    np.cumsum(steps, axis=-1, out=total[..., 1:])
    return total


def share(parts: Floats, wholes: Floats) -> Floats:
    """0 where the whole is 0."""
    return np.asarray(parts / np.where(wholes == 0, np.inf, wholes))


def quantiles(values: Floats, shares: Sequence[float] | Floats, frequencies: Floats) -> Floats:
    """R's default quantiles of the values, each repeated so often. The frequencies need not be whole."""
    if (frequencies == 1).all():
        return np.asarray(np.quantile(values, shares))
    order = np.argsort(values, kind="stable")
    ordered, so_far = values[order], frequencies[order].cumsum()
    starts = np.round(max(so_far[-1] - 1, 0) * np.asarray(shares), 9)[:, None]
    covered = (so_far - starts).clip(0, 1)
    first = ordered[(covered > 0).argmax(axis=1)]
    return np.asarray(first + np.vecdot(np.diff(covered, axis=1, prepend=0), ordered - first[:, None]))


def weighted_variance(values: Floats, weights: Floats, lost: int = 1) -> float:
    """With `lost` degrees of freedom out of the number of values, so that the weights' scale has no say."""
    deviations = values - np.average(values, weights=weights)
    return float(np.average(deviations**2, weights=weights) * len(values) / max(len(values) - lost, 1))


def effective_size(weights: Floats) -> float:
    """Kish's: how many people of equal weight would give a mean that is as precise."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def solve_each(matrices: Floats, sides: Floats) -> Floats:
    """From (batch, n, n) and (batch, n, m) to (batch, n, m).

    A repeated or empty column does no harm where the equations still have a solution. Where they have none, it is NaN.
    """
    is_usable = np.isfinite(np.concatenate([matrices, sides], axis=2)).all(axis=(1, 2), keepdims=True)
    matrices, sides = np.where(is_usable, matrices, 0), np.where(is_usable, sides, 0)
    scales = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))[:, :, None]
    scales = np.where(scales > 0, scales, 1)
    matrices, sides = matrices / scales / scales.mT, sides / scales
    solutions = np.linalg.pinv(matrices, rtol=1e-12) @ sides
    errors, sizes = (np.abs(own).max(axis=1, keepdims=True) for own in (matrices @ solutions - sides, sides))
    return np.where(is_usable & (errors <= 1e-6 * sizes), solutions / scales, np.nan)


class Bins:
    """Sums the last axis of any array by a fixed index."""

    def __init__(self, index: Ints, count: int) -> None:
        self._order = np.argsort(index, kind="stable") if (np.diff(index) < 0).any() else slice(None)
        self._starts = np.flatnonzero(np.diff(index[self._order], prepend=-1))
        self._filled, self._count = index[self._order][self._starts], count

    def sum(self, values: Floats) -> Floats:
        sums = np.zeros((*values.shape[:-1], self._count))
        if len(self._starts):
            sums[..., self._filled] = np.add.reduceat(values[..., self._order], self._starts, axis=-1)
        return sums


class Groups:
    """People who agree on every key. One of them stands for the group, with the group's summed weight."""

    def __init__(self, keys: Iterable[NDArray[Any]], size: int) -> None:
        self.index = rank_rows(keys, size)
        self._order = np.argsort(self.index, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.index[self._order], prepend=-1))
        self.representatives = self._order[self._starts]

    def sum(self, weights: Floats) -> Floats:
        """From (replicates, people) to (replicates, groups), in key order."""
        ordered = weights.take(self._order, axis=1)
        return np.add.reduceat(ordered, self._starts, axis=1) if len(self._starts) < len(self._order) else ordered

    def merge(self, weights: Floats) -> tuple[Ints, Floats]:
        """The representatives with any weight, and their groups' weights."""
        summed = self.sum(weights)
        present = np.flatnonzero(summed.any(axis=0))
        return self.representatives[present], summed.take(present, axis=1)
