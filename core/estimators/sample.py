"""What an estimator is given: the prepared cohort and one weight per person, for a batch of replicates."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common.arrays import Floats, Groups, Ints
from core.common.lazy import lazy
from core.common.progress import CancelCheck
from core.estimators.population import BY_ARM, TILTED, is_retained, tilt, truncated
from core.models.course import Course
from core.models.fitting import Models
from core.models.regression.hazard import Hazards, Odds
from core.models.regression.newton import Fit
from core.models.regression.person_period import PersonPeriodFit
from core.models.regression.treatment import TreatmentModel
from core.person_time.exact_times import ExactTimes
from core.person_time.grid import PersonTime
from core.spec.analysis import Estimate
from core.spec.estimands import Estimand, Strategy

# Risks by the end of each interval, as (replicates, intervals); NaN where they are undefined.
# An estimator in continuous time stacks the exact areas on them, as `on_grid` does.
Curves = dict[tuple[Estimand, Strategy], Floats]
Shared = TypeVar("Shared")


def complete_totals(curves: Curves, arms: int) -> Curves:
    """The total effect is the separable curve with both components alike, and the two causes make the composite."""
    for arm in range(arms):
        curves[Estimand.TOTAL, (arm,)] = curves[Estimand.SEPARABLE, (arm, arm)]
        curves[Estimand.COMPOSITE, (arm,)] = curves[Estimand.TOTAL, (arm,)] + curves[Estimand.TOTAL_COMPETING, (arm,)]
    return curves


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """All that is the same in every replicate."""

    cohort: Cohort
    person_time: PersonTime
    models: Models
    settings: Estimate

    @property
    def course(self) -> Course:
        assert self.models.course, "an estimator for what changes over time was given a baseline cohort"
        return self.models.course

    @lazy
    def by_covariates(self) -> Groups:
        """People with the same hazards under any treatment."""
        return Groups((model.design.profile for model in self.models.hazards.values()), len(self.cohort))

    @lazy
    def by_history(self) -> Groups:
        """Those who also share an arm, an entry and an exit; sorted by arm, then latest exit first."""
        own = self.person_time
        return Groups([own.arm, -own.exit, own.entry, self.by_covariates.index], len(own))

    @lazy
    def exact_times(self) -> ExactTimes:
        return ExactTimes.of(self.cohort, self.person_time.grid)


@dataclass(eq=False)
class WeightedSample:
    """Refits each model when an estimator first asks for it. Arrays are (replicates, people)."""

    prepared: FittedStudy
    drawn: Floats  # how often each person is in each replicate
    check_cancelled: CancelCheck
    _hazards: dict[Status, Hazards] = field(default_factory=dict)
    _row_fits: dict[str, PersonPeriodFit] = field(default_factory=dict)
    _curves: dict[object, Any] = field(default_factory=dict)

    @lazy
    def weights(self) -> Floats:
        """Without those who are trimmed. Every model is fitted to these."""
        trim = self.prepared.settings.trim
        return (
            self.drawn * is_retained(self._treatment.propensity_scores(self.drawn, self.check_cancelled), trim)
            if trim
            else self.drawn
        )

    @lazy
    def propensity_scores(self) -> Floats:
        """Of each arm, as (replicates, arms, people)."""
        return self._treatment.propensity_scores(self.weights, self.check_cancelled)

    @lazy
    def target(self) -> Floats:
        """The population that predictions are averaged over."""
        population = self.prepared.settings.population
        if population in BY_ARM:
            return np.asarray(self.weights * (self.prepared.cohort.arm == BY_ARM[population]))
        return self.weights * tilt(population, self.propensity_scores) if population in TILTED else self.weights

    @lazy
    def untruncated_weights(self) -> Floats:
        arm = self.prepared.cohort.arm
        own = self.propensity_scores[:, arm, np.arange(len(arm))]
        return np.asarray(tilt(self.prepared.settings.population, self.propensity_scores) / own)

    @lazy
    def treatment_weights(self) -> Floats:
        """What one draw of a person counts for: the tilt over the chance of their own arm, truncated within it."""
        if not (percentiles := self.prepared.settings.truncate):
            return self.untruncated_weights
        cut = np.empty_like(self.weights)
        for members in self.prepared.cohort.arm == np.arange(self.prepared.person_time.arms)[:, None]:
            cut[:, members] = truncated(self.untruncated_weights[:, members], self.weights[:, members], percentiles)
        return cut

    @lazy
    def outcome_fit(self) -> Fit:
        assert self.prepared.models.outcome, "an estimator uses the outcome model without declaring it"
        return self.prepared.models.outcome.fit(self.weights, self.check_cancelled)

    def row_fit(self, name: str) -> PersonPeriodFit:
        """Models of a timeline take one replicate at a time."""
        if name not in self._row_fits:
            (weights,) = self.weights
            self._row_fits[name] = self.prepared.course.models[name].fit(weights, self.check_cancelled)
        return self._row_fits[name]

    def curves_of(self, estimator: Callable[["WeightedSample"], Shared]) -> Shared:
        """Computed once, for an estimator, or a step of one, that another builds on."""
        if estimator not in self._curves:
            self._curves[estimator] = estimator(self)
        return cast(Shared, self._curves[estimator])

    def aimed_at(self, target: Floats) -> "WeightedSample":
        """With the same fits, to be averaged over other people."""
        other = copy(self)
        vars(other).update(target=target, _curves={})
        return other

    def odds(self, outcome: Status, arm: int, people: Ints, weights: Floats) -> Odds:
        """The odds of `outcome` for some people, with treatment set to `arm`."""
        model = self.prepared.models.hazards.get(outcome)
        if model is None:
            if len(self.prepared.person_time.ends_in(outcome)):
                raise LookupError(f"An estimator uses the {outcome.name} model without declaring it.")
            zeros = np.zeros_like(weights)
            return lambda interval, who: zeros[:, who]
        if outcome not in self._hazards:
            self._hazards[outcome] = model.fit(self.weights, self.check_cancelled)
        return self._hazards[outcome].odds(arm, people, weights)

    def weighted_arm(self, arm: int) -> tuple[Ints, Floats]:
        """An arm's people, latest exit first, with their draws times their treatment weights."""
        people, weights = self._weighted
        members = slice(*np.searchsorted(self.prepared.person_time.arm[people], [arm, arm + 1]))
        return people[members], weights[:, members]

    @lazy
    def _weighted(self) -> tuple[Ints, Floats]:
        return self.prepared.by_history.merge(self.weights * self.treatment_weights)

    @property
    def _treatment(self) -> TreatmentModel:
        if self.prepared.models.treatment is None:
            raise LookupError("An estimator uses the treatment model without declaring it.")
        return self.prepared.models.treatment
