"""What an estimator is given: a fitted study and a weight for each person, for a batch of replicates."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Self, TypeVar, cast

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.histories import Status
from core.common import CancelCheck, Flags, Floats, Ints, Notice
from core.common.lazy import lazy
from core.models.fitted import FittedStudy
from core.models.model import HAZARD_MODELS, HazardPredictor, Model, Odds
from core.spec.estimands import BY_ARM, TILTED, PopulationName

Shared = TypeVar("Shared")


@dataclass(eq=False)
class WeightedSample:
    """Refits each model when an estimator first asks for it. Arrays are (replicates, people)."""

    study: FittedStudy
    drawn: CaseWeights
    check_cancelled: CancelCheck
    computed: dict[object, Any] = field(default_factory=dict)  # see `once_per_sample`
    notices: list[Notice] = field(default_factory=list)  # which only the full data's are shown
    _fits: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def whole(cls, study: FittedStudy, check_cancelled: CancelCheck) -> Self:
        return cls(study, study.cohort.case_weights, check_cancelled)

    @lazy
    def untrimmed_scores(self) -> Floats:
        """The propensity scores by which people are trimmed."""
        if not self.study.settings.trim:
            return self.propensity_scores
        return np.asarray(self._model("treatment").fit(self.drawn, self.check_cancelled))

    @lazy
    def retained(self) -> CaseWeights:
        """Without those who are trimmed. Every model is fitted to these."""
        trim = self.study.settings.trim
        return self.drawn.times(is_retained(self.untrimmed_scores, trim)) if trim else self.drawn

    @property
    def weights(self) -> Floats:
        return self.retained.values

    @property
    def propensity_scores(self) -> Floats:
        """Of each arm, as (replicates, arms, people)."""
        return np.asarray(self.predictor("treatment"))

    @lazy
    def target(self) -> Floats:
        """The population that predictions are averaged over."""
        population = self.study.settings.population
        if population in BY_ARM:
            is_matched = self.study.pairs.is_matched if self.study.pairs else True
            return np.asarray(self.weights * ((self.study.cohort.arm == BY_ARM[population]) & is_matched))
        return self.weights * tilt(population, self.propensity_scores) if population in TILTED else self.weights

    def aimed_at(self, target: Floats) -> Self:
        """With the same fits, to be averaged over other people."""
        other = copy(self)
        vars(other).update(target=target, computed={})
        return other

    def predictor(self, name: str) -> Any:
        """One of those in `core.models.model`."""
        if name not in self._fits:
            self._fits[name] = self._model(name).fit(self.retained, self.check_cancelled)
        return self._fits[name]

    def odds(self, outcome: Status, arm: int, people: Ints, weights: Floats) -> Odds:
        """The odds of `outcome` for some people, with treatment set to `arm`."""
        if HAZARD_MODELS[outcome] in self.study.models or self.study.person_time.exits[:, :, outcome].any():
            predictor: HazardPredictor = self.predictor(HAZARD_MODELS[outcome])
            return predictor.odds(arm, people, weights)
        zeros = np.zeros_like(weights)
        return lambda interval, who: zeros[:, who]

    def _model(self, name: str) -> Model[Any]:
        if name not in self.study.models:
            raise LookupError(f"An estimator uses the {name} model without declaring it.")
        return self.study.models[name]


def once_per_sample(compute: Callable[[WeightedSample], Shared]) -> Callable[[WeightedSample], Shared]:
    """For an estimator, or a step of one, that another builds on."""

    @wraps(compute)
    def remembered(sample: WeightedSample) -> Shared:
        if compute not in sample.computed:
            sample.computed[compute] = compute(sample)
        return cast(Shared, sample.computed[compute])

    return remembered


def tilt(population: PopulationName, propensity_scores: Floats) -> Floats | float:
    """h(e): how much each person counts in the target population (Li and others 2018).

    It is 1 for everyone, e for the treated, 1 − e for the untreated, e(1 − e) for overlap, min(e, 1 − e) for matching,
    and −e·log e − (1 − e)·log(1 − e) for entropy. From (replicates, arms, people) to (replicates, people).
    """
    untreated, treated = propensity_scores[:, 0], propensity_scores[:, 1]
    match population:
        case "everyone":
            return 1.0
        case "treated" | "untreated":
            return propensity_scores[:, BY_ARM[population]]
        case "overlap":
            return treated * untreated
        case "matching":
            return np.minimum(treated, untreated)
        case "entropy":
            return np.asarray(-treated * np.log(treated) - untreated * np.log(untreated))


def is_retained(propensity_scores: Floats, trim: Sequence[float]) -> Flags:
    """Whose propensity score is within the range (Crump and others 2009). Beyond two arms, that of every arm must be.

    From (replicates, arms, people) to (replicates, people).
    """
    scores = propensity_scores[:, 1:] if propensity_scores.shape[1] == 2 else propensity_scores
    return np.asarray(((scores >= trim[0]) & (scores <= trim[1])).all(axis=1))
