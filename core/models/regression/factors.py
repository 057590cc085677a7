"""How the values of one factor of a term become columns: as they are, by level, or as a polynomial or a spline."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from core.common import Column, Floats, InputError, Ints
from core.common.limits import MAX_LEVELS
from core.spec.expressions.evaluate import Interpreter
from core.spec.expressions.syntax import TERM_FUNCTIONS, Expression

_LEVELS_FOR_ANY_COHORT = 150
_PEOPLE_PER_LEVEL = 10
MAX_DEGREE = 12


@dataclass(frozen=True, eq=False)
class Piece:
    """Values by (arm, interval, profile), with length 1 on each axis that they do not depend on."""

    values: Floats
    by_time: bool
    profile: Ints | None  # each person's place on the last axis; None if everyone is alike
    level: str  # the category that it indicates
    source: tuple[Expression, int]  # its factor, and its place among that one's columns

    def at(self, arm: int, intervals: slice, people: Ints) -> Floats:
        values: Floats = self.values[arm % len(self.values), intervals if self.by_time else slice(None)]
        return values if self.profile is None else values.take(self.profile[people], axis=1)


def natural_spline(x: Floats, knots: Floats) -> list[Floats]:
    """A basis of the cubic splines that are linear beyond the outer knots and 0 at the first (as R's `ns`)."""
    x, knots = (x - knots[0]) / np.ptp(knots), (knots - knots[0]) / np.ptp(knots)
    *inner, last = (beyond * beyond * beyond for beyond in (np.maximum(x - knot, 0) for knot in knots))
    cubes = [(cube - last) / (1 - knot) for cube, knot in zip(inner, knots, strict=False)]
    return [x, *(cube - cubes[-1] for cube in cubes[:-1])]


def _itself(x: Floats) -> list[Floats]:
    return [x]


def _indicators(x: Floats, levels: Floats) -> list[Floats]:
    return [(x == level).astype(np.float64) for level in levels]


def _powers(x: Floats, centre: float, span: float, means: list[float]) -> list[Floats]:
    return [((x - centre) / span) ** power - mean for power, mean in enumerate(means, start=1)]


def affordable_levels(people: int) -> int:
    return min(max(people // _PEOPLE_PER_LEVEL, _LEVELS_FOR_ANY_COHORT), MAX_LEVELS)


class Factor:
    """Levels, knots and centres are learned from the rows of the fit. `expand` then takes any other values."""

    by_time: bool = False
    profile: Ints | None = None
    arrays: list[Floats]

    def __init__(self, expression: Expression) -> None:
        self.expression, self.argument, self._function = expression, expression.tree, ""
        self.levels: list[str] = []
        self.expand: Callable[[Floats], list[Floats]] = _itself
        match expression.tree:
            case ast.Call(ast.Name(name), [argument, *_]) if name in TERM_FUNCTIONS:
                self.argument, self._function = argument, name

    def basis(self, drop_first_level: bool) -> list[Piece]:
        pairs = enumerate(zip(self.arrays, self.levels or [""] * len(self.arrays), strict=True))
        pieces = [
            Piece(values, self.by_time, self.profile, level, (self.expression, place))
            for place, (values, level) in pairs
        ]
        return pieces[1:] if drop_first_level and len(self.levels) > 1 else pieces

    def learn(self, column: Column, most_levels: int, arm_values: Floats | None) -> Floats:
        """From the argument's values, which it returns once checked. The treatment itself has `arm_values`."""
        tree, text, key = self.expression.tree, self.expression.text, self.expression.key
        if isinstance(tree, ast.Call) and self._function in ("poly", "spline"):
            x = self._finite(column.numbers(ast.unparse(self.argument).strip("'"), key))
            settings = {keyword.arg: keyword.value for keyword in tree.keywords}
            if self._function == "poly":
                self._learn_polynomial(x, self._whole_number([*tree.args[1:], *settings.values()], "the degree"))
            else:
                self.expand = partial(natural_spline, knots=self._knots(x, settings))
            return x
        is_named = bool(self._function) or arm_values is not None
        if column.stray and not is_named:
            column.numbers(text, key)
        x = self._finite(column.values)
        if is_named or column.is_factor:
            levels = np.unique(x) if arm_values is None else arm_values
            if len(levels) > most_levels:
                problem = f"'{text}' has {len(levels):,} categories, and at most {most_levels} can be adjusted for."
                raise InputError(f"{problem} Group them, or leave it out.", key)
            self.levels = [column.label_of(level) for level in levels]
            self.expand = partial(_indicators, levels=levels)
        return x

    def _rows_in_fit(self, shape: tuple[int, ...]) -> Floats:
        """How many rows of the fit stand at each place of an array of this shape."""
        return np.ones(shape)

    def _quantiles(self, x: Floats, shares: Floats) -> Floats:
        return np.asarray(np.quantile(x, shares))

    def _places(self, bad: Ints) -> list[str]:
        """In words, where the value at this (arm, interval, profile) comes from."""
        raise NotImplementedError

    def _finite(self, values: Floats) -> Floats:
        values = np.array(values, ndmin=3)
        bad = ~(np.abs(values) < 1e100)
        if not bad.any():
            return values
        text = f"{' '.join([self.expression.text, 'is not a finite number', *self._places(np.argwhere(bad)[0])])}. "
        text += "Change the term, for example log(x) to log(x + 1), or exclude such rows with the row filter."
        raise InputError(text, self.expression.key)

    @property
    def _constants(self) -> Interpreter:
        return Interpreter(self.expression, {}, [])

    def _whole_number(self, nodes: list[ast.expr], what: str) -> int:
        match nodes:
            case [ast.Constant(float(number))] if number.is_integer() and 1 <= number <= MAX_DEGREE:
                return int(number)
        raise self._constants.fail(f"give {what} once, as a whole number from 1 to {MAX_DEGREE}.")

    def _learn_polynomial(self, x: Floats, degree: int) -> None:
        """Powers centred on the rows of the fit, which span what R's orthogonal ones do."""
        rows = self._rows_in_fit(x.shape)
        centre, span = float(np.average(x, weights=rows)), float(np.ptp(x) or 1)
        means = [float(np.average(power, weights=rows)) for power in _powers(x, centre, span, [0.0] * degree)]
        self.expand = partial(_powers, centre=centre, span=span, means=means)

    def _knots(self, x: Floats, settings: Mapping[str | None, ast.expr]) -> Floats:
        if len(settings) != 1:
            raise self._constants.fail("give either knots=[...] or df=.")
        if "knots" in settings:
            knots = self._constants.increasing_numbers(settings["knots"], "the knots")
        else:
            knots = self._quantiles(x, np.linspace(0, 1, self._whole_number([settings["df"]], "df") + 1))
        if len(knots) < 2 or (np.diff(knots) == 0).any():
            raise self._constants.fail("a spline needs two or more different knots. List them, or lower df.")
        return knots
