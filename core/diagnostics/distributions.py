"""Balance beyond means: variances, whole distributions, squares and products (Austin and Stuart 2015).

Weights from a logistic model make the means of its own terms nearly equal, whether or not the model is right.
"""

import math
from collections.abc import Mapping
from itertools import combinations_with_replacement, product

import numpy as np

from core.cohort.cohort import Cohort
from core.common import Bins, Flags, Floats, share
from core.common.lazy import lazy
from core.diagnostics.balance import is_categorical, variables
from core.diagnostics.records import IMBALANCE, Distribution, Histogram, Product

_BINS, _MOST_LEVELS, _MOST_COLUMNS, _WORST = 30, 30, 80, 5
# Many things are looked at, and right weights must set off none.
_ERRORS, _GAP_BY_CHANCE = 4.0, 2.2


class ArmComparison:
    """`covariates` says of each whether its numbers are categories. Only those `among` the people count."""

    def __init__(
        self, cohort: Cohort, covariates: Mapping[str, bool], weights: Floats, among: Flags | bool = True
    ) -> None:
        self._cohort, self._covariates = cohort, covariates
        self._members = [np.flatnonzero((cohort.arm == arm) & among) for arm in range(len(cohort.arms))]
        # By arm: everyone's share of it, before and after weighting.
        both = np.array([cohort.case_weights.values[0], weights])
        self._shares = [both[:, own] / both[:, own].sum(axis=1, keepdims=True) for own in self._members]

    @lazy
    def distributions(self) -> list[Distribution]:
        found = []
        for name, as_categories in self._covariates.items():
            column = self._cohort.table.columns[name]
            values, places = np.unique(column.values, return_inverse=True)
            masses = np.array(
                [
                    [np.bincount(places[own], each, len(values)) for each in shares]
                    for own, shares in zip(self._members, self._shares, strict=True)
                ]
            )
            if not is_categorical(column, as_categories):
                found.append(_of_a_measurement(name, values, masses))
            elif len(values) <= _MOST_LEVELS:
                histograms, levels = (
                    _histograms(np.arange(len(values) + 1.0), masses),
                    [*map(column.label_of, values.tolist())],
                )
                found.append(
                    Distribution(name=name, levels=levels, histograms=histograms, variance_ratios=[], largest_gaps=[])
                )
        return found

    @lazy
    def products(self) -> list[tuple[Product, float]]:
        """With the standard error of each one's difference after weighting, the largest differences first."""
        table = self._cohort.table.columns
        columns = [
            (name, level, values)
            for name, as_categories in self._covariates.items()
            for level, values in variables(table[name], as_categories, table[name].values)
        ][:_MOST_COLUMNS]
        means, variances, errors = [], [], []
        everyone = self._cohort.case_weights.values[0] / self._cohort.case_weights.values.sum()
        for own, shares in zip(self._members, self._shares, strict=True) if columns else ():
            x = np.array([share(values[own] - values @ everyone, np.asarray(values.std())) for *_, values in columns])
            squares, squared = x * x, shares[1] ** 2
            plain, weighted = ((x * each) @ x.T for each in shares)
            means.append(np.array([plain, weighted]))
            variances.append((squares * shares[0]) @ squares.T - plain**2)
            errors.append(
                (squares * squared) @ squares.T - 2 * weighted * ((x * squared) @ x.T) + weighted**2 * squared.sum()
            )
        found = []
        for arm, (a, b) in product(range(1, len(means)), combinations_with_replacement(range(len(columns)), 2)):
            spread = np.sqrt(max(variances[arm][a, b] + variances[0][a, b], 0) / 2)
            if spread > 1e-6 and (columns[a][0] != columns[b][0] or columns[a][1] is None):
                first, second = (
                    name if level is None else f"{name} = {level}" for name, level, _ in (columns[a], columns[b])
                )
                before, after = (means[arm][:, a, b] - means[0][:, a, b]) / spread
                error = np.sqrt(max(errors[arm][a, b] + errors[0][a, b], 0)) / spread
                found.append((Product(first=first, second=second, arm=arm, before=before, after=after), float(error)))
        return sorted(found, key=lambda pair: -abs(pair[0].after))

    def worst_products(self) -> list[Product]:
        return [each for each, _ in self.products[:_WORST]]

    def unlike(self) -> list[str]:
        """In words, what still differs after weighting, by more than chance and by enough to matter."""
        crowding = self._cohort.design.crowding(self._cohort.arm)
        inverse_sizes, errors = crowding * np.array([own[1] @ own[1] for own in self._shares]), _ERRORS * crowding**0.5
        bounds = np.maximum(IMBALANCE, _GAP_BY_CHANCE * np.sqrt(inverse_sizes[1:] + inverse_sizes[0]))
        measured = (own for own in self.distributions if own.largest_gaps)
        names = [
            f"the distribution of {own.name}" for own in measured if (np.array(own.largest_gaps)[:, 1] > bounds).any()
        ]
        for own in (own for own, error in self.products if abs(own.after) > max(IMBALANCE, errors * error)):
            names.append(
                f"the spread of {own.first}" if own.first == own.second else f"how {own.first} goes with {own.second}"
            )
        return list(dict.fromkeys(names))


def _of_a_measurement(name: str, values: Floats, masses: Floats) -> Distribution:
    """`masses` are (arms, before and after, distinct values). The gap is Kolmogorov's: the largest at any value."""
    so_far, deviations = masses.cumsum(axis=2), values - (masses @ values)[:, :, None]
    variances = np.vecdot(masses, deviations**2)
    edges = bar_edges(values, so_far[:, 0].mean(axis=0))
    bars = Bins(np.searchsorted(edges[1:-1], values, side="right"), len(edges) - 1).sum(masses)
    return Distribution(
        name=name,
        levels=[],
        histograms=_histograms(edges, bars),
        variance_ratios=(variances[1:] / variances[0]).tolist(),
        largest_gaps=np.abs(so_far[1:] - so_far[0]).max(axis=2).tolist(),
    )


def bar_edges(values: Floats, so_far: Floats) -> Floats:
    """For distinct values with their cumulative shares.

    The outer bars hold the last hundredth on each side, so that no one's own value is shown.
    """
    low, high = values[np.searchsorted(so_far, [0.01, 0.99]).clip(max=len(values) - 1)]
    step = float(f"{((high - low) or np.ptp(values)) / _BINS:.1g}")
    step, start = (math.ceil(step), low - 0.5) if (values % 1 == 0).all() else (step, math.floor(low / step) * step)
    return np.asarray(start + step * np.arange(math.floor((high - start) / step) + 2.0))


def _histograms(edges: Floats, bars: Floats) -> list[Histogram]:
    (before, after), *active = bars.tolist()
    return [Histogram(edges=edges.tolist(), before=(own[0], before), after=(own[1], after)) for own in active]
