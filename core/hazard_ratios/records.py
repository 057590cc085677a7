"""The hazard ratios and crude results as plain values. Projects store these as they are."""

from enum import StrEnum
from typing import Literal, NamedTuple

from pydantic import Field

from core.cohort.histories import Status
from core.common import Notice
from core.common.records import Record
from core.person_time.grid import Grid
from core.spec.estimands import Estimand
from core.spec.study_kinds import StudyKind

Cause = Literal["event", "competing"]
CAUSES: dict[Cause, Status] = {"event": Status.EVENT, "competing": Status.COMPETING}
RISK_OF = {"event": Estimand.TOTAL, "competing": Estimand.TOTAL_COMPETING, "composite": Estimand.COMPOSITE}


class RatioModel(StrEnum):
    ADJUSTED = "cause_specific"
    WEIGHTED = "cause_specific_weighted"
    FINE_GRAY = "subdistribution"
    MARGINAL = "marginal_structural"  # the only one under strategies


def main_model(adjusted_for: dict[RatioModel, str]) -> RatioModel:
    """The one to show where there is room for one: the weighted if it alone adjusts for anything."""
    order = (model for model in (RatioModel.ADJUSTED, RatioModel.WEIGHTED) if adjusted_for.get(model))
    return RatioModel.MARGINAL if RatioModel.MARGINAL in adjusted_for else next(order, RatioModel.ADJUSTED)


class Interval(NamedTuple):
    """NaN where it cannot be estimated."""

    estimate: float
    lower: float
    upper: float


class HazardRatio(Record):
    """Of an active arm against the reference."""

    model: RatioModel
    cause: Cause
    arm: int
    start: float
    stop: float
    value: Interval


class WeightedRates(Record):
    """By arm."""

    rates: list[float]
    covariance: list[list[float]]


class Period(Record):
    start: float
    stop: float
    person_time: list[float]  # by arm
    events: dict[Cause, list[int]]
    weighted: dict[Cause, WeightedRates] = Field(default_factory=dict)  # unless the sample is a simple one


class ChiSquareTest(Record):
    """A test across all arms."""

    name: Literal["log_rank", "gray", "proportional_hazards"]
    outcome: Literal["event", "competing", "composite"]
    chi_square: float
    freedom: int
    p: float


class CrudeArm(Record):
    """Curves are at the grid times from 0."""

    risks: dict[Estimand, tuple[list[float], list[float], list[float]]]  # with their lower and upper limits
    one_minus_kaplan_meier: dict[Cause, list[float]]
    median: Interval  # of the time to either event


class HazardRatioResults(Record):
    balanced_by: str = "weighted"  # the word for the weighted model
    crude: list[CrudeArm]
    tests: list[ChiSquareTest]
    periods: list[Period]  # the whole follow-up comes last
    ratios: list[HazardRatio]
    averages: list[HazardRatio]  # from 0 to ever later times
    adjusted_for: dict[RatioModel, str]  # the right-hand sides; empty for none
    notices: list[Notice]
    versions: dict[str, str]

    @property
    def causes(self) -> list[Cause]:
        return list(self.periods[-1].events)

    @property
    def cuts(self) -> list[float]:
        return sorted({0.0, *(period.stop for period in self.periods)})

    def ratio(self, model: RatioModel, cause: Cause, arm: int, period: Period) -> Interval | None:
        wanted = model, cause, arm, period.start, period.stop
        return next((r.value for r in self.ratios if (r.model, r.cause, r.arm, r.start, r.stop) == wanted), None)

    def fits(self, kind: StudyKind, arms: int, grid: Grid) -> bool:
        """Whether a project's file is consistent."""
        curves = [part for own in self.crude for parts in own.risks.values() for part in parts]
        curves += [curve for own in self.crude for curve in own.one_minus_kaplan_meier.values()]
        sizes = {len(events) for own in self.periods for events in own.events.values()}
        for own in (own for period in self.periods for own in period.weighted.values()):
            sizes |= {len(own.covariance), *map(len, [own.rates, *own.covariance])}
        return (
            len(self.crude) == (0 if kind.has_strategies else arms)
            and (RatioModel.MARGINAL if kind.has_strategies else RatioModel.ADJUSTED) in self.adjusted_for
            and sizes | {len(own.person_time) for own in self.periods} == {arms} == sizes
            and {len(curve) for curve in curves} <= {grid.intervals + 1}
            and all(list(period.events) == self.causes != [] for period in self.periods)
            and all(0 <= period.start < period.stop <= grid.horizon for period in self.periods)
            and all(own.risks.keys() == set(RISK_OF.values()) for own in self.crude)
            and all(own.one_minus_kaplan_meier.keys() == CAUSES.keys() for own in self.crude)
            and all(0 < ratio.arm < arms for ratio in (*self.ratios, *self.averages))
        )
