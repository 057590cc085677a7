"""From a formula to design columns, each kept as a product of small arrays over (arm, interval, person)."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from math import prod

import numpy as np

from core.cohort.cohort import Cohort
from core.common import CancelCheck, Column, Floats, Groups, InputError, Ints, Notice
from core.common.arrays import quantiles
from core.common.limits import MAX_COEFFICIENTS, check_memory
from core.models.regression.factors import Factor, Piece, affordable_levels
from core.spec.expressions.evaluate import Interpreter
from core.spec.expressions.formula import TIME, Formula, term_name
from core.spec.expressions.syntax import Expression


@dataclass(frozen=True, eq=False)
class Domain:
    """Where a model is evaluated, and the part of that on which it is fitted."""

    cohort: Cohort
    treatment: str
    starts: Floats  # the value of `time` in each of the model's intervals
    entries: Ints  # for each person, the first of those intervals that enters the fit
    spans: Ints  # and the one after the last
    notices: list[Notice]
    check_cancelled: CancelCheck


@dataclass(frozen=True, eq=False)
class DesignColumn:
    term: str
    pieces: tuple[Piece, ...]

    @property
    def by_arm(self) -> bool:
        return any(len(piece.values) > 1 for piece in self.pieces)

    @property
    def by_time(self) -> bool:
        return any(piece.by_time for piece in self.pieces)

    @property
    def by_person(self) -> bool:
        return any(piece.profile is not None for piece in self.pieces)

    def at(self, arm: int, intervals: slice, people: Ints) -> Floats:
        """Values that broadcast to (intervals, people)."""
        return reduce(np.multiply, (piece.at(arm, intervals, people) for piece in self.pieces), np.ones((1, 1)))

    def in_cells(self, arms: Ints, intervals: Ints, people: Ints) -> Floats:
        """One value for each (arm, interval, person)."""
        values = np.ones(len(people))
        for piece in self.pieces:
            profiles = 0 if piece.profile is None else piece.profile[people]
            values *= piece.values[arms % len(piece.values), intervals * piece.by_time, profiles]
        return values


def columns_of(formula: Formula, factors: Mapping[Expression, Factor]) -> list[DesignColumn]:
    """Each term's columns. As in R, a factor loses its first level where the term without it is in the model."""
    present = {frozenset(term) for term in formula.terms}
    columns: list[DesignColumn] = []
    for term in formula.terms:
        bases = [factors[expression].basis(frozenset(term) - {expression} in present) for expression in term]
        if len(columns) + prod(map(len, bases)) > MAX_COEFFICIENTS:
            problem = f"With {term_name(term)} the model has more than {MAX_COEFFICIENTS} coefficients."
            raise InputError(f"{problem} Group rare levels, or use a spline in place of a factor.", formula.key)
        columns += [DesignColumn(term_name(term), pieces) for pieces in product(*bases)]
    return columns


def expand_terms(formula: Formula, domain: Domain) -> list[DesignColumn]:
    distinct = dict.fromkeys(expression for term in formula.terms for expression in term)
    columns = columns_of(formula, {expression: _Factor(expression, domain) for expression in distinct})
    # A design is held while it is made orthonormal, and copied block by block for each fit.
    of_person = [column for column in columns if column.by_person and not column.by_time]
    arms = len(domain.cohort.arms) if any(column.by_arm for column in of_person) else 1
    size = 8 * (2 * arms + 2) * len(of_person) * len(domain.cohort)
    check_memory(
        size, f"A model with {len(columns):,} coefficients", "Group rare levels, or use fewer terms.", formula.key
    )
    return columns


class _Factor(Factor):
    """One factor of a term, evaluated once for each distinct combination of what it depends on."""

    def __init__(self, expression: Expression, domain: Domain) -> None:
        super().__init__(expression)
        self.domain = domain
        self.by_time = TIME in expression.columns
        names = [name for name in expression.columns if name not in (TIME, domain.treatment)]
        table = domain.cohort.table
        groups = Groups((table.columns[name].values for name in names), len(table)) if names else None
        self.profile = groups.index if groups else None
        people = {name: table.columns[name].take(groups.representatives) for name in names} if groups else {}
        is_treatment = isinstance(expression.tree, ast.Name) and expression.tree.id == domain.treatment
        most = affordable_levels(len(table)) if groups else MAX_COEFFICIENTS
        with np.errstate(over="ignore"):
            column = Interpreter(expression, self._columns(people), domain.notices).value(self.argument)
            values = self.learn(column, most, np.array(domain.cohort.arm_values) if is_treatment else None)
            self.arrays = self.expand(values)

    def _columns(self, people: Mapping[str, Column]) -> dict[str, Column]:
        cohort = self.domain.cohort
        treatment, arm_values = cohort.table.columns[self.domain.treatment], np.array(cohort.arm_values)
        return {
            **people,
            TIME: Column(self.domain.starts[:, None]),
            self.domain.treatment: replace(treatment, values=arm_values[:, None, None]),
        }

    def _places(self, bad: Ints) -> list[str]:
        places = [f"at time {self.domain.starts[bad[1]]:g}"] if self.by_time else []
        if self.profile is not None:
            places.append(f"in {self.domain.cohort.table.name_rows(self.profile == bad[2])}")
        return places

    def _quantiles(self, x: Floats, shares: Floats) -> Floats:
        if not self.by_time and self.profile is not None:
            values = x[..., self.profile]
            frequencies = np.broadcast_to(self.domain.cohort.case_weights.frequencies, values.shape)
            return quantiles(values.ravel(), shares, frequencies.ravel())
        rows = self._rows_in_fit(x.shape)
        return np.asarray(np.quantile(x[rows > 0], shares, weights=rows[rows > 0], method="inverted_cdf"))

    def _rows_in_fit(self, shape: tuple[int, ...]) -> Floats:
        arms, _, profiles = shape
        entries, spans, intervals = self.domain.entries, self.domain.spans, len(self.domain.starts)
        arm, profile = self.domain.cohort.arm % arms, 0 if self.profile is None else self.profile
        frequencies = self.domain.cohort.case_weights.frequencies
        if not self.by_time:
            rows = np.bincount(arm * profiles + profile, (spans - entries) * frequencies, arms * profiles)
            return rows.reshape(shape).astype(np.float64)
        cells = ((arm * (intervals + 1) + when) * profiles + profile for when in (entries, spans))
        entered, left = (np.bincount(each, frequencies, arms * (intervals + 1) * profiles) for each in cells)
        return np.asarray((entered - left).reshape(arms, -1, profiles)[:, :-1].cumsum(axis=1).round(4).clip(0))


def baseline_domain(cohort: Cohort, treatment: str, notices: list[Notice], check_cancelled: CancelCheck) -> Domain:
    entries = np.zeros(len(cohort), np.intp)
    return Domain(cohort, treatment, np.zeros(1), entries, entries + 1, notices, check_cancelled)
