"""The model of who got which treatment: logistic for two arms, multinomial for more."""

import numpy as np

from core.cohort.cohort import Cohort
from core.common.arrays import Floats, Groups, Ints
from core.common.messages import Notice
from core.common.progress import CancelCheck
from core.models.regression.design import build_design
from core.models.regression.likelihoods import class_probabilities, multinomial
from core.models.regression.newton import Likelihood, Solver
from core.models.regression.terms import Domain
from core.spec.expressions.formula import Formula


def baseline_domain(cohort: Cohort, treatment: str, check_cancelled: CancelCheck) -> Domain:
    return Domain(
        cohort, treatment, np.zeros(1), np.zeros(len(cohort), np.intp), np.ones(len(cohort), np.intp), check_cancelled
    )


class TreatmentModel:
    """One set of coefficients for each arm but the reference."""

    def __init__(self, formula: Formula, domain: Domain, notices: list[Notice], check_cancelled: CancelCheck) -> None:
        self.design = build_design(formula, domain, notices)
        self._arm, self._arms = domain.cohort.arm, len(domain.cohort.arms)
        people = self.rows = len(self._arm)
        self.outcomes = int(np.bincount(self._arm).min())
        self._groups = Groups([self._arm, self.design.profile], people)
        reach = np.tile(self.design.reach, self._arms - 1)
        self.solver = Solver(
            self._likelihood(np.ones((1, people)), check_cancelled), np.zeros(len(reach)), reach, restart=False
        )

    def propensity_scores(self, weights: Floats, check_cancelled: CancelCheck) -> Floats:
        """Of each arm, as (replicates, arms, people), with the model refitted to `weights` (replicates, people)."""
        coefficients = self.solver.refit(self._likelihood(weights, check_cancelled), len(weights)).coefficients
        columns = self._columns(np.arange(len(self._arm)))
        return class_probabilities(coefficients.reshape(len(weights), self._arms - 1, -1) @ columns)

    def _columns(self, people: Ints) -> Floats:
        constant = np.repeat(self.design.time[0], len(people), axis=1)
        return np.vstack([constant, self.design.person_columns(0, people)])

    def _likelihood(self, weights: Floats, check_cancelled: CancelCheck) -> Likelihood:
        people, weights = self._groups.merge(weights)
        return multinomial(self._columns(people), self._arm[people], self._arms, weights, check_cancelled)
