"""The Cox model of one cause with Breslow's ties, for refitting in every replicate."""

from dataclasses import replace

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.histories import Status
from core.common import CancelCheck, Floats, Ints
from core.models.model import CoxPredictor, ModelRequest
from core.models.regression.base import Regression
from core.models.regression.design import build_design
from core.models.regression.likelihoods import LARGEST_LOG_ODDS
from core.models.regression.newton import UNIDENTIFIED_CHANGE, Solver
from core.models.regression.partial_likelihood import PartialLikelihood
from core.models.regression.terms import Domain
from core.person_time.exact_times import ExactTimes


class CoxModel(Regression):
    absorbed = 1  # the intercept, by the baseline hazard

    def __init__(self, request: ModelRequest, domain: Domain, follow_up: ExactTimes, cause: Status) -> None:
        formula = replace(request.formula, terms=tuple(dict.fromkeys([(), *request.formula.terms])))
        design = build_design(formula, domain)
        self.request, self.design, self._follow_up = request, design, follow_up
        self._arms, self._has_event = design.time[:, 1:, 0], follow_up.status == cause
        self._columns = np.vstack([self._arms[follow_up.arm].T, design.person_columns(0, follow_up.people)])
        self.rows, self.outcomes = len(follow_up.people), int(self._has_event.sum())
        self._places = np.searchsorted(follow_up.event_times(), np.unique(follow_up.until[self._has_event]))
        self._times = len(follow_up.event_times())
        likelihood = self._likelihood(domain.cohort.case_weights, domain.check_cancelled)
        with np.errstate(over="ignore", invalid="ignore"):
            self.solver = Solver(likelihood, np.zeros(len(self._columns)), design.reach[1:], restart=False)

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> CoxPredictor:
        likelihood, count = self._likelihood(weights, check_cancelled), len(weights.values)
        fit = self.solver.refit(likelihood, count)
        steps = np.zeros((count, self._times))
        steps[:, self._places] = likelihood.by_moment.sum(likelihood.terms(fit.coefficients, np.arange(count)).hazards)

        def predictor(coefficients: Floats, people: Ints) -> Floats:
            of_arm, of_person = np.split(coefficients, [self._arms.shape[1]], axis=1)
            by_person = of_person @ self.design.person_columns(0, people)
            return np.asarray((of_arm @ self._arms.T)[:, :, None] + by_person[:, None])

        def relative_hazards(people: Ints) -> Floats:
            largest = (fit.coefficients @ self._columns).max(axis=1)[:, None, None]  # as the likelihood scales them
            relative: Floats = np.exp((predictor(fit.coefficients, people) - largest).clip(max=LARGEST_LOG_ODDS))
            if (null := fit.null_direction).any():
                # A direction that the data say nothing about moves everyone at risk alike, which the baseline absorbs.
                someone = (weights.values[:, self._follow_up.people] * self._has_event).argmax(axis=1)
                change = predictor(null, people) - np.vecdot(null, self._columns[:, someone].T)[:, None, None]
                relative[(np.abs(change) >= UNIDENTIFIED_CHANGE) & (steps.sum(axis=1) > 0)[:, None, None]] = np.nan
            return relative

        return CoxPredictor(steps, relative_hazards)

    def _likelihood(self, weights: CaseWeights, check_cancelled: CancelCheck) -> PartialLikelihood:
        own = weights.values[:, self._follow_up.people]
        return PartialLikelihood(self._follow_up, self._has_event, self._columns, own, "breslow", check_cancelled)
