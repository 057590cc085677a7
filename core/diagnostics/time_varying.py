"""The diagnostics where covariates or the treatment change: adherence, the natural course and the simulation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from core.common import Column, Floats, Notice, counted, warning
from core.diagnostics.records import Fitted, Means, Simulated, SimulationError
from core.estimators.sample import WeightedSample
from core.estimators.simulation import SIMULATED, copies_of_each, simulate, strategies_of
from core.estimators.study import EstimatedStudy
from core.estimators.weights.time_varying import TimeVaryingWeights
from core.spec.estimands import Estimand

_NO_CHANCE, _MANY = 0.001, 0.01
_FEWEST_TO_AVERAGE = 5  # the mean of fewer would nearly be someone's own value


def diagnose_over_time(study: EstimatedStudy, sample: WeightedSample, notices: list[Notice]) -> dict[str, Any]:
    """Some fields of `Diagnostics`."""
    periods, followed = study.person_periods, study.adherence.rows if study.kind.has_strategies else ()
    parts: dict[str, Any] = {
        "departures": [periods.by_interval(~rows & periods.until_now(rows)).astype(int).tolist() for rows in followed]
    }
    for estimator in (each for each, own in study.implementations.items() if own.simulates):
        parts["fitted"], parts["means"] = _natural_course(sample, estimator.name)
        parts["simulated"] = _simulation_errors(sample)
        if any(np.isnan(risks).any() for (name, _, _), risks in study.risks.items() if name == estimator.name):
            text = (
                "Some simulated histories have a combination of values that a model never saw, or for which one of "
                "its terms is no number, so some of the g-formula's risks are left empty. Remove interactions, merge "
                "levels, or choose strategies nearer to practice."
            )
            notices.append(warning("empty_cell", text))
    return parts


def check_adherence_positivity(sample: WeightedSample) -> Iterator[Notice]:
    """Those who could not have followed a strategy leave no trace in its weights."""
    adherence, periods = sample.study.adherence, sample.study.person_periods
    is_bound = sample.predictor("treatment").own_probabilities() > 1 - _NO_CHANCE
    for name, rows, given in zip(adherence.rules, adherence.rows, adherence.given, strict=True):
        departs = ~rows & periods.until_now(rows)
        # A rule can ask for a treatment that none of its followers ever takes.
        people = int((departs & (is_bound | ~np.isin(given, given[rows]))).sum())
        if people >= _MANY * len(periods.people):
            text = (
                f"{counted(people, 'person', 'people')} had next to no chance of keeping to the strategy '{name}'. "
                "Weighting leaves out their like, and the g-formula extrapolates to them. Change the rule so that it "
                "asks only what happens in practice, or leave them out by their baseline values."
            )
            yield warning("positivity", text)


def _natural_course(sample: WeightedSample, estimator: str) -> tuple[list[Fitted], list[Means]]:
    """As simulated under the treatment that people really had, and as seen, with censoring weights."""
    adherence, periods, fitted, means = sample.study.adherence, sample.study.person_periods, [], []
    natural = [place for place, rule in enumerate(adherence.rules.values()) if rule is None]
    for strategy in natural or range(sample.study.arms):
        aimed = sample.aimed_at(sample.weights * adherence.members[strategy])
        steps, entering = np.zeros((len(SIMULATED), periods.grid.intervals)), np.zeros(periods.grid.intervals)
        variables = [(name, level) for name in periods.columns for level in _levels(periods.columns[name])]
        sums: dict[object, Floats] = defaultdict(lambda: np.zeros(periods.grid.intervals))
        for step in simulate(aimed, [(strategy,)]):
            steps[:, step.interval] += [risk.sum() for risk in step.risks]
            entering[step.interval] += step.entering.sum()
            for name, level in variables:
                sums[name, level][step.interval] += (step.entering * _as_variable(step.columns[name], level)).sum()
        weights = TimeVaryingWeights(sample, strategy)
        seen = weights.sums_of(own := weights.for_censoring_alone())
        causes = {"event": seen.event, "competing": seen.competing}
        for (cause, outcomes), risk in list(zip(causes.items(), steps, strict=False))[: 1 + seen.competing.any()]:
            curves = {"modelled": [0, *risk.cumsum().tolist()], "observed": [0, *seen.incidence(outcomes)[0].tolist()]}
            fitted.append(Fitted.model_validate({"estimator": estimator, "cause": cause, "arm": strategy, **curves}))
        total = np.where(periods.by_interval(weights.is_counted) < _FEWEST_TO_AVERAGE, np.nan, periods.by_interval(own))
        for name, level in variables:
            values = _as_variable(periods.columns[name], level)
            mean = periods.by_interval(own * values) / total
            squares = (values - mean[periods.interval]) ** 2
            means.append(
                Means(
                    name=name,
                    level=None if level is None else periods.columns[name].label_of(level),
                    arm=strategy,
                    modelled=(sums[name, level] / entering).tolist(),
                    observed=mean.tolist(),
                    error=(np.sqrt(periods.by_interval(own**2 * squares)) / total).tolist(),
                    spread=float(values.std()),
                )
            )
    return fitted, means


def _levels(column: Column) -> Sequence[float | None]:
    """None for a measurement; of two levels, only the second."""
    levels = np.unique(column.values).tolist()
    return levels[len(levels) == 2 :] if column.is_factor or len(levels) == 2 else [None]


def _as_variable(column: Column, level: float | None) -> Floats:
    return column.values if level is None else (column.values == level) + 0 * column.values


def _simulation_errors(sample: WeightedSample) -> Simulated:
    """At the horizon. Two independent runs differ, for each person, by twice the variance of one."""
    strategies, people = strategies_of(sample), len(sample.study.cohort)
    gaps = np.zeros((len(SIMULATED), len(strategies), people))
    for run, sign in enumerate((1, -1)):
        so_far = np.zeros(())
        for step in simulate(sample, strategies, run):
            so_far = so_far + step.risks if step.interval else np.array(step.risks)
            if step.interval == sample.study.grid.intervals - 1:
                np.add.at(gaps.T, step.people, sign * so_far.T)
    of_risks, of_differences = (np.sqrt((each**2).sum(axis=2) / 2) for each in (gaps, gaps - gaps[:, :1]))
    errors = [
        SimulationError(
            estimand=estimand if len(strategy) == 1 else Estimand.SEPARABLE,
            strategy=strategy,
            risk=of_risks[row, place],
            difference=of_differences[row, place],
        )
        for row, estimand in enumerate(SIMULATED[: 3 if "competing" in sample.study.models else 1])
        for place, strategy in enumerate(strategies)
        if len(strategy) == 1 or not row
    ]
    return Simulated(people=people * copies_of_each(people, sample.study.simulation.people), errors=errors)
