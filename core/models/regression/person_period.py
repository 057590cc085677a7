"""A regression on person-periods, which can also predict for simulated histories."""

import ast
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.cohort.case_weights import CaseWeights
from core.common import CancelCheck, Flags, Floats, Groups, InputError, Ints
from core.common.arrays import quantiles
from core.common.limits import check_memory
from core.models.model import Memo, ModelRequest, Noise, PersonPeriodPredictor
from core.models.regression.base import Regression
from core.models.regression.design import design_of_rows
from core.models.regression.factors import Factor, affordable_levels
from core.models.regression.likelihoods import LARGEST_LOG_ODDS, class_probabilities, multinomial, regression
from core.models.regression.newton import UNIDENTIFIED_CHANGE, Likelihood, Solver, generic
from core.models.regression.terms import Domain, columns_of
from core.person_time.person_periods import PersonPeriods
from core.spec.expressions.formula import TIME
from core.spec.expressions.history import Moment
from core.spec.expressions.syntax import Expression


@dataclass(frozen=True, eq=False)
class Response:
    """What a model predicts, in every row: one of `levels` or, if there are none, a measurement."""

    values: Floats
    levels: Sequence[float] = ()
    titles: Sequence[str] = ()
    ahead: int = 0  # how many intervals after the row's own it is `time`


class _RowFactor(Factor):
    def __init__(self, expression: Expression, model: "PersonPeriodModel", domain: Domain) -> None:
        super().__init__(expression)
        periods, self._model, self._row_numbers = model.periods, model, domain.cohort.table.row_numbers
        self._frequencies = domain.cohort.case_weights.frequencies[periods.person[model.fitted]]
        column = periods.evaluate(expression, self.argument, domain.notices, model.response.ahead).take(model.fitted)
        varying = {TIME, periods.treatment, *periods.columns} & {*expression.columns}
        self.is_constant = not (varying or expression.looks_back)
        is_treatment = isinstance(expression.tree, ast.Name) and expression.tree.id == periods.treatment
        most = affordable_levels(len(periods.people))
        self.values = self.learn(column, most, periods.arm_values if is_treatment else None).ravel()
        del self._frequencies

    def _quantiles(self, x: Floats, shares: Floats) -> Floats:
        return quantiles(x.ravel(), shares, self._frequencies)

    def keep_only(self, rows: Ints) -> None:
        self.values, self.profile = self.values[rows], np.arange(len(rows))
        self.arrays = self.expand(self.values[None, None])

    def at(self, moment: Moment, memo: Memo) -> list[Floats]:
        """NaN at a level that the fit never saw."""
        if not (self.is_constant and self in memo):
            arrays = memo[self] = self.expand(moment.settled_value(self.expression, self.argument))
            if self.levels and not (is_known := reduce(np.add, arrays)).all():
                memo[self] = [np.where(is_known, array, np.nan) for array in arrays]
        return memo[self]

    def _places(self, bad: Ints) -> list[str]:
        periods, row = self._model.periods, self._model.fitted[bad[2]]
        if self.expression.looks_back and not periods.interval[row]:
            problem = f"{self.expression.text} is not a finite number at time 0, where every lag is 0."
            raise InputError(f"{problem} Put lag() outside, as in lag(log(x)).", self.expression.key)
        first_row = self._row_numbers[periods.person[row]]
        return [f"at time {periods.grid.times[periods.interval[row]]:g}", f"for the person in row {first_row}"]


class PersonPeriodModel(Regression):
    """Logistic, multinomial or linear. Rows that it cannot tell apart are merged."""

    def __init__(
        self, request: ModelRequest, periods: PersonPeriods, rows: Flags, response: Response, domain: Domain
    ) -> None:
        self.request, self.periods, self.fitted, self.response = request, periods, np.flatnonzero(rows), response
        self.rows, self._people, seen = len(self.fitted), periods.person[rows], response.values[rows]
        self.factors: dict[Expression, _RowFactor] = {}
        formula, check_cancelled, self.classes = request.formula, domain.check_cancelled, response.titles
        for expression in dict.fromkeys(expression for term in formula.terms for expression in term):
            check_cancelled()
            self.factors[expression] = _RowFactor(expression, self, domain)
        groups = Groups([seen, *(factor.values for factor in self.factors.values())], self.rows)
        self.group, merged = groups.index, groups.representatives
        for factor in self.factors.values():
            factor.keep_only(merged)
        self.columns = columns_of(formula, self.factors)
        what = f"A model with {len(self.columns):,} coefficients"
        check_memory(32 * len(self.columns) * len(merged), what, "Use fewer terms or wider intervals.", formula.key)
        self.design, self._to_all, self._unseen = design_of_rows(formula, self.columns, len(merged), check_cancelled)
        self.sets = max(len(response.levels) - 1, 1)
        start = np.zeros((self.sets, len(self.design.reach)))
        if response.levels:
            levels = np.array(response.levels)
            self.seen: NDArray[Any] = np.argsort(levels)[np.searchsorted(np.sort(levels), seen[merged])]  # as classes
            counts = np.bincount(self.seen[self.group], minlength=len(levels))
            self.outcomes = int(counts.min())
            start[:, 0] = np.log((counts[1:] + 0.5) / (counts[0] + 0.5)) * self.design.has_intercept
        else:
            self.measure_in_standard_units(seen)
            self.outcomes, self.limits = self.rows, (response.values.min(), response.values.max())
            self.is_whole = bool((response.values % 1 == 0).all())
            self.seen = (seen[merged] - self.centre) / self.scale
        self._weights, reach = self._merge(domain.cohort.case_weights), np.tile(self.design.reach, self.sets)
        self.solver = Solver(self._likelihood(self._weights, check_cancelled), start.ravel(), reach, restart=False)

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> PersonPeriodPredictor:
        merged = self._merge(weights)
        fit = self.solver.refit(self._likelihood(merged, check_cancelled), 1)
        coefficients, null = (each.reshape(self.sets, -1) for each in (fit.coefficients, fit.null_direction))
        rows = self.rows if self.response.levels else weights.counts[0, self._people].sum()
        return _Fit(
            model=self,
            fitted=coefficients,
            written=coefficients @ self._to_all.T,
            null_direction=generic(self.sets) @ null @ self._to_all.T + self._unseen,
            spread=np.sqrt(self._variance(coefficients[0], merged, rows)),
            has_weight=merged > 0,
        )

    def dispersion(self) -> float:
        return self._variance(self.solver.coefficients[0], self._weights, self.rows)

    def _merge(self, weights: CaseWeights) -> Floats:
        (values,) = weights.values
        return np.bincount(self.group, values[self._people]).astype(np.float64)

    def _likelihood(self, merged: Floats, check_cancelled: CancelCheck) -> Likelihood:
        present = np.flatnonzero(merged)
        columns, weights = self.design.person[0].take(present, axis=1), merged[None, present]
        if self.response.levels:
            return multinomial(columns, self.seen[present], len(self.response.levels), weights, check_cancelled)
        return regression(columns, self.seen[present], weights, False, check_cancelled)

    def _variance(self, coefficients: Floats, merged: Floats, rows: float) -> float:
        """The weighted mean square of the standardized residuals, times rows / (rows − coefficients)."""
        if self.response.levels:
            return 1.0
        residuals = self.seen - coefficients @ self.design.person[0]
        return float(merged @ residuals**2 / merged.sum() * rows / max(rows - self.solver.rank, 1))


