"""The terms that the search may add, each as numbers, as a formula's text, and in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from core.common import Floats, Ints, label, share
from core.common.days import date_text
from core.common.lazy import lazy
from core.models.regression.factors import natural_spline
from core.spec.expressions.formula import TIME

# Each set of knots holds the last, so a richer spline replaces a poorer one.
_KNOTS = (0.02, 0.5, 0.98), (0.02, 0.25, 0.5, 0.75, 0.98), (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
_SKEWED = 1.0
_FEWEST_VALUES = 6  # for a curve; fewer get steps


@dataclass(frozen=True)
class Shape:
    """A function of one variable: itself, its logarithm, a spline of either, or a step."""

    variable: str  # as a formula writes it
    shift: float | None = None  # what is added before the logarithm is taken
    knots: tuple[float, ...] = ()
    cut: float | None = None
    arm: tuple[int, str] | None = None  # for a step in one arm alone: its position, and the condition
    level: tuple[float, str] | None = None  # for one level of a factor: its value, and the condition
    is_new: bool = False  # a straight line that the model lacks, having only groups or a curve of something else
    is_date: bool = False

    @property
    def is_plain(self) -> bool:
        return self == Shape(self.variable)

    @property
    def text(self) -> str:
        if self.level:
            return f"I({self.level[1]})"
        if self.cut is not None:
            step = f"{self.variable} {'<' if self.variable == TIME else '>='} {label(self.cut)}"
            return f"I({self.arm[1]} and {step})" if self.arm else f"I({step})"
        scale = self.variable
        if self.shift is not None:
            scale = f"log({scale} + {label(self.shift)})" if self.shift else f"log({scale})"
        return f"spline({scale}, knots=[{', '.join(map(label, self.knots))}])" if self.knots else scale

    @property
    def words(self) -> str:
        if self.cut is not None:
            where = f" where {self.arm[1].replace('==', 'is')}" if self.arm else ""
            return f"a step at {date_text(self.cut) if self.is_date else format(self.cut, 'g')}{where}"
        if self.is_new:
            return "a straight line"
        return "a curve" if self.knots or self.variable == TIME else "its logarithm"


@dataclass(frozen=True)
class Candidate:
    shapes: tuple[Shape, ...]  # one, or the two of a product

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(shape.variable for shape in self.shapes)

    @property
    def texts(self) -> list[str]:
        """A product comes with its parts, unless they are the model's own variables."""
        parts = [shape.text for shape in self.shapes if not (shape.is_plain or shape.level) or shape.variable == TIME]
        return [*parts, ":".join(shape.text for shape in self.shapes)] if len(self.shapes) > 1 else parts

    @property
    def words(self) -> str:
        names = [name.replace("`", "") for name in self.variables]
        if len(names) == 1:
            return f"{names[0]}: {self.shapes[0].words}"
        if TIME in names:
            return f"{names[0]}: an association that changes over time"
        return f"{names[0]} with {names[1]}: a product"

    def replaces(self, other: "Candidate") -> bool:
        own, others = self.shapes[0], other.shapes[0]
        is_curve = len(self.shapes) == len(other.shapes) == 1 and bool(own.knots) and others.cut is None
        return (
            is_curve
            and (own.variable, own.shift) == (others.variable, others.shift)
            and set(own.knots) > set(others.knots)
        )


@dataclass(frozen=True, eq=False)
class Variable:
    """A covariate, the treatment or time, in the rows of one search."""

    text: str
    values: Floats
    levels: Ints | None = None  # each row's, if it has categories or only two values
    curves: tuple[Shape, ...] = ()
    cuts: Floats = field(default_factory=lambda: np.zeros(0))  # where a step may stand
    conditions: Mapping[float, str] = field(default_factory=dict)  # of a factor's levels
    is_new: bool = False  # whether the model lacks it as a straight line
    is_date: bool = False

    @classmethod
    def of(cls, text: str, values: Floats, everywhere: Floats, is_factor: bool) -> Self:
        """Knots and cuts are round numbers, to about a hundredth of a standard deviation."""
        distinct = np.unique(everywhere)
        if is_factor or len(distinct) <= 2:
            return cls(text, values, np.unique(values, return_inverse=True)[1])
        standard, shift, scale = (everywhere - everywhere.mean()) / everywhere.std(), None, everywhere
        if distinct[0] >= 0 and np.mean(standard * standard * standard) > _SKEWED:
            shift = 0.0 if distinct[0] else float(f"{distinct[1]:.1g}")
            scale = np.log(everywhere + shift)
        curves = [] if shift is None else [Shape(text, shift)]
        quantiles = dict(zip(_KNOTS[-1], _rounded(np.quantile(scale, _KNOTS[-1]), scale.std()).tolist(), strict=True))
        for shares in _KNOTS if len(distinct) >= _FEWEST_VALUES else ():
            if len(knots := tuple(dict.fromkeys(map(quantiles.__getitem__, shares)))) > 2:
                curves.append(Shape(text, shift, knots))
        spacing = np.ptp(np.quantile(distinct, [0.25, 0.75]))
        return cls(text, values, None, tuple(dict.fromkeys(curves)), np.unique(_rounded(distinct, spacing))[1:])

    @lazy
    def plain(self) -> Floats:
        if self.levels is None:
            return _standardized(self.values[None])
        return np.asarray(self.levels == np.arange(1, self.levels.max() + 1)[:, None], np.float64)

    def columns(self, shape: Shape, arms: Ints | None) -> Floats:
        """As (columns, rows)."""
        if shape.is_plain or shape.is_new:
            return self.plain
        if shape.level:
            return np.asarray(self.values == shape.level[0], np.float64)[None]
        if shape.cut is not None:
            inside = self.values < shape.cut if self.text == TIME else self.values >= shape.cut
            return (inside & (arms == shape.arm[0]) if shape.arm else inside)[None].astype(np.float64)
        scale = self.values if shape.shift is None else np.log(self.values + shape.shift)
        return _standardized(np.array(natural_spline(scale, np.array(shape.knots))) if shape.knots else scale[None])


def _rounded(values: Floats, spread: float) -> Floats:
    return np.round(values, 2 - math.floor(math.log10(2 * spread))) + 0.0


def _standardized(columns: Floats) -> Floats:
    return share(columns - columns.mean(axis=1, keepdims=True), columns.std(axis=1, keepdims=True))
