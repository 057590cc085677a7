"""From a formula to design columns, each kept as a product of small arrays over (arm, interval, person)."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from math import prod

import numpy as np

from core.arrays import Floats, Groups, Ints
from core.cohort import Cohort
from core.expressions.evaluate import Interpreter
from core.expressions.formula import TIME, Formula, term_name
from core.expressions.syntax import TERM_FUNCTIONS, Expression
from core.limits import MAX_COEFFICIENTS, MAX_LEVELS, check_memory
from core.messages import InputError, Notice
from core.table import Column

_LEVELS_FOR_ANY_COHORT = 150
_PEOPLE_PER_LEVEL = 10
MAX_DEGREE = 12


@dataclass(frozen=True, eq=False)
class Domain:
    """Where a model is evaluated, and the part of that on which it is fitted."""

    cohort: Cohort
    treatment: str
    starts: Floats  # the value of `time` in each of the model's intervals
    entries: Ints  # for each person, the first of those intervals that enters the fit
    spans: Ints  # and the one after the last
    pause: Callable[[], None]  # called between the steps of long work; raises to cancel


@dataclass(frozen=True, eq=False)
class Piece:
    """Values by (arm, interval, profile), with length 1 on each axis that they do not depend on."""

    values: Floats
    by_time: bool
    profile: Ints | None  # each person's place on the last axis; None if everyone is alike
    level: str = ""  # the category that it indicates

    def at(self, arm: int, intervals: slice, people: Ints) -> Floats:
        values: Floats = self.values[arm % len(self.values), intervals if self.by_time else slice(None)]
        return values if self.profile is None else values.take(self.profile[people], axis=1)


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


def expand_terms(formula: Formula, domain: Domain, notices: list[Notice]) -> list[DesignColumn]:
    """Each term's columns. As in R, a factor loses its first level where the term without it is in the model."""
    distinct = dict.fromkeys(expression for term in formula.terms for expression in term)
    factors = {expression: _Factor(expression, domain, notices) for expression in distinct}
    present = {frozenset(term) for term in formula.terms}
    columns: list[DesignColumn] = []
    for term in formula.terms:
        bases = [factors[expression].basis(frozenset(term) - {expression} in present) for expression in term]
        if len(columns) + prod(map(len, bases)) > MAX_COEFFICIENTS:
            problem = f"With {term_name(term)} the model has more than {MAX_COEFFICIENTS} coefficients."
            raise InputError(f"{problem} Group rare levels, or use a spline in place of a factor.", formula.key)
        columns += [DesignColumn(term_name(term), pieces) for pieces in product(*bases)]
    # A design is held while it is made orthonormal, and copied block by block for each fit.
    of_person = [column for column in columns if column.by_person and not column.by_time]
    arms = len(domain.cohort.arms) if any(column.by_arm for column in of_person) else 1
    size = 8 * (2 * arms + 2) * len(of_person) * len(domain.cohort)
    check_memory(
        size, f"A model with {len(columns):,} coefficients", "Group rare levels, or use fewer terms.", formula.key
    )
    return columns


def natural_spline(x: Floats, knots: Floats) -> list[Floats]:
    """A basis of the cubic splines that are linear beyond the outer knots and 0 at the first (as R's `ns`)."""
    x, knots = (x - knots[0]) / np.ptp(knots), (knots - knots[0]) / np.ptp(knots)
    cubes = [(np.maximum(x - knot, 0) ** 3 - np.maximum(x - 1, 0) ** 3) / (1 - knot) for knot in knots[:-1]]
    return [x, *(cube - cubes[-1] for cube in cubes[:-1])]


