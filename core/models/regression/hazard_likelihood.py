"""The deviance, score and information of a pooled logistic model: the inner loop of the bootstrap.

Most people's odds in an interval, T·P, are small. The hazard, T·P − (T·P)² + …, is then summed power by power, each a
sum over intervals times a sum over people, so that no person-interval is ever visited. The rest go cell by cell.
Where people are of few kinds, a table of counts is faster than either.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.common import CancelCheck, Flags, Floats, Ints, running_total
from core.models.regression.design import Design
from core.models.regression.hazard_cells import Cells, Units
from core.models.regression.hazard_table import CountTable
from core.models.regression.likelihoods import LARGEST_LOG_ODDS
from core.models.regression.newton import Derivatives

_SMALL, _TOO_LARGE = 0.03, 0.07  # odds between the two stay where they are, so that the split is seldom made anew
_ERROR = 1e-12  # of the largest hazard in the series, relative to itself
_FEWEST_INTERVALS = 16  # with fewer, the cells are no more work
_FEWEST_PER_INTERVAL = 12  # people; nor with fewer of these
_COST_OF_A_COUNT = 1.5  # in cells
_BLOCK_CELLS = 16_000


@dataclass(frozen=True, eq=False)
class _Split:
    by_cell: Flags
    cells: Cells | None
    weights: Floats  # 0 for those who go by cell
    outcomes: Floats  # the weighted sum of each column over the others' outcomes, as (replicates, coefficients)


class HazardLikelihood:
    def __init__(self, design: Design, by_arm: list[Units], check_cancelled: CancelCheck) -> None:
        self._arms = [_fastest(design, arm, own, check_cancelled) for arm, own in enumerate(by_arm) if len(own.people)]

    def __call__(self, coefficients: Floats, replicates: Ints) -> Derivatives:
        count, size = coefficients.shape
        total = Derivatives(np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)))
        with np.errstate(over="ignore"):
            for arm in self._arms:
                arm.add(total, coefficients, replicates)
        upper = np.triu(total.information)
        return Derivatives(total.deviance, total.score, upper + np.triu(upper, 1).mT)


def _fastest(design: Design, arm: int, units: Units, check_cancelled: CancelCheck) -> "_Arm | CountTable":
    cells = (design.profile.max() + 1) * units.spans[0]
    if not design.cells and _COST_OF_A_COUNT * cells < units.spans.sum() and cells * len(units.weights) < 1e6:
        return CountTable(design, arm, units)
    return _Arm(design, arm, units, check_cancelled)


class _Arm:
    """Adds its share to the deviance, the score and the upper triangle of the information."""

    def __init__(self, design: Design, arm: int, units: Units, check_cancelled: CancelCheck) -> None:
        self._design, self._arm, self._units, self._check_cancelled = design, arm, units, check_cancelled
        self._split: _Split | None = None
        is_large = units.spans[0] >= _FEWEST_INTERVALS and len(units.people) >= _FEWEST_PER_INTERVAL * units.spans[0]
        self._may_expand = bool(is_large and not design.cells and not units.entries.any())
        # Runs of people with one span, cut so that each stays in the cache.
        length = max(_BLOCK_CELLS // len(units.weights), 32)
        starts = np.union1d(np.flatnonzero(np.diff(units.spans, prepend=-1)), np.arange(0, len(units.spans), length))
        self._runs = list(zip(starts.tolist(), [*starts[1:].tolist(), None], units.spans[starts].tolist(), strict=True))
        self._length = length

    def add(self, total: Derivatives, coefficients: Floats, replicates: Ints) -> None:
        design, units = self._design, self._units
        if not (self._may_expand and (np.abs(coefficients) @ design.reach).max() < LARGEST_LOG_ODDS):
            split = self._split_at(np.ones(len(units.people), bool), None)
        else:
            of_time, of_person, _ = design.split(coefficients)
            time_part = of_time @ design.time[self._arm][:, : units.spans[0]]
            peak = time_part.max(axis=1, keepdims=True)
            person_odds = np.exp(of_person @ units.columns[:-1] + peak)
            largest = person_odds.max(axis=0)
            split = self._split_at(largest > _TOO_LARGE, largest > _SMALL)
            if not split.by_cell.all():
                person_odds[:, split.by_cell] = 0
                self._add_series(total, np.exp(time_part - peak), person_odds, split.weights[replicates])
                total.deviance[:] -= 2 * np.vecdot(coefficients, split.outcomes[replicates])
                total.score[:] += split.outcomes[replicates]
        if split.cells:
            split.cells.add(total, coefficients, replicates)

    def _split_at(self, needed: Flags, wanted: Flags | None) -> _Split:
        units, split = self._units, self._split
        wanted = np.ones_like(needed) if wanted is None or wanted.mean() > 0.6 else wanted
        if split and not (needed & ~split.by_cell).any() and split.by_cell.sum() <= 1.5 * wanted.sum() + 8:
            return split
        own = units if wanted.all() else units.take(np.flatnonzero(wanted))
        weights, ends = units.weights * ~wanted, np.flatnonzero(units.has_outcome & ~wanted)
        columns = np.vstack([self._design.time[self._arm][:, units.spans[ends] - 1], units.columns[:-1, ends]])
        cells = Cells(self._design, self._arm, own, self._check_cancelled) if wanted.any() else None
        self._split = _Split(wanted, cells, weights, weights[:, ends] @ columns.T)
        return self._split

    def _add_series(self, total: Derivatives, time_odds: Floats, person_odds: Floats, weights: Floats) -> None:
        """For rows without an outcome. `time_odds` are at most 1."""
        (count, intervals), columns = time_odds.shape, self._units.columns
        terms = max(math.ceil(math.log(_ERROR) / math.log(max(person_odds.max(), 1e-30))), 1)
        orders = np.arange(1.0, terms + 1)[:, None]
        # The terms of the hazard o / (1 + o). Those of log(1 + o) are over their order, the variance's times it.
        hazard = -np.cumprod(np.broadcast_to(-time_odds[:, None], (count, terms, intervals)), axis=1)
        variance, variance_so_far = hazard * orders, running_total(hazard * orders)
        leaving = np.zeros((intervals, count * terms, len(columns)))
        curvature, first = np.empty_like(weights), -self._length
        for start, stop, span in self._runs:
            if start >= first + self._length:
                self._check_cancelled()
                first, block = start, slice(start, start + self._length)
                powers = np.empty((count, terms, weights[:, block].shape[1]))
                np.multiply(weights[:, block], person_odds[:, block], out=powers[:, 0])
                for order in range(1, terms):
                    np.multiply(powers[:, order - 1], person_odds[:, block], out=powers[:, order])
            own = powers[:, :, start - first : stop and stop - first]
            leaving[span - 1] += own.reshape(count * terms, -1) @ columns[:, start:stop].T
            curvature[:, start:stop] = (variance_so_far[:, None, :, span] @ own)[:, 0]

        # As (replicates, intervals, terms, person columns and 1): each power's sum over those at risk.
        at_risk = leaving[::-1].cumsum(axis=0)[::-1].reshape(intervals, count, terms, -1).swapaxes(0, 1)
        sums = np.stack([hazard / orders, hazard, variance], axis=1).transpose(0, 3, 1, 2) @ at_risk
        of_time = self._design.time[self._arm][:, :intervals]
        time, person = slice(len(of_time)), slice(len(of_time), None)
        total.deviance[:] += 2 * sums[:, :, 0, -1].sum(axis=1)
        total.score[:, time] -= sums[:, :, 1, -1] @ of_time.T
        total.score[:, person] -= sums[:, :, 1, :-1].sum(axis=1)
        total.information[:, time, time] += (of_time * sums[:, None, :, 2, -1]) @ of_time.T
        total.information[:, time, person] += of_time @ sums[:, :, 2, :-1]
        for start in range(0, curvature.shape[1], self._length):
            own = columns[:-1, start : start + self._length]
            total.information[:, person, person] += (curvature[:, None, start : start + self._length] * own) @ own.T
