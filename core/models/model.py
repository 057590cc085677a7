"""A fitted model is something that predicts. This is all that estimators, inference and diagnostics know of one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeVar

from core.cohort.case_weights import CaseWeights
from core.cohort.histories import Status
from core.common import CancelCheck, Flags, Floats, Ints
from core.common.records import Record
from core.spec.expressions.formula import Formula
from core.spec.expressions.history import Moment
from core.spec.study_kinds import ModelName

Role = Literal[ModelName, "covariate"]  # what a model predicts
HAZARD_MODELS: dict[Status, ModelName] = {
    Status.EVENT: "event",
    Status.COMPETING: "competing",
    Status.CENSORED: "censoring",
}
COX_MODELS = {Status.EVENT: "Cox event", Status.COMPETING: "Cox competing"}
# What there must be enough of, for each coefficient.
OUTCOMES: dict[Role, str] = {
    "event": "events",
    "competing": "competing events",
    "censoring": "censorings",
    "treatment": "people in the smallest arm",
    "outcome": "outcomes",
    "covariate": "rows with its rarest value",
}
# The odds of a hazard in one interval for a slice of some people, as (replicates, people).
Odds = Callable[[int, slice], Floats]
Predictions = TypeVar("Predictions", covariant=True)


FOLDS = 5


class Learner(Record):
    title: str
    weight: float
    loss: float  # cross-validated


class Learning(Record):
    learners: list[Learner]
    loss: float
    predicted: list[float]  # the means in each fifth of the predictions
    observed: list[float]
    bound: float = 0.0  # the least probability that a weight is made from
    bounded: int = 0  # people


class ModelFit(Record):
    formula: str
    is_default: bool
    rows: int  # person-intervals, or people for the treatment model
    outcomes: int | None
    coefficients: int
    converged: bool
    separated: bool
    learning: Learning | None = None  # for an ensemble; the rest is then of its plain regression


class Coefficient(Record):
    term: str
    estimate: float  # NaN if it is not identified, and infinite under separation
    error: float


@dataclass(frozen=True)
class ModelRequest:
    name: str
    role: Role
    formula: Formula
    is_default: bool
    has_chosen_terms: bool = False


class Model(Protocol[Predictions]):
    """Fitted to the full data once, and then again to each batch of replicates.

    The treatment at baseline gives the propensity scores themselves, as (replicates, arms, people). The other models
    give one of the predictors below. A prediction is NaN where it is not identified for someone who has weight.
    """

    request: ModelRequest

    @property
    def profile(self) -> Ints:
        """Equal for people whom it cannot tell apart."""

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Predictions: ...

    def summary(self) -> ModelFit: ...

    def coefficients(self) -> list[Coefficient]: ...


class HazardPredictor(Protocol):
    def odds(self, arm: int, people: Ints, weights: Floats) -> Odds:
        """With the treatment set to `arm`. `weights` are those people's."""


class OutcomePredictor(Protocol):
    def means(self, arm: int, weights: Floats) -> Floats:
        """Everyone's, with the treatment set to `arm`, as (replicates, people)."""


class CoxPredictor(NamedTuple):
    """A person's step of the cumulative hazard is their relative hazard times the baseline's step."""

    steps: Floats  # (replicates, times of either event)
    relative_hazards: Callable[[Ints], Floats]  # of some people, as (replicates, arms, people)


class Noise(Protocol):
    """A random number for each simulated person."""

    def uniform(self) -> Floats: ...

    def normal(self) -> Floats: ...


Memo = dict[object, list[Floats]]  # where a predictor may keep what stays the same for some people in every interval


class PersonPeriodPredictor(Protocol):
    """For one replicate. It also predicts for simulated histories."""

    def own_probabilities(self) -> Floats:
        """Of what was seen in each person-period, or a number in proportion to its density; 1 outside the fit."""

    def probabilities_under(self, arm: int, is_needed: Flags) -> Floats:
        """The same, had everyone been in one arm; 1 where it is not needed."""

    def odds(self, moment: Moment, memo: Memo) -> Floats: ...

    def draw(self, moment: Moment, memo: Memo, noise: Noise) -> Floats: ...
