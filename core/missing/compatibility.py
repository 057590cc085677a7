"""Making imputations agree with the bends and products in the analysis's models (Bartlett and others 2015).

A regression of a covariate on the outcome would flatten those. So candidates are drawn from the other covariates
alone, and one is chosen by how likely it makes the person's treatment and outcome under working models that have
those terms.
"""

import ast
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from core.cohort.cohort import Cohort
from core.common import CancelCheck, Column, Floats, Ints
from core.missing.draws import LinearDraw, Posterior, scaled
from core.missing.predictors import all_follow_up, endings, stacked
from core.models.defaults import affords_separate_arms
from core.models.regression.factors import Factor, affordable_levels
from core.models.regression.likelihoods import class_probabilities, multinomial
from core.models.regression.partial_likelihood import PartialLikelihood
from core.person_time.exact_times import RiskSets
from core.person_time.grid import Grid
from core.spec.analysis import Analysis
from core.spec.expressions.evaluate import Interpreter
from core.spec.expressions.formula import TIME, Term, parse_formula
from core.spec.expressions.syntax import Expression, quote_name
from core.spec.specification import PROPENSITY, Specification

_FEWEST_ENDINGS = 10
_ONLY = np.zeros(1, np.intp)
# From the design columns of some people, as (columns, candidates, people), and who those are.
LogLikelihood = Callable[[Floats, Ints], Floats]


def terms_of(cohort: Cohort, specification: Specification, analysis: Analysis) -> list[Term]:
    """Every term of baseline covariates in any of the models, without its factors of time."""
    treatment, covariates = quote_name(analysis.treatment.column), specification.covariates
    texts = [text for each in (specification.added.found if specification.added else ()) for text in each.terms]
    if analysis.estimate.subgroups:
        texts.append(f"{treatment} * C({quote_name(analysis.estimate.subgroups)})")
    if analysis.estimate.modifier:
        texts.append(f"{treatment} * {quote_name(analysis.estimate.modifier)}")
    if cohort.values is not None and covariates.columns and "outcome" not in specification.written:
        by_arm = cohort.outcomes_by_arm()
        texts += (
            [f"{treatment}:({covariates.text})"] if affords_separate_arms(len(covariates.terms) - 1, by_arm) else []
        )
    formulas = covariates, *specification.written.values(), parse_formula(" + ".join(["1", *texts]), covariates.key)
    found: dict[frozenset[str], Term] = {}
    left_out = {TIME, PROPENSITY} if specification.uses_propensity else {TIME}
    for term in (term for formula in formulas for term in formula.terms):
        own = tuple(factor for factor in term if not (left_out & {*factor.columns} or factor.looks_back))
        if {name for factor in own for name in factor.columns} - {analysis.treatment.column}:
            found.setdefault(frozenset(factor.text for factor in own), own)
    return list(found.values())


def is_straight(term: Term) -> bool:
    """Whether it is just one column, as it is or by its levels."""
    match term:
        case (Expression(tree=ast.Name() | ast.Call(ast.Name("C"), [ast.Name()])),):
            return True
    return False


def columns_in(term: Term) -> set[str]:
    return {name for factor in term for name in factor.columns}


