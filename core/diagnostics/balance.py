"""How alike groups are: the arms before and after weighting, and the kept beside the dropped."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from core.cohort.cohort import Cohort
from core.common import Column, Flags, Floats, Ints
from core.common.arrays import weighted_variance
from core.diagnostics.records import Balance, Dropped, Histogram

FEWEST_TO_DESCRIBE = 5  # the mean of fewer would nearly be someone's own value
_BINS = 30
_MOST_LEVELS = 30
_Group = tuple[Floats, Floats]  # values, and their sampling weights


def is_categorical(column: Column, as_categories: bool) -> bool:
    return as_categories or column.is_factor or len(np.unique(column.values)) <= 2


def variables(column: Column, as_categories: bool, values: Floats) -> Iterator[tuple[str | None, Floats]]:
    """A measurement itself, or an indicator of each level; of two levels, only the second's."""
    if not is_categorical(column, as_categories):
        yield None, values
        return
    levels = np.unique(values[~np.isnan(values)]).tolist()
    for level in levels[len(levels) == 2 :]:
        yield column.label_of(level), np.where(np.isnan(values), np.nan, values == level)


def _standardized(difference: float, first: _Group, second: _Group, is_share: bool) -> float:
    """Over the root of the two groups' mean variance before any treatment weights, so only the means can move it."""
    if np.isnan(difference):
        return np.nan
    variance, size = np.mean([weighted_variance(*own, int(not is_share)) for own in (first, second)]), first[0].mean()
    if variance > 1e-24 * size**2:
        return float(difference / np.sqrt(variance))
    return float(np.copysign(np.inf, difference)) if abs(difference) > 1e-9 * (1 + abs(size)) else 0.0


def _differences(means: list[float], parts: list[_Group], is_share: bool) -> list[float]:
    return [_standardized(means[arm] - means[0], parts[arm], parts[0], is_share) for arm in range(1, len(parts))]


def balance(
    cohort: Cohort, covariates: Mapping[str, bool], weights: Floats, among: Flags | bool = True
) -> Iterator[Balance]:
    """`covariates` says of each whether its numbers are categories."""
    members = [np.flatnonzero((cohort.arm == arm) & among) for arm in range(len(cohort.arms))]
    for name, as_categories in covariates.items():
        column = cohort.table.columns[name]
        yield from compare_groups(name, column, as_categories, members, cohort.case_weights.values[0], weights)


def compare_groups(
    name: str, column: Column, as_categories: bool, members: Sequence[Ints], sampling: Floats, weights: Floats
) -> Iterator[Balance]:
    """Each with the first, by the sampling weights alone and then by `weights`."""
    for level, values in variables(column, as_categories, column.values):
        parts = [(values[own], sampling[own]) for own in members]
        plain = [float(np.average(own, weights=each)) for own, each in parts]
        weighted = [float(values[own] @ (weights[own] / weights[own].sum())) for own in members]
        before, after = (_differences(means, parts, level is not None) for means in (plain, weighted))
        yield Balance(name=name, level=level, before=before, after=after)


def propensity(cohort: Cohort, propensity_scores: Floats, weights: Floats) -> Iterator[Histogram]:
    """`propensity_scores` are (arms, people)."""
    for arm in range(1, len(cohort.arms)):
        scores = propensity_scores[arm]
        edges = np.linspace(0, min(np.ceil(10 * scores.max()) / 10, 1), _BINS + 1)
        sides = product((cohort.case_weights.values[0], weights), (cohort.arm == arm, cohort.arm != arm))
        bars = [(np.histogram(scores[who], edges, weights=own[who])[0] / own[who].sum()).tolist() for own, who in sides]
        yield Histogram(edges=edges.tolist(), before=(bars[0], bars[1]), after=(bars[2], bars[3]))


def compare_dropped(cohort: Cohort, columns: Mapping[str, bool]) -> Iterator[Dropped]:
    for name, as_categories in columns.items() if len(cohort.dropped) >= FEWEST_TO_DESCRIBE else ():
        column = cohort.table.columns[name]
        both = np.concatenate([column.values, cohort.dropped.columns[name].values])
        if is_categorical(column, as_categories) and len(np.unique(both)) > _MOST_LEVELS:
            continue
        for level, values in variables(column, as_categories, both):
            kept, dropped = (part[np.isfinite(part)] for part in np.split(values, [len(cohort)]))
            if min(len(kept), len(dropped)) >= FEWEST_TO_DESCRIBE:
                groups = ((own, np.ones(len(own))) for own in (dropped, kept))
                difference = _standardized(dropped.mean() - kept.mean(), next(groups), next(groups), level is not None)
                yield Dropped(name=name, level=level, kept=kept.mean(), dropped=dropped.mean(), difference=difference)
