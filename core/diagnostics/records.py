"""The diagnostics as plain values. Projects store these as they are, so they are part of the project format."""

from collections.abc import Sized
from typing import Literal

import numpy as np
from pydantic import Field

from core.cohort.gaps import Pattern
from core.common import Remedy
from core.common.records import Record
from core.estimators.catalogue import ESTIMATORS
from core.estimators.weights.treatment import WeightKind
from core.models.model import Coefficient
from core.spec.estimands import Estimand, Risks
from core.spec.specification import Addition

# What several warnings take to be enough to matter, and more than chance.
IMBALANCE = 0.1  # a standardized difference
BEYOND_CHANCE = 3.5  # standard errors; many things are looked at, and a trial must set off none
FEWEST_AT_RISK, FEWEST_REPLICATES = 30, 50
Curves = list[tuple[str, Estimand, tuple[int, ...], list[float]]]


def as_curves(risks: Risks) -> Curves:
    """The estimators' own, in the whole cohort."""
    return [(*key, curve[0].tolist()) for key, curve in risks.items() if key[0] in ESTIMATORS]


def as_risks(curves: Curves) -> Risks:
    return {(name, estimand, strategy): np.array([own]) for name, estimand, strategy, own in curves}


class Balance(Record):
    """Standardized differences of each active arm from the reference."""

    name: str
    level: str | None
    before: list[float]
    after: list[float]


class Histogram(Record):
    """A mirrored histogram, in shares of one active arm and of those that it is set against."""

    edges: list[float]
    before: tuple[list[float], list[float]]
    after: tuple[list[float], list[float]]


class Distribution(Record):
    """A covariate's, in each active arm against the reference. Pairs are before and after weighting."""

    name: str
    levels: list[str]  # none for a measurement
    histograms: list[Histogram]
    variance_ratios: list[tuple[float, float]]  # of a measurement
    largest_gaps: list[tuple[float, float]]  # between the cumulative distributions of one


class Product(Record):
    """The standardized difference from the reference in a product of two centred covariates, or in a square."""

    first: str
    second: str
    arm: int
    before: float
    after: float


class Refit(Record):
    """The risks with the terms that the models lack, and the change of settings that gives them."""

    terms: list[Addition]
    remedy: Remedy
    curves: Curves


class WeightsOverTime(Record):
    """Stabilized, among an arm's people at risk in each of `Diagnostics.intervals`."""

    kind: WeightKind
    arm: int
    people: list[int]
    mean: list[float]
    smallest: list[float]
    largest: list[float]
    effective_size: list[float]


class Fitted(Record):
    """An arm's own risks at the grid times from 0, by the models and without any."""

    estimator: str
    cause: Literal["event", "competing"]
    arm: int
    modelled: list[float]
    observed: list[float]


class Means(Record):
    """A time-varying covariate's mean, or a level's share, among those at risk in each interval."""

    name: str
    level: str | None
    arm: int
    modelled: list[float]
    observed: list[float]
    error: list[float]  # of the observed
    spread: float  # the standard deviation over all rows


class SimulationError(Record):
    """Standard errors at the horizon: of a risk, and of its difference from the reference."""

    estimand: Estimand
    strategy: tuple[int, ...]
    risk: float
    difference: float


class Simulated(Record):
    people: int
    errors: list[SimulationError]


class Dropped(Record):
    """The mean, or the share, among those kept and those left out for a missing value."""

    name: str
    level: str | None
    kept: float
    dropped: float
    difference: float  # standardized


class TrialCounts(Record):
    start: float
    at_risk: int
    eligible: int
    starters: int  # among the eligible: those who begin the treatment then
    continuers: int  # and those who go on with it


class TrialSequence(Record):
    people: int  # in the cohort
    enrolled: int  # in any trial
    trials: list[TrialCounts]
    people_leaving: list[list[tuple[int, int, int]]]  # by strategy, interval and status, with each person once


class Diagnostics(Record):
    balance: list[Balance]
    propensity: list[Histogram]  # by active arm; none if everyone has the same
    intervals: list[int]
    weights: list[WeightsOverTime]
    trimmed: list[int]  # by arm
    truncated: list[int]
    coefficients: dict[str, list[Coefficient]]
    fitted: list[Fitted]
    missing: dict[str, int]
    dropped: list[Dropped]
    outcome_spread: float | None  # the standard deviation of a continuous outcome within arms
    # Where something changes over time.
    departures: list[list[int]] = Field(default_factory=list)  # by strategy and interval
    means: list[Means] = Field(default_factory=list)
    simulated: Simulated | None = None
    # Since format 3.
    sets_only_the_start: list[bool] = Field(default_factory=list)  # by strategy
    distributions: list[Distribution] = Field(default_factory=list)
    products: list[Product] = Field(default_factory=list)  # the worst
    refit: Refit | None = None
    patterns: list[Pattern] = Field(default_factory=list)  # of missing values; the commonest
    balanced_in: int | None = None  # under strategies, the interval whose followers `balance` is of

    def fits(self, arms: int, intervals: int) -> bool:
        """Whether a project's file is consistent."""
        sizes: list[tuple[Sized, int]] = [(self.trimmed, arms), (self.truncated, arms)]
        histograms = [*self.propensity, *(each for own in self.distributions for each in own.histograms)]
        for distribution in self.distributions:
            by_arm = 0 if distribution.levels else arms - 1
            sizes += [
                (distribution.histograms, arms - 1),
                (distribution.variance_ratios, by_arm),
                (distribution.largest_gaps, by_arm),
            ]
        sizes += [(curve[-1], intervals + 1) for curve in (self.refit.curves if self.refit else ())]
        sizes += [(each, arms - 1) for row in self.balance for each in (row.before, row.after)]
        sizes += [(each, len(own.edges) - 1) for own in histograms for each in (*own.before, *own.after)]
        sizes += [(each, intervals + 1) for own in self.fitted for each in (own.modelled, own.observed)]
        sizes += [(each, intervals) for own in self.means for each in (own.modelled, own.observed, own.error)]
        sizes += [(each, intervals) for each in self.departures]
        named = [own.arm for own in self.weights] + [own.arm for own in self.fitted] + [own.arm for own in self.means]
        named += [own.arm for own in self.products]
        named += [arm for own in (self.simulated.errors if self.simulated else ()) for arm in own.strategy]
        for own in self.weights:
            parts = own.people, own.mean, own.smallest, own.largest, own.effective_size
            sizes += [(each, len(self.intervals)) for each in parts]
        return (
            all(len(each) == size for each, size in sizes)
            and len(self.propensity) in (0, arms - 1)
            and all(0 <= arm < arms for arm in named)
            and len(self.departures) in (0, arms)
            and bool(self.intervals)
            and all(0 <= interval < intervals for interval in (*self.intervals, self.balanced_in or 0))
        )
