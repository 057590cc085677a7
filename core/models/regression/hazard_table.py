"""The derivatives of a pooled logistic model from counts by interval and kind of person, where the kinds are few."""

import numpy as np

from core.common import Bins, Floats, Ints
from core.models.regression.design import Design
from core.models.regression.hazard_cells import Units
from core.models.regression.likelihoods import LARGEST_LOG_ODDS
from core.models.regression.newton import Derivatives


class CountTable:
    """For a design without cell columns. Arrays are (replicates, intervals, kinds)."""

    def __init__(self, design: Design, arm: int, units: Units) -> None:
        _, firsts, kind = np.unique(design.profile[units.people], return_index=True, return_inverse=True)
        intervals, kinds = int(units.spans[0]), len(firsts)
        self._of_time, self._of_person = design.time[arm][:, :intervals], units.columns[:-1, firsts]

        def counts(when: Ints, weights: Floats) -> Floats:
            return Bins(when * kinds + kind, (intervals + 1) * kinds).sum(weights).reshape(len(weights), -1, kinds)

        self._outcomes = counts(units.spans - 1, units.weights * units.has_outcome)[:, :-1]
        changes = counts(units.entries, units.weights) - counts(units.spans - units.has_outcome, units.weights)
        self._others = changes.cumsum(axis=1)[:, :-1]

    def add(self, total: Derivatives, coefficients: Floats, replicates: Ints) -> None:
        """To the deviance, the score and the upper triangle of the information."""
        of_time, of_person, count = self._of_time, self._of_person, len(replicates)
        time, person = slice(len(of_time)), slice(len(of_time), None)
        log_odds = (coefficients[:, time] @ of_time)[:, :, None] + (coefficients[:, person] @ of_person)[:, None]
        odds = np.exp(log_odds.clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS))
        outcomes, others = self._outcomes[replicates], self._others[replicates]
        deviance = outcomes * np.log1p(1 / odds) + others * np.log1p(odds)
        excess, variance = (others * odds - outcomes) / (1 + odds), (others + outcomes) * odds / (1 + odds) ** 2
        total.deviance[:] += 2 * deviance.reshape(count, -1).sum(axis=1)
        total.score[:, time] -= excess.sum(axis=2) @ of_time.T
        total.score[:, person] -= excess.sum(axis=1) @ of_person.T
        total.information[:, time, time] += (of_time * variance.sum(axis=2)[:, None]) @ of_time.T
        total.information[:, time, person] += of_time @ variance @ of_person.T
        total.information[:, person, person] += (of_person * variance.sum(axis=1)[:, None]) @ of_person.T
