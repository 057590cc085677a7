"""A model's design without its long matrix.

Most columns depend on the interval or on the person but not on both, so the linear predictor is a time part plus
a person part. The rest, such as age:time, are *cell* columns, built for a block of people when it is needed.
Coefficients are ordered time, person, cell. Columns are made orthonormal before any product of them is taken:
otherwise the information matrix could not tell a term such as time:I(year^2) from a redundant one.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from core.common import CancelCheck, Floats, InputError, Ints, quoted, rank_rows
from core.models.regression.newton import generic
from core.models.regression.terms import DesignColumn, Domain, expand_terms
from core.spec.expressions.formula import TIME, Formula

_REDUNDANT = 1e-10  # the share of a column's length that is left once earlier columns are taken out
_SAMPLED_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Design:
    time: Floats  # (arms, time columns, intervals); the first column is the intercept, if there is one
    person: Floats  # (arms or 1, person columns, people)
    cells: tuple[DesignColumn, ...]
    cell_recipe: Floats  # each cell column as a sum of the time columns, the person columns and `cells`
    has_intercept: bool
    profile: Ints  # equal for people whom the model cannot tell apart
    reach: Floats  # the largest size of each column
    written: tuple[DesignColumn, ...]  # the column of the formula behind each one
    to_terms: Floats  # turns coefficients into the effect, per standard deviation, of each column as written
    to_written: Floats  # turns them into the coefficients of the columns as written
    redundant: tuple[str, ...]

    def split(self, coefficients: Floats) -> list[Floats]:
        """The time, person and cell coefficients."""
        first, second = self.time.shape[1], self.time.shape[1] + self.person.shape[1]
        return [coefficients[:, :first], coefficients[:, first:second], coefficients[:, second:]]

    def person_columns(self, arm: int, people: Ints) -> Floats:
        columns: Floats = self.person[arm % len(self.person)].take(people, axis=1)
        return columns

    def at_baseline(self, arm: int, people: Ints) -> Floats:
        """All the columns of a design with one interval, as (columns, people)."""
        return np.vstack([np.repeat(self.time[arm], len(people), axis=1), self.person_columns(arm, people)])

    def cell_columns(self, arm: int, intervals: slice, people: Ints) -> Floats:
        """(cell columns, intervals, people)"""
        of_time, of_person, of_cells = self.split(self.cell_recipe)
        columns = np.tensordot(of_cells, [column.at(arm, intervals, people) for column in self.cells], 1)
        columns += (of_time @ self.time[arm, :, intervals])[:, :, None]
        columns += (of_person @ self.person_columns(arm, people))[:, None, :]
        return columns

    def unmixed(self, coefficients: Floats) -> list[Floats]:
        """The time and person coefficients, and those of `cells` as they are written."""
        of_time, of_person, of_cell = self.split(coefficients)
        if not self.cells:
            return [of_time, of_person, of_cell]
        to_time, to_person, written = self.split(of_cell @ self.cell_recipe)
        return [of_time + to_time, of_person + to_person, written]

    def terms_along(self, directions: Floats) -> list[str]:
        """The terms that change most along any of some directions (rows) in the space of coefficients."""
        effects = np.abs(directions @ self.to_terms.T)
        if effects.max(initial=0) < 1e-3 * np.abs(directions).max():
            return ["the intercept"]
        involved = (effects > 0.05 * effects.max(axis=1, keepdims=True)).any(axis=0)
        moving = [column for column, counts in zip(self.written, involved, strict=True) if counts]
        return [self._name(term, moving) for term in dict.fromkeys(column.term for column in moving)]

    def _name(self, term: str, moving: list[DesignColumn]) -> str:
        """With its levels, if only some move. If all do, the level at fault may be the one that has no column."""
        own = [column for column in moving if column.term == term]
        levels = [":".join(piece.level for piece in column.pieces if piece.level) for column in own]
        is_part = len(own) < sum(column.term == term for column in self.written)
        return f"{term} ({quoted(levels, 4)})" if is_part and all(levels) else term


def build_design(formula: Formula, domain: Domain) -> Design:
    columns, check = expand_terms(formula, domain), domain.check_cancelled
    cohort, arms, intervals = domain.cohort, len(domain.cohort.arms), len(domain.starts)
    covariates = (name for name in formula.columns if name not in (TIME, domain.treatment))
    profile = rank_rows((cohort.table.columns[name].values for name in covariates), len(cohort))

    of_time = [column for column in columns if not column.by_person]
    of_person = [column for column in columns if column.by_person and not column.by_time]
    cells = [column for column in columns if column.by_person and column.by_time]
    time = _Block(of_time, (arms, intervals, 1), np.zeros((arms, arms)), check)
    person_arms = arms if any(column.by_arm for column in of_person) else 1
    person = _Block(of_person, (person_arms, 1, len(cohort)), _shifts_within(time.values, person_arms), check)
    kept = [*time.kept, *person.kept, *cells]
    if not kept:
        raise InputError(f'Every term of "{formula.text}" is 0. Write 1 for an intercept alone.', formula.key)

    first, second = len(time.kept), len(time.kept) + len(person.kept)
    recipe, cell_reach, cell_spreads = _orthonormal_cells(cells, time.values, person.values, profile, check)
    unmixed = np.eye(len(kept))
    unmixed[:first, :first], unmixed[first:second, first:second] = time.unmixing, person.unmixing
    to_terms = np.concatenate([time.spreads, person.spreads, cell_spreads])[:, None] * unmixed
    # What was taken out of the person columns, to centre them, is made up for by the time columns.
    supplied = time.values.mean(axis=2).T @ np.broadcast_to(person.shifts.T, (arms, len(person.kept))) / arms
    unmixed[:first, first:second] = -time.unmixing @ supplied @ person.unmixing
    from_cells = np.vstack([np.eye(second, len(kept)), recipe]).T
    return Design(
        time=time.values,
        person=person.values,
        cells=tuple(cells),
        cell_recipe=recipe,
        has_intercept=() in formula.terms,
        profile=profile,
        reach=np.concatenate([time.reach, person.reach, cell_reach]),
        written=tuple(kept),
        to_terms=to_terms @ from_cells,
        to_written=unmixed @ from_cells,
        redundant=tuple(
            dict.fromkeys(column.term for column in columns if column not in kept and not _is_slope(column))
        ),
    )


def design_of_rows(
    formula: Formula, columns: list[DesignColumn], count: int, check_cancelled: CancelCheck
) -> tuple[Design, Floats, Floats]:
    """A design in which each of `count` rows stands as a person.

    With it come the matrix that turns its coefficients into those of all `columns`, and the direction among those
    along which the dropped columns would matter: it cannot see them, unless they repeat the others everywhere.
    """
    rows = np.array([np.broadcast_to(column.at(0, slice(None), np.arange(count))[0], count) for column in columns])
    written, lengths = rows.copy(), _length(rows)
    kept, mixing = gram_schmidt(rows, lengths, check_cancelled)
    if not kept:
        raise InputError(f'Every term of "{formula.text}" is 0. Write 1 for an intercept alone.', formula.key)
    values, to_all = rows[: len(kept)], np.zeros((len(columns), len(kept)))
    to_all[kept] = mixing.T
    dropped = [place for place in range(len(columns)) if place not in kept]
    relations = np.eye(len(columns))[dropped] - written[dropped] @ values.T / count @ to_all.T
    design = Design(
        time=np.zeros((1, 0, 1)),
        person=values[None],
        cells=(),
        cell_recipe=np.zeros((0, len(kept))),
        has_intercept=() in formula.terms,
        profile=np.arange(count) * bool(set(formula.columns) - {TIME}),
        reach=np.abs(values).max(axis=1),
        written=tuple(columns[place] for place in kept),
        to_terms=written[kept].std(axis=1)[:, None] * mixing.T,
        to_written=mixing.T,
        redundant=tuple(dict.fromkeys(columns[place].term for place in dropped if not _is_slope(columns[place]))),
    )
    return design, to_all, generic(len(dropped)) / np.where(lengths > 0, lengths, 1)[dropped] @ relations


def gram_schmidt(rows: Floats, lengths: Floats, check_cancelled: CancelCheck) -> tuple[list[int], Floats]:
    """Makes the rows orthonormal in their order, packed at the front, and drops any that earlier ones determine.

    Returns which were kept, and the matrix that turns those into the new rows. Lengths are root mean squares.
    """
    kept: list[int] = []
    triangle = np.zeros((len(rows), len(rows)))
    for index, values in enumerate(rows):
        check_cancelled()
        rank, loadings = len(kept), np.zeros(len(kept))
        for _ in range(2):  # the second round removes the first one's rounding error
            overlap = rows[:rank] @ values / len(values)
            values, loadings = values - overlap @ rows[:rank], loadings + overlap
        rest = _length(values)
        if rest > _REDUNDANT * lengths[index]:
            rows[rank], triangle[rank, :rank], triangle[rank, rank] = values / rest, loadings, rest
            kept.append(index)
    return kept, np.linalg.inv(triangle[: len(kept), : len(kept)]).astype(np.float64)


def _is_slope(column: DesignColumn) -> bool:
    """A spline's first column is a straight line. That another term supplies it too is no news."""
    return any(piece.source[0].text.startswith("spline(") and piece.source[1] == 0 for piece in column.pieces)