class _Factor:
    """One factor of a term, evaluated once for each distinct combination of what it depends on."""

    def __init__(self, expression: Expression, domain: Domain, notices: list[Notice]) -> None:
        self.expression, self.domain = expression, domain
        self.by_time = TIME in expression.columns
        names = [name for name in expression.columns if name not in (TIME, domain.treatment)]
        table = domain.cohort.table
        groups = Groups((table.columns[name].values for name in names), len(table)) if names else None
        self.profile = groups.index if groups else None
        people = {name: table.columns[name].take(groups.representatives) for name in names} if groups else {}
        self.interpreter = Interpreter(expression, self._columns(people), notices)
        self.levels: list[str] = []
        with np.errstate(over="ignore"):
            self.arrays = self._evaluate()

    def basis(self, drop_first_level: bool) -> list[Piece]:
        pairs = zip(self.arrays, self.levels or [""] * len(self.arrays), strict=True)
        pieces = [Piece(values, self.by_time, self.profile, level) for values, level in pairs]
        return pieces[1:] if drop_first_level and len(self.levels) > 1 else pieces

    def _columns(self, people: Mapping[str, Column]) -> dict[str, Column]:
        cohort = self.domain.cohort
        treatment, arm_values = cohort.table.columns[self.domain.treatment], np.array(cohort.arm_values)
        return {
            **people,
            TIME: Column(self.domain.starts[:, None]),
            self.domain.treatment: replace(treatment, values=arm_values[:, None, None]),
        }

    def _evaluate(self) -> list[Floats]:
        tree = self.expression.tree
        if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) and tree.func.id in TERM_FUNCTIONS:
            if tree.func.id == "C":
                return self._indicators(self.interpreter.value(tree.args[0]))
            x = self._finite(self.interpreter.numbers(tree.args[0]))
            settings = {keyword.arg: keyword.value for keyword in tree.keywords}
            if tree.func.id == "poly":
                return self._polynomial(x, [*tree.args[1:], *settings.values()])
            return natural_spline(x, self._knots(x, settings))
        column = self.interpreter.value(tree)
        if isinstance(tree, ast.Name) and tree.id == self.domain.treatment:
            return self._indicators(column, np.array(self.domain.cohort.arm_values))
        if column.stray:
            column.numbers(self.expression.text, self.expression.key)
        return self._indicators(column) if column.is_factor else [self._finite(column.values)]

    def _finite(self, values: Floats) -> Floats:
        values = np.array(values, ndmin=3)
        bad = ~(np.abs(values) < 1e100)
        if not bad.any():
            return values
        _, interval, profile = np.argwhere(bad)[0]
        places = [f"at time {self.domain.starts[interval]:g}"] if self.by_time else []
        if self.profile is not None:
            places.append(f"in {self.domain.cohort.table.name_rows(self.profile == profile)}")
        raise InputError(
            f"{' '.join([self.expression.text, 'is not a finite number', *places])}. Change the term, for example "
            "log(x) to log(x + 1), or exclude such rows with the row filter.",
            self.expression.key,
        )

    def _indicators(self, column: Column, order: Floats | None = None) -> list[Floats]:
        values = self._finite(column.values)
        levels = np.unique(values) if order is None else order
        affordable = min(max(len(self.domain.cohort) // _PEOPLE_PER_LEVEL, _LEVELS_FOR_ANY_COHORT), MAX_LEVELS)
        if len(levels) > (most := MAX_COEFFICIENTS if self.profile is None else affordable):
            problem = (
                f"'{self.expression.text}' has {len(levels):,} categories, and at most {most} can be adjusted for."
            )
            raise InputError(f"{problem} Group them, or leave it out.", self.expression.key)
        self.levels = [column.label_of(level) for level in levels]
        return [(values == level).astype(np.float64) for level in levels]

    def _whole_number(self, nodes: list[ast.expr], what: str) -> int:
        match nodes:
            case [ast.Constant(float(number))] if number.is_integer() and 1 <= number <= MAX_DEGREE:
                return int(number)
        raise self.interpreter.fail(f"give {what} once, as a whole number from 1 to {MAX_DEGREE}.")

    def _polynomial(self, x: Floats, degree: list[ast.expr]) -> list[Floats]:
        """Powers centred on the rows of the fit, which span what R's orthogonal ones do."""
        rows = self._rows_in_fit(x.shape)
        scaled = (x - np.average(x, weights=rows)) / (np.ptp(x) or 1)
        powers = (scaled**power for power in range(1, self._whole_number(degree, "the degree") + 1))
        return [power - np.average(power, weights=rows) for power in powers]

    def _knots(self, x: Floats, settings: Mapping[str | None, ast.expr]) -> Floats:
        if len(settings) != 1:
            raise self.interpreter.fail("give either knots=[...] or df=.")
        if "knots" in settings:
            knots = self.interpreter.increasing_numbers(settings["knots"], "the knots")
        else:
            shares = np.linspace(0, 1, self._whole_number([settings["df"]], "df") + 1)
            if self.by_time or self.profile is None:
                rows = self._rows_in_fit(x.shape)
                knots = np.quantile(x[rows > 0], shares, weights=rows[rows > 0], method="inverted_cdf")
            else:
                knots = np.quantile(x[..., self.profile], shares)
        if len(knots) < 2 or (np.diff(knots) == 0).any():
            raise self.interpreter.fail("a spline needs two or more different knots. List them, or lower df.")
        return knots

    def _rows_in_fit(self, shape: tuple[int, ...]) -> Floats:
        """How many person-intervals of the fit stand at each place of an array of this shape."""
        arms, _, profiles = shape
        entries, spans, intervals = self.domain.entries, self.domain.spans, len(self.domain.starts)
        arm, profile = self.domain.cohort.arm % arms, 0 if self.profile is None else self.profile
        if not self.by_time:
            rows = np.bincount(arm * profiles + profile, spans - entries, arms * profiles)
            return rows.reshape(shape).astype(np.float64)
        entered, left = (
            np.bincount(
                (arm * (intervals + 1) + when) * profiles + profile, minlength=arms * (intervals + 1) * profiles
            )
            for when in (entries, spans)
        )
        return (entered - left).reshape(arms, -1, profiles)[:, :-1].cumsum(axis=1).astype(np.float64)
