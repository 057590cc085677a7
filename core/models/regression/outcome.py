"""The model of an outcome at a fixed time: logistic for a binary one, linear for any other."""

from dataclasses import dataclass

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.common import CancelCheck, Floats
from core.models.model import ModelRequest, OutcomePredictor
from core.models.regression.base import Regression
from core.models.regression.design import build_design
from core.models.regression.likelihoods import LARGEST_LOG_ODDS, regression
from core.models.regression.newton import UNIDENTIFIED_CHANGE, Likelihood, Solver
from core.models.regression.terms import Domain


class OutcomeModel(Regression):
    def __init__(self, request: ModelRequest, domain: Domain, values: Floats) -> None:
        self.request, self.design = request, build_design(request.formula, domain)
        self.is_binary, self._seen = domain.cohort.outcome_type.is_risk, np.flatnonzero(~np.isnan(values))
        self.rows, events = len(self._seen), int((values == 1).sum())
        self.outcomes = min(events, self.rows - events) if self.is_binary else self.rows
        if not self.is_binary:
            self.measure_in_standard_units(values[self._seen])
        self._values = (values[self._seen] - self.centre) / self.scale
        self._columns = np.empty((len(self.design.reach), self.rows))
        for arm in range(len(domain.cohort.arms)):
            members = domain.cohort.arm[self._seen] == arm
            self._columns[:, members] = self.design.at_baseline(arm, self._seen[members])
        likelihood = self._likelihood(domain.cohort.case_weights.values, domain.check_cancelled)
        self.solver = Solver(likelihood, np.zeros(len(self._columns)), self.design.reach, restart=False)

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> OutcomePredictor:
        is_usable = np.isfinite(weights.values).all(axis=1, keepdims=True)
        likelihood = self._likelihood(np.where(is_usable, weights.values, 1), check_cancelled)
        fit = self.solver.refit(likelihood, len(weights.values))
        return _Means(self, np.where(is_usable, fit.coefficients, np.nan), fit.null_direction)

    def predicts_everywhere(self) -> bool:
        fit = _Means(self, self.solver.coefficients, self.solver.null_direction)
        everyone = np.ones((1, len(self.profile)))
        return not any(np.isnan(fit.means(arm, everyone)).any() for arm in range(len(self.design.time)))

    def dispersion(self) -> float:
        if self.is_binary:
            return 1.0
        residuals = self._values - self.solver.coefficients[0] @ self._columns
        return float(residuals @ residuals) / (self.rows - self.solver.rank or np.nan)

    def _likelihood(self, weights: Floats, check_cancelled: CancelCheck) -> Likelihood:
        return regression(self._columns, self._values, weights[:, self._seen], self.is_binary, check_cancelled)


@dataclass(frozen=True, eq=False)
class _Means:
    model: OutcomeModel
    coefficients: Floats
    null_direction: Floats

    def means(self, arm: int, weights: Floats) -> Floats:
        model, columns = self.model, self.model.design.at_baseline(arm, np.arange(weights.shape[1]))
        linear = self.coefficients @ columns
        means = 1 / (1 + np.exp(-linear.clip(-LARGEST_LOG_ODDS))) if model.is_binary else linear
        means = model.centre + model.scale * means
        return np.where((np.abs(self.null_direction @ columns) >= UNIDENTIFIED_CHANGE) & (weights > 0), np.nan, means)