def _length(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(rows, rows) / rows.shape[-1]))


class _Block:
    """The time columns or the person columns. `shifts` projects a value per arm onto those that may be taken out."""

    def __init__(
        self, columns: list[DesignColumn], shape: tuple[int, int, int], shifts: Floats, check_cancelled: CancelCheck
    ) -> None:
        arms, everyone = shape[0], np.arange(shape[2])
        values = np.empty((len(columns), *shape))
        for index, arm in np.ndindex(len(columns), arms):
            values[index, arm] = columns[index].at(arm, slice(None), everyone)
        by_arm = values.reshape(len(columns), arms, shape[1] * shape[2])
        rows = values.reshape(len(columns), prod(shape))
        lengths, spreads = _length(rows), np.array([row.std() for row in rows])
        taken_out = np.zeros((len(columns), arms))
        for _ in range(2):
            shift = by_arm.mean(axis=2) @ shifts
            by_arm -= shift[:, :, None]
            taken_out += shift
        kept, mixing = gram_schmidt(rows, lengths, check_cancelled)
        self.kept = [columns[index] for index in kept]
        self.values = np.ascontiguousarray(by_arm[: len(kept)].swapaxes(0, 1))
        self.reach = np.array([np.abs(row).max() for row in rows[: len(kept)]])
        self.unmixing, self.spreads, self.shifts = mixing.T, spreads[kept], taken_out[kept]


