"""Cox's partial likelihood, with weights and delayed entry, for a batch of weight vectors at once."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.common import Bins, CancelCheck, Flags, Floats, Ints, share
from core.models.regression.newton import Derivatives
from core.person_time.exact_times import ExactTimes, RiskSets


@dataclass(frozen=True, eq=False)
class Terms:
    """The sums behind the likelihood at some coefficients. Each has a first axis of replicates."""

    log_likelihood: Floats
    weights: Floats  # (…, people)
    relative: Floats  # (…, people): the relative hazard, scaled so that the largest is 1
    shares: Floats  # (…, events): each one's weight, which Efron's method evens out among ties
    hazards: Floats  # (…, events): each one's step of the baseline hazard
    means: Floats  # (…, columns, events): the mean of its risk set


class PartialLikelihood:
    def __init__(
        self,
        follow_up: ExactTimes,
        has_event: Flags,
        columns: Floats,
        weights: Floats,
        ties: Literal["efron", "breslow"],
        check_cancelled: CancelCheck,
        risk_sets: RiskSets | None = None,
    ) -> None:
        """`columns` are (coefficients, people) and `weights` (replicates, people)."""
        self.columns, self._weights, self._check_cancelled = columns, weights, check_cancelled
        self._is_efron = ties == "efron"
        self.events = np.flatnonzero(has_event)
        self.risk_sets = risk_sets or RiskSets(follow_up, np.unique(follow_up.until[self.events]))
        self.moments = np.searchsorted(self.risk_sets.times, follow_up.until[self.events])
        self.by_moment = Bins(self.moments, len(self.risk_sets.times))
        self._tied = np.bincount(self.moments)[self.moments]
        # Efron takes the kth of d tied events to happen once k / d of each has left the risk set.
        self._gone = (np.arange(len(self.events)) - np.searchsorted(self.moments, self.moments)) / self._tied
        self._is_efron = self._is_efron and bool(self._gone.any())

    def __call__(self, coefficients: Floats, replicates: Ints) -> Derivatives:
        terms = self.terms(coefficients, replicates)
        return Derivatives(-2 * terms.log_likelihood, *self.derivatives(terms))

    def terms(self, coefficients: Floats, replicates: Ints) -> Terms:
        self._check_cancelled()
        weights, predictor = self._weights[replicates], coefficients @ self.columns
        predictor -= predictor.max(axis=1, keepdims=True)
        relative = np.exp(predictor.clip(-300))
        weighted, own = weights * relative, weights[:, self.events]
        shares = self._among_ties(own) / self._tied if self._is_efron else own
        totals = np.maximum(self._faced(weighted), 1e-200)  # delayed entry subtracts, and may round to below 0
        means = self._faced(weighted[:, None] * self.columns) / np.where(shares > 0, totals, np.inf)[:, None]
        log_likelihood = np.vecdot(own, predictor[:, self.events]) - np.vecdot(shares, np.log(totals))
        return Terms(log_likelihood, weights, relative, shares, share(shares, totals), means)

    def derivatives(self, terms: Terms, factor: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """The score and the information, with each event's part multiplied by a function of its time."""
        expected = terms.weights * terms.relative * self._accumulated(terms.hazards * factor)
        score = (terms.weights[:, self.events] * factor) @ self.columns[:, self.events].T - expected @ self.columns.T
        squares = (expected[:, None] * self.columns) @ self.columns.T
        return score, squares - (terms.means * (terms.shares * factor)[:, None]) @ terms.means.mT

    def score_residuals(self, terms: Terms) -> Floats:
        """Each person's weighted part of the first replicate's score, as (coefficients, people)."""
        hazards, means = terms.hazards[0], terms.means[0]
        residuals = terms.relative[0] * (self._accumulated(hazards * means) - self._accumulated(hazards) * self.columns)
        residuals[:, self.events] += self.columns[:, self.events] - self._among_ties(means) / self._tied
        return np.asarray(terms.weights[0] * residuals)

    def _among_ties(self, values: Floats) -> Floats:
        return self.by_moment.sum(values).take(self.moments, axis=-1)

    def _faced(self, values: Floats) -> Floats:
        """From (…, people) to (…, events): the sum over each event's risk set."""
        sums = self.risk_sets.gather(values).take(self.moments, axis=-1)
        return sums - self._gone * self._among_ties(values[..., self.events]) if self._is_efron else sums

    def _accumulated(self, steps: Floats) -> Floats:
        """From (…, events) to (…, people): the sum over the events whose risk sets held each."""
        sums = self.risk_sets.spread(self.by_moment.sum(steps))
        if self._is_efron:
            sums[..., self.events] -= self._among_ties(self._gone * steps)
        return sums
