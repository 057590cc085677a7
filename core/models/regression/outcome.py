"""The model of an outcome at a fixed time: logistic for a binary one, linear for any other."""

import numpy as np

from core.cohort.histories import is_binary
from core.common.arrays import Floats, Ints
from core.common.messages import Notice
from core.common.progress import CancelCheck
from core.models.regression.design import build_design
from core.models.regression.likelihoods import LARGEST_LOG_ODDS, regression
from core.models.regression.newton import UNIDENTIFIED_CHANGE, Fit, Likelihood, Solver
from core.models.regression.terms import Domain
from core.spec.expressions.formula import Formula


class OutcomeModel:
    def __init__(self, formula: Formula, domain: Domain, values: Floats, notices: list[Notice]) -> None:
        self.design, self.is_binary = build_design(formula, domain, notices), is_binary(values)
        self._seen = np.flatnonzero(~np.isnan(values))
        self.rows, events = len(self._seen), int((values == 1).sum())
        self.outcomes = min(events, self.rows - events) if self.is_binary else self.rows
        # The solver's steps and tolerances suit an outcome of about unit size.
        self.centre = 0.0 if self.is_binary or not self.design.has_intercept else float(values[self._seen].mean())
        self.scale = 1.0 if self.is_binary else float(np.sqrt(np.mean((values[self._seen] - self.centre) ** 2)))
        self._values = (values[self._seen] - self.centre) / self.scale
        self._columns = np.empty((len(self.design.reach), self.rows))
        for arm in range(len(domain.cohort.arms)):
            members = domain.cohort.arm[self._seen] == arm
            self._columns[:, members] = self._under(arm, self._seen[members])
        likelihood = self._likelihood(np.ones((1, len(values))), domain.check_cancelled)
        self.solver = Solver(likelihood, np.zeros(len(self._columns)), self.design.reach, restart=False)

    def fit(self, weights: Floats, check_cancelled: CancelCheck) -> Fit:
        is_usable = np.isfinite(weights).all(axis=1, keepdims=True)
        fit = self.solver.refit(self._likelihood(np.where(is_usable, weights, 1), check_cancelled), len(weights))
        return Fit(np.where(is_usable, fit.coefficients, np.nan), fit.null_direction)

    def predict(self, fit: Fit, arm: int, weights: Floats) -> Floats:
        """Everyone's mean under an arm, as (replicates, people): NaN if it is not identified for one who has weight."""
        columns = self._under(arm, np.arange(weights.shape[1]))
        means = self.centre + self.scale * self._mean(fit.coefficients @ columns)
        return np.where((np.abs(fit.null_direction @ columns) >= UNIDENTIFIED_CHANGE) & (weights > 0), np.nan, means)

    def predicts_everywhere(self) -> bool:
        fit, everyone = (
            Fit(self.solver.coefficients, self.solver.null_direction),
            np.ones((1, len(self.design.profile))),
        )
        return not any(np.isnan(self.predict(fit, arm, everyone)).any() for arm in range(len(self.design.time)))

    def dispersion(self) -> float:
        if self.is_binary:
            return 1.0
        residuals = self._values - self.solver.coefficients[0] @ self._columns
        return float(residuals @ residuals) / (self.rows - self.solver.rank or np.nan)

    def _under(self, arm: int, people: Ints) -> Floats:
        return np.vstack(
            [np.repeat(self.design.time[arm], len(people), axis=1), self.design.person_columns(arm, people)]
        )

    def _mean(self, predictor: Floats) -> Floats:
        return 1 / (1 + np.exp(-predictor.clip(-LARGEST_LOG_ODDS))) if self.is_binary else predictor

    def _likelihood(self, weights: Floats, check_cancelled: CancelCheck) -> Likelihood:
        return regression(self._columns, self._values, weights[:, self._seen], self.is_binary, check_cancelled)
