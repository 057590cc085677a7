"""Simulating histories for the g-formula, where covariates change.

From everyone's values at the start of their trial, covariates and treatment are drawn forward under each strategy,
with the same random numbers. The hazards along each history are accumulated exactly, so no event is ever drawn.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from core.common import Column, Floats, Ints, share
from core.estimators.sample import WeightedSample
from core.models.model import Memo, PersonPeriodPredictor
from core.person_time.adherence import treatment_given
from core.spec.analysis_tables import Component
from core.spec.estimands import Estimand, Strategy
from core.spec.expressions.history import Moment
from core.spec.rules import AT_VISIT, OWN_TREATMENT
from core.spec.specification import covariate_model

SIMULATED = Estimand.TOTAL, Estimand.TOTAL_COMPETING, Estimand.DIRECT
_FEWEST_PEOPLE = 10_000
_BLOCK_CELLS, _SMALLEST_BLOCK, _LARGEST_BLOCK = 400_000, 1024, 20_000


@dataclass(frozen=True, eq=False)
class Step:
    """One interval of a block of simulated people. Arrays broadcast to (strategies, simulated people)."""

    trial: int
    interval: int  # from the trial's start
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
    settings, trials, (target,) = sample.study.simulation, sample.study.person_trials, sample.target
    people, copies = sample.study.person_periods.people, copies_of_each(len(trials), settings.people)
    length = max(min(max(_BLOCK_CELLS // trials.grid.intervals, _SMALLEST_BLOCK), _LARGEST_BLOCK) // copies, 1)
    total = copies * target[trials.person].sum()
    for number, trial in enumerate(trials.trials):
        for start in range(0, len(trial.places), length):
            block = trial.places[start : start + length]
            if len(kept := np.flatnonzero(target[people[block]])):
                seed = [settings.seed, run, start, *([trial.first] if trial.first else [])]
                noise, places = (
                    _Noise(np.random.default_rng(seed), copies, len(block), kept),
                    np.tile(block[kept], copies),
                )
                yield from _Block(sample, strategies, number, places, noise).steps(target[people[places]] / total)


def pooled_risks(sample: WeightedSample, strategies: int, steps: Iterable[Step]) -> Floats:
    """Of all person-trials, as (`SIMULATED`, strategies, intervals).

    Where the end of follow-up cuts a trial short, the trials that go on stand for it, as they do in weighting.
    """
    trials, people = sample.study.person_trials.trials, sample.study.person_periods.people
    increments = np.zeros((len(trials), len(SIMULATED), strategies, sample.study.grid.intervals))
    for step in steps:
        increments[step.trial, :, :, step.interval] += [risk.sum(axis=1) for risk in step.risks]
    sizes = np.array([sample.target[0, people[trial.places]].sum() for trial in trials])[:, None, None, None]
    either = increments[:, 0] + increments[:, 1]
    leaving = np.stack([either, either, increments[:, 2]], axis=1)
    free = sizes / (sizes.sum() or np.nan) - leaving.cumsum(axis=3)
    goes_on = (np.arange(1, increments.shape[3] + 1) < [[trial.length] for trial in trials])[:, None, None]
    is_cut = ~goes_on & np.insert(goes_on[..., :-1], 0, True, axis=3)
    factors = 1 + share(np.where(is_cut, free, 0).sum(axis=0), np.where(goes_on, free, 0).sum(axis=0))
    risks = (increments.sum(axis=0) * np.insert(factors[..., :-1], 0, 1, axis=2).cumprod(axis=2)).cumsum(axis=2)
    has_people = np.insert((sizes * goes_on).any(axis=0)[..., :-1], 0, sizes.any(), axis=2)
    return np.where(has_people, risks, np.nan)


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
    def __init__(
        self, sample: WeightedSample, strategies: Sequence[Strategy], trial: int, places: Ints, noise: _Noise
    ) -> None:
        self._sample, self._noise, self._memo = sample, noise, Memo()
        self._periods = periods = sample.study.person_periods
        self._number, self._trial = trial, sample.study.person_trials.trials[trial]
        self._strategies, self._people = strategies, periods.people[places]
        self._rules, self._past, first = (
            [*sample.study.adherence.rules.values()],
            periods.before_time_0(),
            self._trial.first,
        )
        for interval in range(first):
            self._past = Moment(periods.values_in(interval, places, first), self._past, len(places))
        self._values = periods.values_in(first, places, first)

    def steps(self, weights: Floats) -> Iterator[Step]:
        periods, treatment, components = self._periods, self._periods.treatment, self._sample.study.components
        shape = len(self._strategies), len(weights)
        free = direct = np.broadcast_to(weights, shape)
        # The models of each component see the treatment that it is set to.
        arms: dict[Component, Ints] = {
            "event": np.array([strategy[:1] for strategy in self._strategies]),
            "competing": np.array([strategy[-1:] for strategy in self._strategies]),
        }
        sides = dict.fromkeys(list(arms)[: 1 if self._rules else 2], self._past)  # a strategy sets both alike
        for k, interval in enumerate(range(self._trial.first, self._trial.first + self._trial.length)):
            self._sample.check_cancelled()
            self._values |= periods.clocks(interval, self._trial.first)
            columns = {side: dict(self._values) for side in sides}
            sides = {side: Moment(columns[side], earlier, shape[1]) for side, earlier in sides.items()}

            def put(name: str, values: Floats, columns: dict[Component, dict[str, Column]] = columns) -> None:
                for holder in (self._values, *columns.values()):
                    holder[name] = holder[name].holding(values)

            for side in () if self._rules else sides:
                columns[side][treatment] = replace(self._values[treatment], values=periods.arm_values[arms[side]])
            for name in periods.columns if k else ():
                if name != treatment:
                    put(name, self._next(name, covariate_model(name), sides[components.get(name, "event")], interval))
            if self._rules:
                put(OWN_TREATMENT, self._next(treatment, "treatment", sides["event"], interval))
                put(treatment, self._treat(sides["event"], shape))

            event, competing = (self._odds(side, sides.get(side, sides["event"])) for side in arms)
            entering, spared = free, free / (1 + competing)
            free, direct = spared / (divisor := 1 + event), direct / divisor
            risks = [free * event, spared * competing, direct * event]
            for moment in sides.values():
                moment.settled.clear()  # the chain of moments is kept for the lags
            yield Step(self._number, k, self._people, columns["event"], entering, risks)

    def _next(self, name: str, model: str, moment: Moment, interval: int) -> Floats:
        """A column's value in this interval: drawn if it is measured there, and otherwise the last."""
        periods, last = self._periods, moment.columns[name].values
        is_measured = periods.is_measured[name][interval]
        if name == AT_VISIT and periods.has_irregular_visits:
            is_drawn = is_measured and model in self._sample.study.models
            return self._draw(model, moment) if is_drawn else np.array(float(is_measured))
        if not is_measured:
            return last
        if periods.is_treated_at_visits if name == periods.treatment else periods.has_irregular_visits:
            return np.where(moment.columns[AT_VISIT].values == 0, last, self._draw(model, moment))
        return self._draw(model, moment)

    def _treat(self, moment: Moment, shape: tuple[int, int]) -> Floats:
        given, natural = np.empty(shape), moment.columns[OWN_TREATMENT]
        for place, (strategy,) in enumerate(self._strategies):
            rule = self._rules[strategy]
            values = treatment_given(moment.value(rule, rule.tree), natural) if rule else natural.values
            given[place] = np.broadcast_to(values, shape)[place]
        return given

    def _odds(self, name: str, moment: Moment) -> Floats:
        return self._predictor(name).odds(moment, self._memo) if name in self._sample.study.models else np.zeros(())

    def _draw(self, name: str, moment: Moment) -> Floats:
        return self._predictor(name).draw(moment, self._memo, self._noise)

    def _predictor(self, name: str) -> PersonPeriodPredictor:
        return cast(PersonPeriodPredictor, self._sample.predictor(name))
