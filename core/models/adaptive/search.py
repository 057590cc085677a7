"""The search for one model's terms: forwards by score tests, each confirmed by a fit, and then backwards.

It looks only at how well the response is predicted. The treatment's own coefficient is never tested or compared.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import prod

import numpy as np

from core.common import CancelCheck, Floats, share
from core.models.adaptive.design import SearchDesign
from core.models.adaptive.rows import SearchRows
from core.models.adaptive.terms import Candidate, Shape, Variable
from core.models.regression.design import gram_schmidt
from core.models.regression.likelihoods import LARGEST_LOG_ODDS, regression
from core.models.regression.newton import Solver
from core.spec.expressions.formula import TIME

_MOST_TERMS = 12
_WIDEST_PRODUCT, _MOST_SINGLE_LEVELS = 30, 6
_FEWEST_IN_A_GROUP = 5  # outcomes, and rows without one
_BATCH_CELLS = 2_000_000
# Each family of terms shares one of these chances of a false addition. A term that is wrongly left out of the first
# kind leaves confounding; one of the second, a product with the treatment or with time, mostly averages out.
_OF_COVARIATES, _OF_THE_REST = 0.03, 0.01
_HIGHEST_LEVEL = 0.01  # of a single test
_TESTS_PER_STEP = 15  # trying every cut is as lucky as so many independent tests
_SURE = 0.1  # the share of its level that a term must pass for a warning
_STAYS = 0.05
_ONLY = np.zeros(1, np.intp)


@dataclass(frozen=True, eq=False)
class _Fit:
    basis: Floats  # orthonormal, as (coefficients, rows)
    coefficients: Floats
    deviance: float
    is_regular: bool
    is_separated: bool


@cache
def _critical(freedom: int, level: float) -> float:
    from scipy.special import chdtri

    return float(chdtri(freedom, level))


class Search:
    """`per_coefficient` outcomes are kept for each coefficient of the covariates, and five for every coefficient."""

    def __init__(
        self, design: SearchDesign, rows: SearchRows, per_coefficient: int, check_cancelled: CancelCheck
    ) -> None:
        self.design, self._rows, self._check_cancelled = design, rows, check_cancelled
        self.terms: list[Candidate] = []
        self.shown: dict[Candidate, bool] = {}  # those that this model's own data show, and whether beyond doubt
        self.was_limited = False  # whether such a term was left out, for want of outcomes
        if not rows.is_binary:
            design.response = share(design.response - design.response.mean(), np.asarray(design.response.std()))
        fit = self._refit(None, design.columns)
        if fit.is_separated and (is_open := np.abs(fit.coefficients @ fit.basis) < 16).sum() > 2 * len(fit.basis):
            design.keep(is_open)  # the other rows' outcomes are certain, and can say nothing of any term
            fit = self._refit(None, design.columns)
        self._base = self._fit = fit
        self._room = min(rows.outcomes // per_coefficient - design.of_covariates, rows.outcomes // 5 - len(fit.basis))

    def run(self) -> None:
        """Between passes over all the candidates, only those that passed the last are tested again."""
        tried, shortlist = set[Candidate](), dict[Candidate, float]()
        while self._fit.is_regular:
            levels = shortlist or self._candidates()
            ranked = self._significant({term: levels[term] for term in levels if term not in tried})
            while ranked and not self.add(ranked[0], levels[ranked[0]]):
                tried.add(ranked.pop(0))
            if not (ranked or shortlist):
                break
            tried.update(ranked[:1])
            shortlist = {term: levels[term] for term in ranked[1:]}
        for term in reversed(self.terms[:-1]):
            self._drop_if_needless(term)

    def add(self, term: Candidate, level: float | None = None) -> bool:
        """If the data can bear it and, where a level is given, show it at that level."""
        if term in self.terms or any(own.replaces(term) for own in self.terms):
            return True
        if not (self._fit.is_regular and {*term.variables} <= self.design.variables.keys()) or self._is_thin(term):
            return False
        before, after = self._fit, self._refit(self._fit, self.design.columns_of(term))
        freedom = len(after.basis) - len(before.basis)
        if not (freedom and after.is_regular) or after.is_separated > before.is_separated:
            return False
        evidence = self._evidence(before, after)
        if level and evidence < _critical(freedom, level):
            return False
        if len(after.basis) - len(self._base.basis) > self._room or len(self.terms) >= _MOST_TERMS:
            self.was_limited = True
            return False
        replaced = [own for own in self.terms if term.replaces(own)]
        if level:
            self.shown[term] = evidence > _critical(freedom, _SURE * level) or any(map(self.shown.get, replaced))
        self._fit, self.terms = after, [*(own for own in self.terms if own not in replaced), term]
        return True

    def _drop_if_needless(self, term: Candidate) -> None:
        """An early term may have stood in for one that was found later."""
        others = [own for own in self.terms if own != term]
        if others:
            without = self._refit(self._base, np.vstack([self.design.columns_of(own) for own in others]))
            full = self._refit(without, self.design.columns_of(term))
            freedom = len(full.basis) - len(without.basis)
            if without.is_regular and (not freedom or self._evidence(without, full) < _critical(freedom, _STAYS)):
                self._fit, self.terms = without, others

    def _refit(self, start: _Fit | None, columns: Floats) -> _Fit:
        basis = columns[:0] if start is None else start.basis
        added, lengths = columns.copy(), np.sqrt((columns**2).mean(axis=1))
        for _ in range(2):  # the second round removes the first one's rounding error
            added -= added @ basis.T / basis.shape[1] @ basis
        basis = np.vstack([basis, added[: len(gram_schmidt(added, 100 * lengths, self._check_cancelled)[0])]])
        response, first = self.design.response, np.zeros(len(basis))
        if start:
            first[: len(start.basis)] = start.coefficients
        elif self._rows.is_binary:
            first = basis.mean(axis=1) * np.log((response.sum() + 0.5) / ((1 - response).sum() + 0.5))
        likelihood = regression(
            basis, response, np.ones((1, len(response))), self._rows.is_binary, self._check_cancelled
        )
        solver = Solver(likelihood, first, np.abs(basis).max(axis=1), restart=False)
        deviance = float(likelihood(solver.coefficients, _ONLY).deviance[0])
        return _Fit(basis, solver.coefficients[0], deviance, solver.converged and deviance > 1e-9, solver.separated)

    def _evidence(self, before: _Fit, after: _Fit) -> float:
        """A chi-square: the fall in deviance or, since a measurement's variance may vary, the robust score test."""
        if self._rows.is_binary:
            return before.deviance - after.deviance
        parts = after.basis[len(before.basis) :] * (self.design.response - before.coefficients @ before.basis)
        return _statistic(parts.sum(axis=1), parts @ parts.T, np.zeros(len(parts)))[0]

    def _is_thin(self, term: Candidate) -> bool:
        (groups, count), response = self.design.groups_of(term), self.design.response
        sides = (response, 1 - response) if self._rows.is_binary else (np.ones_like(response),)
        return any(np.bincount(groups, side, count).min() < _FEWEST_IN_A_GROUP for side in sides)

    def _linearized(self) -> tuple[Floats, Floats, Floats]:
        """Residuals, variances, and the matrix that gives the part of a column's information that the model has."""
        fit, response = self._fit, self.design.response
        predictor = fit.coefficients @ fit.basis
        if self._rows.is_binary:
            means = 1 / (1 + np.exp(-predictor.clip(-LARGEST_LOG_ODDS)))
            residuals, variances = response - means, means * (1 - means)
        else:
            residuals, variances = (
                (response - predictor) / np.sqrt(fit.deviance / len(response)),
                np.ones_like(response),
            )
        weighted = fit.basis * variances
        sizes, directions = np.linalg.eigh(weighted @ fit.basis.T)
        is_informed = sizes > 1e-10 * sizes[-1]
        return residuals, variances, (directions[:, is_informed] / np.sqrt(sizes[is_informed])).T @ weighted

    def _significant(self, levels: Mapping[Candidate, float]) -> list[Candidate]:
        """Those whose score test (Rao 1948) passes its level, by how far."""
        (residuals, variances, projection), margins, terms = self._linearized(), {}, list(levels)
        length = max(_BATCH_CELLS // (3 * len(residuals)), 1)
        for first in range(0, len(terms), length):
            self._check_cancelled()
            blocks = [self.design.columns_of(term) for term in terms[first : first + length]]
            known, start = np.vstack(blocks) @ projection.T, 0
            for term, block in zip(terms[first:], blocks, strict=False):
                own, whole = known[start : (start := start + len(block))], (block * variances) @ block.T
                statistic, freedom = _statistic(block @ residuals, whole - own @ own.T, np.diag(whole))
                margins[term] = statistic - _critical(freedom, levels[term]) if freedom else 0
        return sorted((term for term in margins if margins[term] > 0), key=lambda term: -margins[term])

    def _candidates(self) -> dict[Candidate, float]:
        """Each with the level at which it is tested."""
        design, linearized = self.design, self._linearized()
        time, has_arms = design.variables.get(TIME), design.arms is not None
        covariates = [own for text, own in design.variables.items() if text not in (TIME, design.treatment)]
        plain, arm = [shape for own in covariates for shape in self._in_products(own)], Shape(design.treatment)
        bent = [term.shapes[0] for term in self.terms if len(term.shapes) == 1 and TIME not in term.variables]
        bent = [shape for shape in bent if not shape.is_new]
        # A curve can differ between groups by one bend, whatever it has in all.
        bent = [
            next(each for each in design.variables[own.variable].curves if each.knots) if own.knots else own
            for own in bent
        ]
        bends = [shape for own in covariates for shape in (*own.curves, *self._best_step(own, linearized))]
        families: list[list[tuple[Shape, ...]]] = [
            [(shape,) for shape in (*bends, *(shape for shape in plain if shape.is_new))],
            [
                (a, b)
                for a, b in combinations([*plain, *bent], 2)
                if a.variable != b.variable and not (a.knots and b.knots)
            ],
            [(shape, arm) for shape in (*plain, *bent) if has_arms],
        ]
        # A product of two measurements that has been found may itself bend.
        products = ([design.variables[name].curves for name in term.variables] for term in self.terms)
        splines = ([[own for own in curves if len(own.knots) == 5] for curves in pair] for pair in products)
        families.append([(a, b) for pair in splines if len(pair) == 2 for a in pair[0] for b in pair[1]])
        if time:
            steps = [self._best_step(time, linearized, each) for each in (None, *design.arm_conditions())]
            families.append([(*time.curves,), *([(arm, Shape(TIME)), (arm, *time.curves)] if has_arms else [])])
            families[-1] += [step for step in steps if step]
            families.append([(shape, clock) for shape in plain for clock in (Shape(TIME), *time.curves)])
        levels = {}
        for place, family in enumerate(families):
            family = [shapes for shapes in family if prod(map(design.width_of, shapes)) <= _WIDEST_PRODUCT]
            for shapes in family:
                level = min((_OF_COVARIATES if place < 2 else _OF_THE_REST) / len(family), _HIGHEST_LEVEL)
                is_step = len(shapes) == 1 and shapes[0].cut is not None
                tests = min(len(design.variables[shapes[0].variable].cuts), _TESTS_PER_STEP) if is_step else 1
                levels[Candidate(shapes)] = level / tests
        return levels

    def _in_products(self, variable: Variable) -> list[Shape]:
        """A rare level would rule out every product with its factor, so the common ones are also tried singly."""
        shapes, response = [Shape(variable.text, is_new=variable.is_new)], self.design.response
        if len(variable.conditions) > 2:
            rarer = response if self._rows.is_binary else np.ones_like(response)
            counts = {level: rarer[variable.values == level].sum() for level in variable.conditions}
            if min(counts.values()) < 4 * _FEWEST_IN_A_GROUP or len(counts) > _WIDEST_PRODUCT:
                commonest = sorted(counts, key=lambda level: -counts[level])[:_MOST_SINGLE_LEVELS]
                shapes += [Shape(variable.text, level=(level, variable.conditions[level])) for level in commonest]
        return shapes

    def _best_step(
        self, variable: Variable, linearized: tuple[Floats, Floats, Floats], arm: tuple[int, str] | None = None
    ) -> tuple[Shape, ...]:
        """Running sums over the cuts give the score test of every one at once. Of the best, the roundest is taken."""
        if not len(variable.cuts):
            return ()
        self._check_cancelled()
        (residuals, variances, projection), response = linearized, self.design.response
        places = np.searchsorted(variable.cuts, variable.values, side="right")
        if arm:
            places = np.where(self.design.arms == arm[0], places, len(variable.cuts))
        sides = (response, 1 - response) if self._rows.is_binary else (np.ones_like(response),) * 2
        sums = np.array(
            [np.bincount(places, each, len(variable.cuts) + 1) for each in (*sides, residuals, variances, *projection)]
        ).cumsum(axis=1)
        below, information = sums[:, :-1], sums[3, :-1] - (sums[4:, :-1] ** 2).sum(axis=0)
        is_testable = np.minimum(below[:2], sums[:2, -1:] - below[:2]).min(axis=0) >= _FEWEST_IN_A_GROUP
        statistics = share(below[2] ** 2, np.where(is_testable & (information > 1e-8 * below[3]), information, 0))
        if not statistics.any():
            return ()
        best = np.flatnonzero(statistics > max(statistics.max() - 1, 0))
        place = min(best, key=lambda place: (len(f"{variable.cuts[place]:g}".strip("0.")), -statistics[place]))
        return (Shape(variable.text, cut=float(variable.cuts[place]), arm=arm, is_date=variable.is_date),)


def _statistic(score: Floats, information: Floats, sizes: Floats) -> tuple[float, int]:
    """The chi-square and its degrees of freedom. `sizes` are the columns' information before the model's was taken."""
    if len(score) == 1:
        is_new = information[0, 0] > 1e-9 * sizes[0]
        return (float(score[0] ** 2 / information[0, 0]), 1) if is_new else (0.0, 0)
    values, directions = np.linalg.eigh(information)
    is_new = values > 1e-9 * max(sizes.max(initial=0), values.max(initial=0))
    return float(((score @ directions)[is_new] ** 2 / values[is_new]).sum()), int(is_new.sum())
