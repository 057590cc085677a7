"""The Cox model of one cause with Breslow's ties, for refitting in every replicate."""

from dataclasses import dataclass

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Floats, Ints
from core.common.progress import CancelCheck
from core.models.regression.design import Design
from core.models.regression.likelihoods import LARGEST_LOG_ODDS
from core.models.regression.newton import UNIDENTIFIED_CHANGE, Solver
from core.models.regression.partial_likelihood import PartialLikelihood
from core.person_time.exact_times import ExactTimes


@dataclass(frozen=True, eq=False)
class CoxHazards:
    """A person's step at a time is their relative hazard times the baseline's step."""

    steps: Floats  # (replicates, times of either event)
    relative: Floats  # (replicates, arms, people); NaN where it is not identified


class CoxModel:
    def __init__(self, design: Design, follow_up: ExactTimes, cause: Status, check_cancelled: CancelCheck) -> None:
        """`design` is that of the treatment and the covariates. Its intercept is dropped."""
        self.design, self._follow_up, self._has_event = design, follow_up, follow_up.status == cause
        self._arms = design.time[:, 1:, 0]
        self._columns = np.vstack([self._arms[follow_up.arm].T, design.person_columns(0, follow_up.people)])
        self.rows, self.outcomes = len(follow_up.people), int(self._has_event.sum())
        self._places = np.searchsorted(follow_up.event_times(), np.unique(follow_up.until[self._has_event]))
        self._times = len(follow_up.event_times())
        likelihood = self._likelihood(np.ones((1, len(design.profile))), check_cancelled)
        with np.errstate(over="ignore", invalid="ignore"):
            self.solver = Solver(likelihood, np.zeros(len(self._columns)), design.reach[1:], restart=False)

    def fit(self, weights: Floats, people: Ints, check_cancelled: CancelCheck) -> CoxHazards:
        likelihood, count = self._likelihood(weights, check_cancelled), len(weights)
        fit = self.solver.refit(likelihood, count)
        steps = np.zeros((count, self._times))
        steps[:, self._places] = likelihood.by_moment.sum(likelihood.terms(fit.coefficients, np.arange(count)).hazards)

        def predictor(coefficients: Floats) -> Floats:
            of_arm, of_person = np.split(coefficients, [self._arms.shape[1]], axis=1)
            return np.asarray(
                (of_arm @ self._arms.T)[:, :, None] + (of_person @ self.design.person_columns(0, people))[:, None]
            )

        largest = (fit.coefficients @ self._columns).max(axis=1)[:, None, None]  # as the likelihood scales them
        relative = np.exp((predictor(fit.coefficients) - largest).clip(max=LARGEST_LOG_ODDS))
        if fit.null_direction.any():
            # A direction that the data say nothing about moves everyone at risk alike, which the baseline absorbs.
            someone = (weights[:, self._follow_up.people] * self._has_event).argmax(axis=1)
            change = (
                predictor(fit.null_direction)
                - np.vecdot(fit.null_direction, self._columns[:, someone].T)[:, None, None]
            )
            relative[(np.abs(change) >= UNIDENTIFIED_CHANGE) & (steps.sum(axis=1) > 0)[:, None, None]] = np.nan
        return CoxHazards(steps, relative)

    def _likelihood(self, weights: Floats, check_cancelled: CancelCheck) -> PartialLikelihood:
        own = weights[:, self._follow_up.people]
        return PartialLikelihood(self._follow_up, self._has_event, self._columns, own, "breslow", check_cancelled)
