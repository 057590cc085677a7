"""The model of who got which treatment: logistic for two arms, multinomial for more."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from core.arrays import Floats, Groups, Ints
from core.cohort import Cohort
from core.expressions.formula import Formula
from core.messages import Notice
from core.models.design import build_design
from core.models.newton import Derivatives, Likelihood, Solver
from core.models.terms import Domain

_BLOCK_CELLS = 100_000


def baseline_domain(cohort: Cohort, treatment: str, pause: Callable[[], None]) -> Domain:
    return Domain(cohort, treatment, np.zeros(1), np.zeros(len(cohort), np.intp), np.ones(len(cohort), np.intp), pause)


class TreatmentModel:
    """One set of coefficients for each arm but the reference."""

    def __init__(self, formula: Formula, domain: Domain, notices: list[Notice], pause: Callable[[], None]) -> None:
        self.design = build_design(formula, domain, notices)
        self._arm, self._arms = domain.cohort.arm, len(domain.cohort.arms)
        people = self.rows = len(self._arm)
        self.outcomes = int(np.bincount(self._arm).min())
        self._groups = Groups([self._arm, self.design.profile], people)
        reach = np.tile(self.design.reach, self._arms - 1)
        self.solver = Solver(self._likelihood(np.ones((1, people)), pause), np.zeros(len(reach)), reach, restart=False)

    def chances(self, weights: Floats, pause: Callable[[], None]) -> Floats:
        """Of each arm, as (replicates, arms, people), with the model refitted to `weights` (replicates, people)."""
        coefficients = self.solver.refit(self._likelihood(weights, pause), len(weights)).coefficients
        return self._probabilities(coefficients, self._columns(np.arange(len(self._arm))))

    def _columns(self, people: Ints) -> Floats:
        constant = np.repeat(self.design.time[0], len(people), axis=1)
        return np.vstack([constant, self.design.person_columns(0, people)])

    def _probabilities(self, coefficients: Floats, columns: Floats) -> Floats:
        """(replicates, arms, people)"""
        odds = np.ones((len(coefficients), self._arms, columns.shape[1]))
        odds[:, 1:] = np.exp((coefficients.reshape(len(odds), self._arms - 1, -1) @ columns).clip(-300, 300))
        odds /= odds.sum(axis=1, keepdims=True)
        return odds

    def _likelihood(self, weights: Floats, pause: Callable[[], None]) -> Likelihood:
        people, weights = self._groups.merge(weights)
        size, others = len(self.design.reach), self._arms - 1
        length = max(_BLOCK_CELLS // (len(weights) * size), 64)
        parts = [slice(start, start + length) for start in range(0, len(people), length)]
        blocks = [(self._columns(people[part]), self._arm[people[part]], weights[:, part]) for part in parts]

        def derivatives(coefficients: Floats, replicates: Ints) -> Derivatives:
            count = len(replicates)
            deviance, score = np.zeros(count), np.zeros((count, others, size))
            information = np.zeros((count, others, size, others, size))
            for columns, arm, all_weights in blocks:
                pause()
                weight, chances = all_weights[replicates], self._probabilities(coefficients, columns)
                deviance -= 2 * np.vecdot(np.log(chances[:, arm, np.arange(len(arm))]), weight)
                chances = chances[:, 1:]
                score += (((arm == np.arange(1, self._arms)[:, None]) - chances) * weight[:, None]) @ columns.T
                for a, b in combinations_with_replacement(range(others), 2):
                    covariance = weight * chances[:, a] * ((a == b) - chances[:, b])
                    information[:, a, :, b] += (columns * covariance[:, None]) @ columns.T
                    information[:, b, :, a] = information[:, a, :, b]
            return Derivatives(deviance, score.reshape(count, -1), information.reshape(count, others * size, -1))

        return derivatives
