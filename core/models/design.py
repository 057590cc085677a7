"""A model's design without its long matrix.

Most columns depend on the interval or on the person but not on both, so the linear predictor is a time part plus
a person part. The rest, such as age:time, are *cell* columns, built for a block of people when it is needed.
Coefficients are ordered time, person, cell, and the first two sets of columns are orthonormal.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints, rank_rows
from core.expressions.formula import TIME, Formula
from core.messages import Notice
from core.models.terms import DesignColumn, Domain, expand_terms

_REDUNDANT = 1e-10  # the share of a column's length that is left once earlier columns are taken out
_SAMPLED_PEOPLE = 2000


@dataclass(frozen=True, eq=False)
class Design:
    time: Floats  # (arms, time columns, intervals); the first column is the intercept, if there is one
    person: Floats  # (arms or 1, person columns, people)
    cells: tuple[DesignColumn, ...]
    cell_scales: Floats
    has_intercept: bool
    profile: Ints  # equal for people whom the model cannot tell apart
    reach: Floats  # the largest size of each column
    terms: tuple[str, ...]  # the term behind each column
    to_terms: Floats  # turns coefficients into the effect, per standard deviation, of each column as written
    redundant: tuple[str, ...]

    def split(self, coefficients: Floats) -> list[Floats]:
        """The time, person and cell coefficients."""
        first, second = self.time.shape[1], self.time.shape[1] + self.person.shape[1]
        return [coefficients[:, :first], coefficients[:, first:second], coefficients[:, second:]]

    def person_columns(self, arm: int, people: Ints) -> Floats:
        columns: Floats = self.person[arm % len(self.person)].take(people, axis=1)
        return columns

    def cell_columns(self, arm: int, intervals: slice, people: Ints) -> Floats:
        """(cell columns, intervals, people)"""
        return np.array([column.at(arm, intervals, people) for column in self.cells]) / self.cell_scales[:, None, None]

    def terms_along(self, directions: Floats) -> list[str]:
        """The terms that change most along any of some directions (rows) in the space of coefficients."""
        effects = np.abs(directions @ self.to_terms.T)
        if effects.max(initial=0) < 1e-3 * np.abs(directions).max():
            return ["the intercept"]
        involved = (effects > 0.05 * effects.max(axis=1, keepdims=True)).any(axis=0)
        return list(dict.fromkeys(term for term, counts in zip(self.terms, involved, strict=True) if counts))


def build_design(formula: Formula, domain: Domain, notices: list[Notice]) -> Design:
    columns = expand_terms(formula, domain, notices)
    cohort, everyone = domain.cohort, np.arange(len(domain.cohort))
    arms, intervals, has_intercept = len(cohort.arms), len(domain.starts), () in formula.terms

    of_time = [column for column in columns if not column.by_person]
    of_person = [column for column in columns if column.by_person and not column.by_time]
    cells = [column for column in columns if column.by_person and column.by_time]
    person_arms = arms if any(column.by_arm for column in of_person) else 1
    time = _Block(of_time, (arms, intervals, 1), everyone, centre=False)
    person = _Block(of_person, (person_arms, 1, len(cohort)), everyone, centre=has_intercept)

    # Scales only have to be of the right order, so a large cohort is sampled; a rare level may then look like zeros.
    sampled = everyone[:: -(-len(cohort) // _SAMPLED_PEOPLE)]
    cell_reach = np.array([np.prod([np.abs(piece.values).max() for piece in cell.pieces]) or 1.0 for cell in cells])
    cell_scales = np.array([np.sqrt(np.mean(cell.at(arms - 1, slice(None), sampled) ** 2)) for cell in cells])
    cell_scales = np.maximum(cell_scales, cell_reach / 30)

    kept = [*time.kept, *person.kept, *cells]
    to_terms, first, second = np.eye(len(kept)), len(time.kept), len(time.kept) + len(person.kept)
    to_terms[:first, :first], to_terms[first:second, first:second] = time.to_terms, person.to_terms
    covariates = (cohort.table.columns[name].values for name in formula.columns if name not in (TIME, domain.treatment))
    return Design(
        time=time.values,
        person=person.values,
        cells=tuple(cells),
        cell_scales=cell_scales,
        has_intercept=has_intercept,
        profile=rank_rows(covariates, len(cohort)),
        reach=np.concatenate([time.reach, person.reach, cell_reach / cell_scales]),
        terms=tuple(column.term for column in kept),
        to_terms=to_terms,
        redundant=tuple(dict.fromkeys(column.term for column in columns if column not in kept)),
    )


class _Block:
    """Columns made orthonormal in their order, by Gram–Schmidt; one that earlier ones determine is dropped."""

    def __init__(self, columns: list[DesignColumn], shape: tuple[int, int, int], everyone: Ints, centre: bool) -> None:
        arms, size = shape[0], shape[0] * shape[1] * shape[2]
        basis, triangle = np.empty((len(columns), size)), np.zeros((len(columns), len(columns)))
        self.kept: list[DesignColumn] = []
        spreads = []
        for column in columns:
            rank = len(self.kept)
            by_arm = [np.broadcast_to(column.at(arm, slice(None), everyone), shape[1:]) for arm in range(arms)]
            values = np.ravel(by_arm)
            length, spread, loadings = np.sqrt(np.mean(values**2)), values.std(), np.zeros(rank)
            for _ in range(2):  # the second round removes the first one's rounding error
                values = values - (values.mean() if centre else 0)
                overlap = basis[:rank] @ values / size
                values, loadings = values - overlap @ basis[:rank], loadings + overlap
            rest = np.sqrt(np.mean(values**2))
            if rest > _REDUNDANT * length:
                basis[rank], triangle[:rank, rank], triangle[rank, rank] = values / rest, loadings, rest
                self.kept.append(column)
                spreads.append(spread)
        rank = len(self.kept)
        self.values = np.ascontiguousarray(basis[:rank].reshape(rank, arms, size // arms).swapaxes(0, 1))
        self.reach = np.abs(basis[:rank]).max(axis=1)
        self.to_terms = np.array(spreads)[:, None] * np.linalg.inv(triangle[:rank, :rank])
