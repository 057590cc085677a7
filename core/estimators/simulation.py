"""Simulating histories for the g-formula, where covariates change.

From everyone's first values, covariates and treatment are drawn forward under each strategy, with the same random
numbers. The hazards along each simulated history are accumulated exactly, so no event is ever drawn.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from core.common import Column, Floats, Ints
from core.estimators.sample import WeightedSample
from core.models.model import Memo, PersonPeriodPredictor
from core.person_time.adherence import treatment_given
from core.spec.analysis_tables import Component
from core.spec.estimands import Estimand, Strategy
from core.spec.expressions.formula import TIME
from core.spec.expressions.history import Moment
from core.spec.specification import covariate_model

SIMULATED = Estimand.TOTAL, Estimand.TOTAL_COMPETING, Estimand.DIRECT
_FEWEST_PEOPLE = 10_000
_BLOCK_CELLS, _SMALLEST_BLOCK, _LARGEST_BLOCK = 400_000, 1024, 20_000


@dataclass(frozen=True, eq=False)
class Step:
    """One interval of a block of simulated people. Arrays broadcast to (strategies, simulated people)."""

    interval: int
    people: Ints  # whom each stands for
    columns: dict[str, Column]
    entering: Floats  # the weight of each, times the chance of being event-free at the start
    risks: list[Floats]  # that weight's increments of each of `SIMULATED`


def copies_of_each(people: int, wanted: int | None) -> int:
    """They come in pairs with opposite random numbers, so the default is even."""
    return -(-wanted // people) if wanted else 2 * -(-_FEWEST_PEOPLE // (2 * people))


def strategies_of(sample: WeightedSample) -> list[Strategy]:
    return [*((arm,) for arm in range(sample.study.arms)), *sample.study.mixed_strategies]


def simulate(sample: WeightedSample, strategies: Sequence[Strategy], run: int = 0) -> Iterator[Step]:
    """A person's random numbers depend on the seed and the `run` alone, so they are the same in every replicate."""
    settings, periods, (target,) = sample.study.simulation, sample.study.person_periods, sample.target
    people, intervals = periods.people, periods.grid.intervals
    copies = copies_of_each(len(people), settings.people)
    length = max(min(max(_BLOCK_CELLS // intervals, _SMALLEST_BLOCK), _LARGEST_BLOCK) // copies, 1)
    for start in range(0, len(people), length):
        block = people[start : start + length]
        if len(kept := np.flatnonzero(target[block])):
            noise = _Noise(np.random.default_rng([settings.seed, run, start]), copies, len(block), kept)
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
        self._sample, self._noise, self._memo = sample, noise, Memo()
        self._periods = periods = sample.study.person_periods
        self._strategies, self._people = strategies, periods.people[places]
        self._rules = [*sample.study.adherence.rules.values()]
        self._values = {name: column.take(places) for name, column in periods.baseline.items()}

    def steps(self, weights: Floats) -> Iterator[Step]:
        periods, treatment, components = self._periods, self._periods.treatment, self._sample.study.components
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
        return self._predictor(name).odds(moment, self._memo) if name in self._sample.study.models else np.zeros(())

    def _draw(self, name: str, moment: Moment) -> Floats:
        return self._predictor(name).draw(moment, self._memo, self._noise)

    def _predictor(self, name: str) -> PersonPeriodPredictor:
        return cast(PersonPeriodPredictor, self._sample.predictor(name))
