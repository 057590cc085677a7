"""What an estimator is given: the prepared cohort and one weight per person, for a batch of replicates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import Floats, Groups, Ints
from core.cohort import Cohort
from core.estimands import Estimand, Strategy
from core.exact_times import ExactTimes
from core.histories import Status
from core.models.fitting import Models
from core.models.hazard import Hazards, Odds
from core.person_time import PersonTime

# Risks by the end of each interval, as (replicates, intervals); NaN where they are undefined.
# An estimator in continuous time stacks the exact areas on them, as `on_grid` does.
Curves = dict[tuple[Estimand, Strategy], Floats]


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that is the same in every replicate."""

    cohort: Cohort
    person_time: PersonTime
    models: Models
    by_covariates: Groups  # people with the same hazards under any treatment
    by_history: Groups  # those who also share an arm, an entry and an exit; sorted by arm, then latest exit first

    @classmethod
    def of(cls, cohort: Cohort, person_time: PersonTime, models: Models) -> "Prepared":
        by_covariates = Groups((model.design.profile for model in models.hazards.values()), len(person_time))
        by_history = Groups(
            [person_time.arm, -person_time.exit, person_time.entry, by_covariates.index], len(person_time)
        )
        return cls(cohort, person_time, models, by_covariates, by_history)

    @cached_property
    def exact_times(self) -> ExactTimes:
        return ExactTimes.of(self.cohort, self.person_time.grid)


@dataclass(eq=False)
class Sample:
    """Refits each model to `weights` (replicates, people) when an estimator first asks for it."""

    prepared: Prepared
    weights: Floats
    pause: Callable[[], None]  # called often; raises to cancel
    _hazards: dict[Status, Hazards] = field(default_factory=dict)
    _weighted: tuple[Ints, Floats] | None = None

    def odds(self, outcome: Status, arm: int, people: Ints, weights: Floats) -> Odds:
        """The odds of `outcome` for some people, with treatment set to `arm`."""
        model = self.prepared.models.hazards.get(outcome)
        if model is None:
            if len(self.prepared.person_time.ends_in(outcome)):
                raise LookupError(f"An estimator uses the {outcome.name} model without declaring it.")
            zeros = np.zeros_like(weights)
            return lambda interval, who: zeros[:, who]
        if outcome not in self._hazards:
            self._hazards[outcome] = model.fit(self.weights, self.pause)
        return self._hazards[outcome].odds(arm, people, weights)

    def weighted_arm(self, arm: int) -> tuple[Ints, Floats]:
        """An arm's people, latest exit first, with their weights divided by the probability of that arm."""
        if self._weighted is None:
            model = self.prepared.models.treatment
            if model is None:
                raise LookupError("An estimator uses the treatment model without declaring it.")
            self._weighted = self.prepared.by_history.merge(model.inverse_probability_weights(self.weights, self.pause))
        people, weights = self._weighted
        members = slice(*np.searchsorted(self.prepared.person_time.arm[people], [arm, arm + 1]))
        return people[members], weights[:, members]