def _shifts_within(time: Floats, person_arms: int) -> Floats:
    """The projection onto the constants, one per arm or one for all, that the time columns already supply."""
    arms, count, intervals = time.shape
    basis = time.swapaxes(0, 1).reshape(count, arms * intervals) / np.sqrt(arms * intervals)
    constants = np.repeat(np.eye(person_arms), arms * intervals // person_arms, axis=1)
    directions, rests, _ = np.linalg.svd(constants - constants @ basis.T @ basis, full_matrices=False)
    supplied = directions[:, rests < 1e-9]
    return np.asarray(supplied @ supplied.T)


def _orthonormal_cells(
    cells: list[DesignColumn], time: Floats, person: Floats, profile: Ints, check_cancelled: CancelCheck
) -> tuple[Floats, Floats, Floats]:
    """The recipe, reach and spread of the cell columns.

    Nearly orthonormal is enough, so a large design is sampled. A column that looks redundant there is only scaled,
    and the solver judges it on all the data.
    """
    arms, others = len(time), time.shape[1] + person.shape[1]
    recipe = np.zeros((len(cells), others + len(cells)))
    if not cells:
        return recipe, np.zeros(0), np.zeros(0)
    people = np.unique(profile, return_index=True)[1]
    shape = len(people), arms, time.shape[2]
    count = min(
        prod(shape),
        max(10 * len(people), _SAMPLED_CELLS // 10),
        _SAMPLED_CELLS,
        100 * _SAMPLED_CELLS // recipe.shape[1],
    )
    who, arm, interval = np.unravel_index(np.random.default_rng(0).choice(prod(shape), count, replace=False), shape)
    who = people[who]
    written = np.array([column.in_cells(arm, interval, who) for column in cells])
    earlier = np.hstack([time[arm, :, interval], person[arm % len(person), :, who]])
    explained = np.linalg.lstsq(earlier.T @ earlier, (written @ earlier).T, rcond=1e-12)[0].T
    kept, mixing = gram_schmidt(written - explained @ earlier.T, _length(written), check_cancelled)

    largest = [prod(np.abs(piece.values).max() for piece in column.pieces) or 1.0 for column in cells]
    recipe[:, others:] = np.diag(1 / np.array(largest))
    recipe[kept] = mixing @ np.hstack([-explained, np.eye(len(cells))])[kept]
    reach = np.abs(recipe @ np.vstack([earlier.T, written])).max(axis=1, initial=1)
    return recipe, reach, np.where(written.any(axis=1), written.std(axis=1), largest)
