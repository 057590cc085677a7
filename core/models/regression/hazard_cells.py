"""The derivatives of a pooled logistic model, summed over every person-interval.

People are sorted by how long they stay and cut into blocks of (replicates, intervals, people).
The odds of a block are an outer product, and the derivatives come from its sums over each axis.
"""

from dataclasses import dataclass, fields

import numpy as np

from core.common import CancelCheck, Flags, Floats, Ints
from core.models.regression.design import Design
from core.models.regression.likelihoods import LARGEST_LOG_ODDS
from core.models.regression.newton import Derivatives

_BLOCK_CELLS = 200_000  # smaller blocks suit the cache, but then threads queue for the interpreter
_FEWEST_PEOPLE = 48  # shorter rows would waste NumPy's inner loops


@dataclass(frozen=True, eq=False)
class _Block:
    people: Ints
    weights: Floats  # (replicates, people)
    columns: Floats  # (person columns + 1, people), the last all ones
    intervals: int
    ragged_edge: Floats  # 1 where a person is there, over the intervals from the first that lacks someone
    outcomes: Ints  # the cells that hold an outcome, as positions in (intervals * people)


@dataclass(frozen=True, eq=False)
class Units:
    """One arm's people, or groups of them who are alike, by falling span. All have some time at risk."""

    people: Ints
    weights: Floats  # (replicates, people)
    columns: Floats  # (person columns + 1, people), the last all ones
    entries: Ints
    spans: Ints
    has_outcome: Flags

    def take(self, places: Ints) -> "Units":
        return Units(*(getattr(self, part.name).take(places, axis=-1) for part in fields(self)))


class Cells:
    def __init__(self, design: Design, arm: int, units: Units, check_cancelled: CancelCheck) -> None:
        self._design, self._arm, self._check_cancelled, self._blocks = design, arm, check_cancelled, list[_Block]()
        start, end, replicates, largest = 0, len(units.people), len(units.weights), 0
        while start < end:
            longest = int(units.spans[start])
            count = max(_BLOCK_CELLS // (replicates * (longest + len(design.reach) // 4)), _FEWEST_PEOPLE)
            own = slice(start, end if end - start < 1.3 * count else start + count)
            span, entry, ends = units.spans[own], units.entries[own], np.flatnonzero(units.has_outcome[own])
            ragged = np.arange(0 if entry.any() else span[-1], longest)[:, None]
            edge = ((ragged >= entry) & (ragged < span)).astype(np.float64)
            outcomes = (span[ends] - 1) * len(span) + ends
            self._blocks.append(
                _Block(units.people[own], units.weights[:, own], units.columns[:, own], longest, edge, outcomes)
            )
            largest, start = max(largest, replicates * longest * len(span)), own.stop
        self._scratch = np.empty((2, largest))

    def add(self, total: Derivatives, coefficients: Floats, replicates: Ints) -> None:
        """To the deviance, the score and the upper triangle of the information."""
        design, arm, count = self._design, self._arm, len(replicates)
        of_time, of_person, of_cell = design.split(coefficients)
        time = slice(0, of_time.shape[1])
        person = slice(time.stop, time.stop + of_person.shape[1])
        time_part = of_time @ design.time[arm]
        is_product = not design.cells and (np.abs(coefficients) @ design.reach).max() < LARGEST_LOG_ODDS
        excess_by_time = np.zeros_like(time_part)
        variance_by_time = np.zeros((*time_part.shape, of_person.shape[1] + 1))

        for block in self._blocks:
            self._check_cancelled()
            shape = (count, block.intervals, len(block.people))
            odds, spare = self._scratch[:, : shape[0] * shape[1] * shape[2]].reshape(2, *shape)
            weights, person_part = block.weights[replicates], of_person @ block.columns[:-1]
            if is_product:
                np.einsum("bk,bn->bkn", np.exp(time_part[:, : block.intervals]), np.exp(person_part), out=odds)
            else:
                np.add(time_part[:, : block.intervals, None], person_part[:, None, :], out=odds)
                if design.cells:
                    cells = design.cell_columns(arm, slice(block.intervals), block.people)
                    odds += np.tensordot(of_cell, cells, 1)
                np.exp(odds.clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS, out=odds), out=odds)
            deviance, excess, variance = _residuals(odds, spare, block)

            # A product with ones sums over the intervals three times as fast as sum() does.
            weighted, ones = weights[:, None, :] * block.columns, np.ones(block.intervals)
            total.deviance[:] += np.vecdot(deviance, weights)
            excess_by_time[:, : block.intervals] += (excess @ weights[:, :, None])[..., 0]
            variance_by_time[:, : block.intervals] += variance @ weighted.mT
            total.score[:, person] -= (ones @ excess * weights) @ block.columns[:-1].T
            total.information[:, person, person] += (weighted[:, :-1] * (ones @ variance)[:, None]) @ block.columns[
                :-1
            ].T
            if design.cells:
                _add_cell_columns(total, cells, design.time[arm][:, : block.intervals], weighted, excess, variance)

        columns = design.time[arm]
        total.score[:, time] -= excess_by_time @ columns.T
        total.information[:, time, time] += (columns * variance_by_time[:, None, :, -1]) @ columns.T
        total.information[:, time, person] += columns @ variance_by_time[:, :, :-1]


def _residuals(odds: Floats, spare: Floats, block: _Block) -> tuple[Floats, Floats, Floats]:
    """Each person's deviance, and each cell's hazard minus outcome and variance. Overwrites both arrays."""
    odds[:, block.intervals - len(block.ragged_edge) :] *= block.ragged_edge
    # With the odds against an outcome in its cell, no hazard near 1 is ever subtracted from 1.
    flat = odds.reshape(len(odds), -1)
    flat[:, block.outcomes] = 1 / flat[:, block.outcomes]
    one_plus_odds = np.add(odds, 1, out=spare)
    deviance = 2 * np.log(np.minimum(one_plus_odds.prod(axis=1), 1e300))
    excess = np.divide(odds, one_plus_odds, out=odds)
    variance = np.divide(excess, one_plus_odds, out=spare)
    flat[:, block.outcomes] *= -1
    return deviance, excess, variance


def _add_cell_columns(
    total: Derivatives, cells: Floats, time_columns: Floats, weighted: Floats, excess: Floats, variance: Floats
) -> None:
    first, count = total.score.shape[1] - len(cells), len(excess)
    flat_cells, weights = cells.reshape(len(cells), -1).T, weighted[:, -1:, :]
    total.score[:, first:] -= (excess * weights).reshape(count, -1) @ flat_cells
    for index, column in enumerate(cells, start=first):
        scaled = variance * column
        by_time = scaled @ weighted.mT
        total.information[:, : len(time_columns), index] += by_time[:, :, -1] @ time_columns.T
        total.information[:, len(time_columns) : first, index] += by_time[:, :, :-1].sum(axis=1)
        total.information[:, first:, index] += (scaled * weights).reshape(count, -1) @ flat_cells