@dataclass(frozen=True, eq=False)
class _Fit:
    model: PersonPeriodModel
    fitted: Floats  # (sets of coefficients, orthonormal columns)
    written: Floats  # the same, for the columns as the formula writes them
    null_direction: Floats  # a prediction that changes along this rests on a cell with no one in it
    spread: float
    has_weight: Flags  # by merged row

    def own_probabilities(self) -> Floats:
        model, probabilities = self.model, np.ones(len(self.model.periods))
        own = self._likelihoods(self.fitted @ model.design.person[0], model.seen)
        probabilities[model.fitted] = np.where(self.has_weight, own, 1)[model.group]
        return probabilities

    def probabilities_under(self, arm: int, is_needed: Flags) -> Floats:
        model, periods = self.model, self.model.periods
        predictors, probabilities = np.empty((model.sets, len(periods))), np.ones(len(periods))
        for moment, rows in zip(periods.moments(arm), periods.spans, strict=True):
            predictors[:, rows] = [np.broadcast_to(each, moment.people) for each in self._predictors(moment, {})]
        probabilities[model.fitted] = self._likelihoods(predictors[:, model.fitted], model.seen[model.group])
        return np.where(is_needed, probabilities, 1)

    def odds(self, moment: Moment, memo: Memo) -> Floats:
        return np.exp(np.minimum(self._predictors(moment, memo)[0], LARGEST_LOG_ODDS))

    def draw(self, moment: Moment, memo: Memo, noise: Noise) -> Floats:
        """A measurement is normal about its mean, and kept within the observed range."""
        model, predictors = self.model, self._predictors(moment, memo)
        if not (levels := model.response.levels):
            values = model.centre + model.scale * (predictors[0] + self.spread * noise.normal())
            return np.asarray(np.clip(np.round(values) if model.is_whole else values, *model.limits))
        odds = [np.exp(np.minimum(predictor, LARGEST_LOG_ODDS)) for predictor in predictors]
        total = reduce(np.add, odds, np.ones(()))
        place = noise.uniform() * total
        passed = sum((place >= below).view(np.uint8) for below in accumulate(odds[:-1], initial=np.ones(())))
        drawn = np.array(levels, np.float64).take(passed)
        return np.where(np.isnan(place), np.nan, drawn) if np.isnan(total).any() else drawn

    def _predictors(self, moment: Moment, memo: Memo) -> list[Floats]:
        """One for each set of coefficients; NaN where it is not identified."""
        factors = {name: factor.at(moment, memo) for name, factor in self.model.factors.items()}
        columns = [
            reduce(np.multiply, [factors[piece.source[0]][piece.source[1]] for piece in column.pieces] or [np.ones(())])
            for column in self.model.columns
        ]
        predictors = [_combine(coefficients, columns) for coefficients in self.written]
        if not self.null_direction.any():
            return predictors
        is_known = np.abs(_combine(self.null_direction, columns)) < UNIDENTIFIED_CHANGE
        return [np.where(is_known, predictor, np.nan) for predictor in predictors]

    def _likelihoods(self, predictors: Floats, own: Floats | Ints) -> Floats:
        if self.model.response.levels:
            return np.asarray(class_probabilities(predictors[None])[0][own.astype(np.intp), np.arange(len(own))])
        return np.asarray(np.exp(-(((own - predictors[0]) / self.spread) ** 2).clip(max=1200) / 2))


def _combine(coefficients: Floats, columns: list[Floats]) -> Floats:
    """The columns broadcast together. The small ones are summed first, which saves passes over the large."""
    total: Floats = np.zeros(())
    for place in sorted(range(len(columns)), key=lambda place: columns[place].size):
        total = total + coefficients[place] * columns[place]
    return total
