"""The g-formula with covariates that change (Robins 1986; Young and others 2020; Stensrud and others 2021).

From everyone's first values, covariates and treatment are drawn forward under each strategy, with the same random
numbers. The hazards along each simulated history are accumulated exactly, so no event is ever drawn.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from core.common.arrays import Floats, Ints
from core.common.table import Column
from core.estimators.sample import Curves, WeightedSample
from core.models.regression.likelihoods import LARGEST_LOG_ODDS
from core.models.regression.person_period import Expanded, PersonPeriodFit
from core.person_time.adherence import treatment_given
from core.spec.analysis import Component
from core.spec.estimands import Estimand, Strategy, separable_strategies
from core.spec.expressions.formula import TIME
from core.spec.expressions.history import Moment
from core.spec.specification import covariate_model

ESTIMANDS = Estimand.TOTAL, Estimand.TOTAL_COMPETING, Estimand.DIRECT
_FEWEST_PEOPLE = 10_000
_BLOCK_CELLS, _SMALLEST_BLOCK, _LARGEST_BLOCK = 400_000, 1024, 20_000


@dataclass(frozen=True, eq=False)
class Step:
    """One interval of a block of simulated people. Arrays broadcast to (strategies, simulated people)."""

    interval: int
    people: Ints  # whom each stands for
    columns: dict[str, Column]
    entering: Floats  # the weight of each, times the chance of being event-free at the start
    risks: list[Floats]  # that weight's increments of each of `ESTIMANDS`


def copies_of_each(people: int, wanted: int | None) -> int:
    """They come in pairs with opposite random numbers, so the default is even."""
    return -(-wanted // people) if wanted else 2 * -(-_FEWEST_PEOPLE // (2 * people))


def strategies_of(sample: WeightedSample) -> list[Strategy]:
    prepared = sample.prepared
    count = prepared.course.following.person_time.arms
    mixed = [pair for pair in separable_strategies(count) if len(set(pair)) > 1 and prepared.course.is_separable]
    return [*((each,) for each in range(count)), *mixed]


def gformula(sample: WeightedSample) -> Curves:
    strategies, intervals = strategies_of(sample), sample.prepared.person_time.grid.intervals
    steps = np.zeros((len(ESTIMANDS), len(strategies), intervals))
    for step in simulate(sample, strategies):
        steps[:, :, step.interval] += [risk.sum(axis=1) for risk in step.risks]
    risks, curves = steps.cumsum(axis=2) * (1 if sample.target.any() else np.nan), Curves()
    for strategy, (event, competing, direct) in zip(strategies, risks.swapaxes(0, 1)[:, :, None], strict=True):
        curves[Estimand.SEPARABLE, (strategy[0], strategy[-1])] = event
        if len(strategy) == 1:
            curves |= {
                (name, strategy): curve for name, curve in zip(ESTIMANDS, (event, competing, direct), strict=True)
            }
            curves[Estimand.COMPOSITE, strategy] = event + competing
    return curves


def simulate(sample: WeightedSample, strategies: Sequence[Strategy], run: int = 0) -> Iterator[Step]:
    """A person's random numbers depend on the seed and the `run` alone, so they are the same in every replicate."""
    course, (target,) = sample.prepared.course, sample.target
    people, intervals = course.periods.people, course.periods.grid.intervals
    copies = copies_of_each(len(people), course.simulation.people)
    length = max(min(max(_BLOCK_CELLS // intervals, _SMALLEST_BLOCK), _LARGEST_BLOCK) // copies, 1)
    for start in range(0, len(people), length):
        block = people[start : start + length]
        if len(kept := np.flatnonzero(target[block])):
            noise = _Noise(np.random.default_rng([course.simulation.seed, run, start]), copies, len(block), kept)
            places = np.tile(start + kept, copies)
            yield from _Block(sample, strategies, places, noise).steps(target[people[places]] / (copies * target.sum()))


@dataclass(frozen=True)
class _Noise:
    generator: np.random.Generator
    copies: int
    people: int
    kept: Ints

    def uniform(self) -> Floats:
        return self._paired(self.generator.random, 1)

    def normal(self) -> Floats:
        return self._paired(self.generator.standard_normal, 0)

    def _paired(self, draw: Callable[[tuple[int, int]], Floats], total: float) -> Floats:
        half = draw((-(-self.copies // 2), self.people)).take(self.kept, axis=1)
        return np.vstack([half, total - half])[: self.copies].ravel()


class _Block:
    def __init__(self, sample: WeightedSample, strategies: Sequence[Strategy], places: Ints, noise: _Noise) -> None:
        self._sample, self._course, self._noise = sample, sample.prepared.course, noise
        self._periods = periods = self._course.periods
        self._strategies, self._people = strategies, periods.people[places]
        self._rules = [*self._course.following.rules.values()]
        self._values = {name: column.take(places) for name, column in periods.baseline.items()}
        self._constant: Expanded = {}
        start, time_varying = Moment(self._values), {TIME, periods.treatment, *periods.columns}
        for model in self._course.models.values():
            for expression, factor in model.factors.items():
                if not (time_varying & set(expression.columns) or expression.looks_back):
                    self._constant[expression] = factor.at(start)

    def steps(self, weights: Floats) -> Iterator[Step]:
        periods, treatment, components = self._periods, self._periods.treatment, self._course.components
        shape = len(self._strategies), len(weights)
        free = direct = np.broadcast_to(weights, shape)
        # The models of each component see the treatment that it is set to.
        arms: dict[Component, Ints] = {
            "event": np.array([strategy[:1] for strategy in self._strategies]),
            "competing": np.array([strategy[-1:] for strategy in self._strategies]),
        }
        sides = dict.fromkeys(arms, periods.before_time_0())
        for k in range(periods.grid.intervals):
            self._sample.check_cancelled()
            self._values[TIME] = Column(np.array(periods.grid.times[k]))
            columns = {side: dict(self._values) for side in sides}
            sides = {side: Moment(columns[side], earlier, shape[1]) for side, earlier in sides.items()}

            def put(name: str, values: Floats, columns: dict[Component, dict[str, Column]] = columns) -> None:
                for holder in (self._values, *columns.values()):
                    holder[name] = replace(holder[name], values=values)

            for side in () if self._rules else sides:
                columns[side][treatment] = replace(self._values[treatment], values=periods.arm_values[arms[side]])
            for name in periods.columns if k else ():
                if name != treatment and periods.is_measured[name][k]:
                    put(name, self._draw(covariate_model(name), sides[components.get(name, "event")]))
            if self._rules:
                put(treatment, self._treat(sides["event"], k, shape))

            event, competing = (self._odds(side, sides[side]) for side in sides)
            entering, spared = free, free / (1 + competing)
            free, direct = spared / (divisor := 1 + event), direct / divisor
            yield Step(k, self._people, columns["event"], entering, [free * event, spared * competing, direct * event])

    def _treat(self, moment: Moment, interval: int, shape: tuple[int, int]) -> Floats:
        given, column = np.empty(shape), moment.columns[self._periods.treatment]
        is_decided = self._periods.is_measured[self._periods.treatment][interval]
        natural = self._draw("treatment", moment) if is_decided else column.values
        for place, (strategy,) in enumerate(self._strategies):
            rule = self._rules[strategy]
            values = treatment_given(moment.value(rule, rule.tree), column) if rule else natural
            given[place] = np.broadcast_to(values, shape)[place]
        return given

    def _odds(self, name: str, moment: Moment) -> Floats:
        if name not in self._course.models:
            return np.zeros(())
        (predictor,) = self._sample.row_fit(name).predictors(moment, self._constant)
        return np.exp(np.minimum(predictor, LARGEST_LOG_ODDS))

    def _draw(self, name: str, moment: Moment) -> Floats:
        """NaN where the model cannot predict."""
        fit: PersonPeriodFit = self._sample.row_fit(name)
        model, predictors = fit.model, fit.predictors(moment, self._constant)
        if not (levels := model.response.levels):
            values = model.centre + model.scale * (predictors[0] + fit.spread * self._noise.normal())
            return np.asarray(np.clip(np.round(values) if model.is_whole else values, *model.limits))
        odds = [np.exp(np.minimum(predictor, LARGEST_LOG_ODDS)) for predictor in predictors]
        total = reduce(np.add, odds, np.ones(()))
        place, below, drawn = self._noise.uniform() * total, np.ones(()), levels[0] + 0 * total
        for level, own in zip(levels[1:], odds, strict=True):
            drawn, below = np.where(place >= below, level, drawn), below + own
        return np.asarray(drawn)