class _Factor(Factor):
    def __init__(self, expression: Expression, columns: Mapping[str, Column], arm_values: Floats | None) -> None:
        super().__init__(expression)
        column = self._value(columns)
        is_known = np.isfinite(column.values)
        self._usual = np.sort(column.values[is_known])[is_known.sum() // 2] if is_known.any() else 0.0
        known = replace(column, values=np.where(is_known, column.values, self._usual))
        self.learn(known, affordable_levels(len(is_known)), arm_values)

    def _value(self, columns: Mapping[str, Column]) -> Column:
        with np.errstate(all="ignore"):
            return Interpreter(self.expression, columns, []).value(self.argument)

    def _places(self, bad: Ints) -> list[str]:
        return []

    def at(self, columns: Mapping[str, Column]) -> list[Floats]:
        """A value that is no number is for the analysis's own models to refuse."""
        values = self._value(columns).values
        return self.expand(np.where(np.isfinite(values), values, self._usual))[len(self.levels) > 1 :]


class Terms:
    """Their standardized columns, for any values of the covariates."""

    def __init__(self, terms: Iterable[Term], columns: Mapping[str, Column], treatment: str, cohort: Cohort) -> None:
        self._terms, self._factors = list(terms), dict[Expression, _Factor]()
        for factor in (factor for term in self._terms for factor in term):
            is_treatment = isinstance(factor.tree, ast.Name) and factor.tree.id == treatment
            self._factors[factor] = _Factor(factor, columns, np.array(cohort.arm_values) if is_treatment else None)
        parts = [self._of(term, columns) for term in self._terms]
        self._term_of = np.repeat(np.arange(len(parts)), [len(own) for own in parts])
        values = stacked((each for own in parts for each in own), len(cohort))
        self._means, self._spreads = values.mean(axis=1), np.where(np.ptp(values, axis=1), values.std(axis=1), 1)

    def using(self, names: Collection[str]) -> Ints:
        """The places of the columns that depend on any of these."""
        uses = [place for place, term in enumerate(self._terms) if columns_in(term).intersection(names)]
        return np.flatnonzero(np.isin(self._term_of, uses))

    def at(self, columns: Mapping[str, Column], places: Ints) -> Iterator[Floats]:
        terms = (self._terms[place] for place in np.unique(self._term_of[places]))
        values = (each for term in terms for each in self._of(term, columns))
        return ((own - self._means[place]) / self._spreads[place] for place, own in zip(places, values, strict=True))

    def __len__(self) -> int:
        return len(self._term_of)

    def _of(self, term: Term, columns: Mapping[str, Column]) -> list[Floats]:
        return [reduce(np.multiply, own) for own in product(*(self._factors[factor].at(columns) for factor in term))]


class WorkingModels:
    """Of the treatment, and of each ending by Cox's model or of an outcome at a fixed time."""

    def __init__(self, cohort: Cohort, grid: Grid, is_randomized: bool, check_cancelled: CancelCheck) -> None:
        self._cohort, self._is_randomized, self._check_cancelled = cohort, is_randomized, check_cancelled
        self._weights, self._follow_up = scaled(cohort.case_weights.values[0]), all_follow_up(cohort, grid)
        self._posteriors = [Posterior() for _ in range(4)]
        kinds = (ends for ends in endings(self._follow_up) if cohort.values is None and ends.sum() >= _FEWEST_ENDINGS)
        self._endings = [(ends, RiskSets(self._follow_up, np.unique(self._follow_up.until[ends]))) for ends in kinds]

    def draw(self, columns: Floats, of_covariates: Ints, random: np.random.Generator) -> list[LogLikelihood]:
        """`columns` begin with ones. Those `of_covariates` have nothing to do with the treatment."""
        cohort, everything, found = self._cohort, np.arange(len(columns)), []
        if not self._is_randomized:
            found.append(self._of_classes(columns, of_covariates, cohort.arm, self._weights, 0, random))
        if cohort.values is None:
            return found + [self._of_ending(columns, place, random) for place in range(len(self._endings))]
        values, weights = np.nan_to_num(cohort.values), self._weights * ~np.isnan(cohort.values)
        if (weights == 0).sum() >= _FEWEST_ENDINGS:
            found.append(self._of_classes(columns, everything, 1 * (weights == 0), self._weights, 1, random))
        if cohort.outcome_type.is_risk:
            return [*found, self._of_classes(columns, everything, values.astype(np.intp), weights, 2, random)]
        fit = LinearDraw.of(columns, values, weights, random)

        def of_the_value(own: Floats, people: Ints) -> Floats:
            residuals = (values[people] - np.tensordot(fit.drawn, own, 1)) / (fit.spread or 1)
            return np.asarray(-0.5 * residuals**2 * (weights[people] > 0))

        return [*found, of_the_value]

    def _of_classes(
        self, columns: Floats, used: Ints, classes: Ints, weights: Floats, place: int, random: np.random.Generator
    ) -> LogLikelihood:
        others = max(int(classes.max()), 1)
        likelihood = multinomial(columns[used], classes, others + 1, weights[None], self._check_cancelled)
        drawn = np.zeros((others, len(columns)))
        drawn[:, used] = self._posteriors[place].draw(likelihood, others * len(used), random).reshape(others, -1)

        def log_likelihood(own: Floats, people: Ints) -> Floats:
            chances = class_probabilities(np.tensordot(drawn, own, 1).swapaxes(0, 1))
            return np.asarray(np.log(chances[:, classes[people], np.arange(len(people))]) * (weights[people] > 0))

        return log_likelihood

    def _of_ending(self, columns: Floats, place: int, random: np.random.Generator) -> LogLikelihood:
        at_risk, (ends, sets) = self._follow_up.people, self._endings[place]
        own, weights = columns[1:].take(at_risk, axis=1), self._weights[None, at_risk]
        likelihood = PartialLikelihood(self._follow_up, ends, own, weights, "breslow", self._check_cancelled, sets)
        drawn = self._posteriors[1 + place].draw(likelihood, len(own), random)
        steps, largest = likelihood.terms(drawn[None], _ONLY).hazards[0], (drawn @ own).max()
        has_ended, hazard = np.zeros((2, columns.shape[1]))
        has_ended[at_risk], hazard[at_risk] = ends, likelihood.risk_sets.spread(likelihood.by_moment.sum(steps))

        def log_likelihood(own: Floats, people: Ints) -> Floats:
            predictor = np.tensordot(drawn, own[1:], 1) - largest
            return np.asarray(has_ended[people] * predictor - hazard[people] * np.exp(predictor.clip(max=100)))

        return log_likelihood
