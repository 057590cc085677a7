"""The model of who got which treatment: logistic for two arms, multinomial for more."""

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.common import CancelCheck, Floats, Groups
from core.models.model import ModelRequest
from core.models.regression.base import Regression
from core.models.regression.design import build_design
from core.models.regression.likelihoods import class_probabilities, multinomial
from core.models.regression.newton import Likelihood, Solver
from core.models.regression.terms import Domain


class TreatmentModel(Regression):
    """One set of coefficients for each arm but the reference."""

    def __init__(self, request: ModelRequest, domain: Domain) -> None:
        self.request, self.design = request, build_design(request.formula, domain)
        self._arm, self.classes = domain.cohort.arm, domain.cohort.arm_titles
        self.rows, self.outcomes = len(self._arm), int(np.bincount(self._arm).min())
        self._groups = Groups([self._arm, self.profile], self.rows)
        reach = np.tile(self.design.reach, len(self.classes) - 1)
        likelihood = self._likelihood(domain.cohort.case_weights, domain.check_cancelled)
        self.solver = Solver(likelihood, np.zeros(len(reach)), reach, restart=False)

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Floats:
        """The propensity scores, P(arm | covariates), as (replicates, arms, people)."""
        coefficients = self.solver.refit(self._likelihood(weights, check_cancelled), len(weights.values)).coefficients
        columns = self.design.at_baseline(0, np.arange(self.rows))
        return class_probabilities(coefficients.reshape(len(coefficients), len(self.classes) - 1, -1) @ columns)

    def _likelihood(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Likelihood:
        people, summed = self._groups.merge(weights.values)
        columns = self.design.at_baseline(0, people)
        return multinomial(columns, self._arm[people], len(self.classes), summed, check_cancelled)
