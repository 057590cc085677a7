"""A formula on the rows of a search: its columns, and the variables that new terms can be made of."""

import ast
from collections.abc import Iterator
from dataclasses import replace
from math import prod

import numpy as np

from core.common import Flags, Floats, Ints, Kind
from core.common.limits import MAX_COEFFICIENTS
from core.models.adaptive.rows import SearchRows, spread
from core.models.adaptive.terms import Candidate, Shape, Variable
from core.models.regression.factors import Factor
from core.models.regression.terms import Domain, columns_of
from core.spec.expressions.formula import TIME, Formula
from core.spec.expressions.syntax import Expression, parse_expression, quote_name, value_as_literal

_MOST_CELLS = 12_000_000  # a model with many coefficients is searched on fewer rows


class _Factor(Factor):
    def __init__(self, expression: Expression, rows: SearchRows, domain: Domain) -> None:
        super().__init__(expression)
        arms = np.array(domain.cohort.arm_values) if expression.text == quote_name(domain.treatment) else None
        values = self.learn(rows.evaluate(expression, self.argument), MAX_COEFFICIENTS, arms).ravel()
        self.values = np.broadcast_to(values, len(rows.response))

    def _places(self, bad: Ints) -> list[str]:
        return []  # the fit itself reports such a value


def _variables(expression: Expression, factor: _Factor, rows: SearchRows, kept: Ints) -> Iterator[Variable]:
    """A term's own, and the measurement behind it if the term has lost some of that, as cut(bmi, [27]) has."""
    text, column = expression.text, rows.everywhere(expression, factor.argument)
    is_curve, is_bare = text.startswith(("spline(", "poly(")), isinstance(factor.argument, ast.Name)
    if (is_bare or not is_curve) and np.abs(column.values).max() < 1e100:
        name = quote_name(expression.columns[0]) if is_bare else text.removeprefix("C")
        levels = np.unique(column.values).tolist() if factor.levels else []
        own = Variable.of(name if is_curve else text, factor.values[kept], column.values, bool(factor.levels))
        conditions = {level: f"{name} == {value_as_literal(column, level)}" for level in levels}
        yield replace(own, conditions=conditions, is_date=column.kind is Kind.DATE)
    if (is_curve or factor.levels) and not (is_bare or expression.looks_back) and len(expression.columns) == 1:
        bare = parse_expression(quote_name(expression.columns[0]), expression.key)
        column = rows.everywhere(bare, bare.tree)
        if not column.is_factor and np.abs(column.values).max() < 1e100:
            own = Variable.of(bare.text, rows.evaluate(bare, bare.tree).values[kept], column.values, False)
            yield replace(own, is_new=True, is_date=column.kind is Kind.DATE)


class SearchDesign:
    def __init__(self, formula: Formula, rows: SearchRows, domain: Domain, shift: float) -> None:
        """`shift` is added to time before its logarithm is taken."""
        self.treatment, self.cohort = quote_name(domain.treatment), domain.cohort
        factors = {each: _Factor(each, rows, domain) for term in formula.terms for each in term}
        size = sum(prod(len(factors[each].levels) or 2 for each in term) for term in formula.terms)
        kept = spread(len(rows.response), _MOST_CELLS // size)
        for factor in factors.values():
            factor.profile, factor.arrays = np.arange(len(kept)), factor.expand(factor.values[None, None, kept])
        written, everyone = columns_of(formula, factors), np.arange(len(kept))
        self.columns = np.array([np.broadcast_to(each.at(0, slice(None), everyone)[0], len(kept)) for each in written])
        self.response, self.variables = rows.response[kept], dict[str, Variable]()
        # The shape in time has a rule of its own, and is not set against the covariates' share of the outcomes.
        self.of_covariates = sum(
            any({*piece.source[0].columns} - {TIME, domain.treatment} for piece in each.pieces) for each in written
        )
        seen = set()
        for expression in sorted(factors, key=lambda each: len(each.text)):
            with_arm = domain.treatment in expression.columns and len(expression.columns) > 1
            key = expression.columns, expression.looks_back
            if expression.columns and not (key in seen or with_arm or TIME in expression.columns):
                seen.add(key)
                self.variables |= {own.text: own for own in _variables(expression, factors[expression], rows, kept)}
        self.variables = dict(sorted(self.variables.items(), key=lambda pair: formula.text.find(pair[0])))
        if rows.has_time:
            time = parse_expression(TIME, formula.key)
            times = rows.evaluate(time, time.tree).values[kept]
            if len(starts := np.unique(times)) > 1:
                self.variables[TIME] = Variable(TIME, times, None, (Shape(TIME, shift),), starts[1:])

    @property
    def arms(self) -> Ints | None:
        """Each row's, as a position among the treatment's values."""
        return self.variables[self.treatment].levels if self.treatment in self.variables else None

    def arm_conditions(self) -> list[tuple[int, str]]:
        column = self.cohort.table.columns[self.treatment.strip("`")]
        values = np.unique(self.variables[self.treatment].values).tolist() if self.arms is not None else []
        return [(place, f"{self.treatment} == {value_as_literal(column, value)}") for place, value in enumerate(values)]

    def keep(self, rows: Flags) -> None:
        self.columns, self.response = self.columns[:, rows], self.response[rows]
        for text, own in self.variables.items():
            levels = None if own.levels is None else np.unique(own.levels[rows], return_inverse=True)[1]
            self.variables[text] = replace(own, values=own.values[rows], levels=levels)

    def columns_of(self, term: Candidate) -> Floats:
        """With those of a product's parts, where the model may lack them."""
        parts = [self.variables[shape.variable].columns(shape, self.arms) for shape in term.shapes]
        if len(parts) == 1:
            return parts[0]
        products = (parts[0][:, None] * parts[1]).reshape(-1, len(self.response))
        own = [part for part, shape in zip(parts, term.shapes, strict=True) if shape.text in term.texts]
        return np.vstack([*own, products]) if own else products

    def width_of(self, shape: Shape) -> int:
        levels = self.variables[shape.variable].levels
        return max(len(shape.knots) - 1, 1) if levels is None or shape.level else int(levels.max())

    def groups_of(self, term: Candidate) -> tuple[Ints, int]:
        """The groups of rows that get coefficients of their own, and how many there are."""
        groups, count = np.zeros(len(self.response), np.intp), 1
        for shape in term.shapes:
            variable = self.variables[shape.variable]
            is_indicator = shape.cut is not None or shape.level
            levels = variable.columns(shape, self.arms)[0].astype(np.intp) if is_indicator else variable.levels
            if levels is not None:
                size = max(int(levels.max()) + 1, 2)
                groups, count = groups * size + levels, count * size
        return groups, count
