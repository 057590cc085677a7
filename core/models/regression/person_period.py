"""A regression on the rows of a timeline, which can also predict for simulated histories."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from core.common.arrays import Flags, Floats, Groups, Ints
from core.common.limits import check_memory
from core.common.messages import InputError, Notice
from core.common.progress import CancelCheck
from core.common.table import Table
from core.models.regression.design import design_of_rows
from core.models.regression.factors import Factor, affordable_levels
from core.models.regression.likelihoods import class_probabilities, multinomial, regression
from core.models.regression.newton import UNIDENTIFIED_CHANGE, Likelihood, Solver, generic
from core.models.regression.terms import columns_of
from core.person_time.person_periods import PersonPeriods
from core.spec.expressions.formula import Formula
from core.spec.expressions.history import Moment
from core.spec.expressions.syntax import Expression

Expanded = dict[Expression, list[Floats]]  # the columns of some factors


@dataclass(frozen=True, eq=False)
class Response:
    """What a model predicts, in every row: one of `levels` or, if there are none, a measurement."""

    values: Floats
    levels: Sequence[float] = ()
    titles: Sequence[str] = ()
    ahead: int = 0  # how many intervals after the row's own it is `time`


class _RowFactor(Factor):
    def __init__(self, expression: Expression, model: "PersonPeriodModel", table: Table, notices: list[Notice]) -> None:
        super().__init__(expression)
        periods, self._model, self._row_numbers = model.periods, model, table.row_numbers
        column = periods.evaluate(expression, self.argument, notices, model.response.ahead).take(model.fitted)
        is_treatment = isinstance(expression.tree, ast.Name) and expression.tree.id == periods.treatment
        most = affordable_levels(len(periods.people))
        self.values = self.learn(column, most, periods.arm_values if is_treatment else None).ravel()

    def keep_only(self, rows: Ints) -> None:
        self.values, self.profile = self.values[rows], np.arange(len(rows))
        self.arrays = self.expand(self.values[None, None])

    def at(self, moment: Moment) -> list[Floats]:
        """NaN at a level that the fit never saw."""
        arrays = self.expand(moment.value(self.expression, self.argument).values)
        if self.levels and not (is_known := reduce(np.add, arrays)).all():
            return [np.where(is_known, array, np.nan) for array in arrays]
        return arrays

    def _places(self, bad: Ints) -> list[str]:
        periods, row = self._model.periods, self._model.fitted[bad[2]]
        if self.expression.looks_back and not periods.interval[row]:
            problem = f"{self.expression.text} is not a finite number at time 0, where every lag is 0."
            raise InputError(f"{problem} Put lag() outside, as in lag(log(x)).", self.expression.key)
        first_row = self._row_numbers[periods.person[row]]
        return [f"at time {periods.grid.times[periods.interval[row]]:g}", f"for the person in row {first_row}"]


class PersonPeriodModel:
    """Logistic, multinomial or linear. Rows that it cannot tell apart are merged."""

    def __init__(
        self,
        formula: Formula,
        periods: PersonPeriods,
        rows: Flags,
        response: Response,
        table: Table,
        notices: list[Notice],
        check_cancelled: CancelCheck,
    ) -> None:
        self.periods, self.fitted, self.response = periods, np.flatnonzero(rows), response
        self.rows, self._people, seen = len(self.fitted), periods.person[rows], response.values[rows]
        self.factors: dict[Expression, _RowFactor] = {}
        for expression in dict.fromkeys(expression for term in formula.terms for expression in term):
            check_cancelled()
            self.factors[expression] = _RowFactor(expression, self, table, notices)
        groups = Groups([seen, *(factor.values for factor in self.factors.values())], self.rows)
        self._group, merged = groups.index, groups.representatives
        for factor in self.factors.values():
            factor.keep_only(merged)
        self.columns = columns_of(formula, self.factors)
        what = f"A model with {len(self.columns):,} coefficients"
        check_memory(32 * len(self.columns) * len(merged), what, "Use fewer terms or wider intervals.", formula.key)
        self.design, self._from_fitted, self._unlearned = design_of_rows(
            formula, self.columns, len(merged), check_cancelled
        )

        self.sets, self.centre, self.scale = max(len(response.levels) - 1, 1), 0.0, 1.0
        start = np.zeros((self.sets, len(self.design.reach)))
        if response.levels:
            self._classes = self.classes_of(seen[merged])
            counts = np.bincount(self._classes[self._group], minlength=len(response.levels))
            self.outcomes = int(counts.min())
            start[:, 0] = np.log((counts[1:] + 0.5) / (counts[0] + 0.5)) * self.design.has_intercept
        else:
            # The solver's steps and tolerances suit an outcome of about unit size.
            self.outcomes, self.centre = self.rows, float(seen.mean()) * self.design.has_intercept
            self.scale = float(np.sqrt(np.mean((seen - self.centre) ** 2))) or 1.0
            self.limits = response.values.min(), response.values.max()
            self.is_whole = bool((response.values % 1 == 0).all())
            self._standardized = (seen[merged] - self.centre) / self.scale
        self._counts = self._merge(np.ones(len(periods.people)))
        reach = np.tile(self.design.reach, self.sets)
        self.solver = Solver(self._likelihood(self._counts, check_cancelled), start.ravel(), reach, restart=False)

    def classes_of(self, values: Floats) -> Ints:
        levels = np.array(self.response.levels)
        return np.asarray(np.argsort(levels)[np.searchsorted(np.sort(levels), values)])

    def fit(self, weights: Floats, check_cancelled: CancelCheck) -> "PersonPeriodFit":
        """To a weight for each person."""
        counts = self._merge(weights)
        fit = self.solver.refit(self._likelihood(counts, check_cancelled), 1)
        coefficients, null_direction = (each.reshape(self.sets, -1) for each in (fit.coefficients, fit.null_direction))
        return PersonPeriodFit(
            model=self,
            fitted=coefficients,
            written=coefficients @ self._from_fitted.T,
            null_direction=generic(self.sets) @ null_direction @ self._from_fitted.T + self._unlearned,
            spread=np.sqrt(self._variance(coefficients[0], counts)),
            counts=counts,
        )

    def dispersion(self) -> float:
        return self._variance(self.solver.coefficients[0], self._counts)

    def own_probabilities(self, fit: "PersonPeriodFit") -> Floats:
        """Of what was seen in each row, or a number in proportion to its density. 1 outside the fit."""
        predictors = fit.fitted @ self.design.person[0]
        probabilities = np.ones(len(self.periods))
        own = self._classes if self.response.levels else self._standardized
        probabilities[self.fitted] = np.where(fit.counts > 0, fit.likelihoods(predictors, own), 1)[self._group]
        return probabilities

    def probabilities_under(self, fit: "PersonPeriodFit", arm: int, has_weight: Flags) -> Floats:
        """The same, had everyone been in one arm. `has_weight` marks the rows for which it must be identified."""
        predictors = np.empty((self.sets, len(self.periods)))
        for moment, rows in zip(self.periods.moments(arm), self.periods.spans, strict=True):
            predictors[:, rows] = [np.broadcast_to(each, moment.people) for each in fit.predictors(moment, {})]
        own = (self._classes if self.response.levels else self._standardized)[self._group]
        probabilities = np.ones(len(self.periods))
        probabilities[self.fitted] = fit.likelihoods(predictors[:, self.fitted], own)
        return np.where(has_weight, probabilities, 1)

    def _merge(self, weights: Floats) -> Floats:
        return np.bincount(self._group, weights[self._people]).astype(np.float64)

    def _likelihood(self, counts: Floats, check_cancelled: CancelCheck) -> Likelihood:
        present = np.flatnonzero(counts)
        columns, weights = self.design.person[0].take(present, axis=1), counts[None, present]
        if self.response.levels:
            return multinomial(columns, self._classes[present], len(self.response.levels), weights, check_cancelled)
        return regression(columns, self._standardized[present], weights, False, check_cancelled)

    def _variance(self, coefficients: Floats, counts: Floats) -> float:
        """Of the standardized residuals."""
        if self.response.levels:
            return 1.0
        residuals = self._standardized - coefficients @ self.design.person[0]
        return float(counts @ residuals**2 / max(counts.sum() - self.solver.rank, 1))


@dataclass(frozen=True, eq=False)
class PersonPeriodFit:
    model: PersonPeriodModel
    fitted: Floats  # (sets of coefficients, orthonormal columns)
    written: Floats  # the same, for the columns as the formula writes them
    null_direction: Floats  # a prediction that changes along this rests on a cell with no one in it
    spread: float
    counts: Floats  # the weight of each merged row

    def predictors(self, moment: Moment, constant: Expanded) -> list[Floats]:
        """One for each set of coefficients; NaN where it is not identified. `constant` has factors done already."""
        factors = {name: constant.get(name) or factor.at(moment) for name, factor in self.model.factors.items()}
        columns = [
            reduce(np.multiply, [factors[piece.source[0]][piece.source[1]] for piece in column.pieces] or [np.ones(())])
            for column in self.model.columns
        ]
        predictors = [_combine(coefficients, columns) for coefficients in self.written]
        if not self.null_direction.any():
            return predictors
        is_known = np.abs(_combine(self.null_direction, columns)) < UNIDENTIFIED_CHANGE
        return [np.where(is_known, predictor, np.nan) for predictor in predictors]

    def likelihoods(self, predictors: Floats, own: Floats | Ints) -> Floats:
        if self.model.response.levels:
            return np.asarray(class_probabilities(predictors[None])[0][own.astype(np.intp), np.arange(len(own))])
        return np.asarray(np.exp(-(((own - predictors[0]) / self.spread) ** 2).clip(max=1200) / 2))


def _combine(coefficients: Floats, columns: list[Floats]) -> Floats:
    """The columns broadcast together. The small ones are summed first, which saves passes over the large."""
    total: Floats = np.zeros(())
    for place in sorted(range(len(columns)), key=lambda place: columns[place].size):
        total = total + coefficients[place] * columns[place]
    return total
