"""The diagnostics where covariates or the treatment change: departures, the natural course and the simulation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from core.common import Column, Floats, Notice, warning
from core.diagnostics.records import Fitted, Means, Simulated, SimulationError
from core.estimators.aalen_johansen import WeightedSums
from core.estimators.sample import WeightedSample
from core.estimators.simulation import SIMULATED, Step, copies_of_each, pooled_risks, simulate, strategies_of
from core.estimators.study import EstimatedStudy
from core.estimators.weights.time_varying import TimeVaryingWeights, as_sums
from core.spec.analysis_tables import MAX_TRIALS
from core.spec.estimands import Estimand

_Variable = tuple[str, float | None]  # a column, and perhaps one of its levels
_FEWEST_TO_AVERAGE = 5  # the mean of fewer would nearly be someone's own value


def diagnose_over_time(study: EstimatedStudy, sample: WeightedSample, notices: list[Notice]) -> dict[str, Any]:
    """Some fields of `Diagnostics`."""
    followers, intervals = study.adherence.followers if study.kind.has_strategies else (), study.grid.intervals
    parts: dict[str, Any] = {
        "departures": [np.bincount(own.departed_in, None, intervals).tolist() for own in followers],
        "sets_only_the_start": [all(later.all() for later in own.is_free[1:]) for own in followers],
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


def _natural_course(sample: WeightedSample, estimator: str) -> tuple[list[Fitted], list[Means]]:
    """As simulated under the treatment that people really had, and as seen, with censoring weights."""
    adherence, periods, fitted, means = sample.study.adherence, sample.study.person_periods, [], []
    natural = [place for place, rule in enumerate(adherence.rules.values()) if rule is None]
    varying = {name: own for name, own in periods.columns.items() if np.ptp(own.values)}
    variables = [(name, level) for name, own in varying.items() for level in _levels(own)]
    for strategy in natural or range(sample.study.arms):
        risks, modelled = _as_simulated(
            sample.aimed_at(sample.weights * adherence.members[strategy]), strategy, variables
        )
        seen, observed, errors = _as_seen(sample, strategy, variables)
        causes = {"event": seen.event, "competing": seen.competing}
        for (cause, outcomes), risk in list(zip(causes.items(), risks, strict=False))[: 1 + seen.competing.any()]:
            curves = {"modelled": [0, *risk.tolist()], "observed": [0, *seen.incidence(outcomes)[0].tolist()]}
            fitted.append(Fitted.model_validate({"estimator": estimator, "cause": cause, "arm": strategy, **curves}))
        for place, (name, level) in enumerate(variables):
            means.append(
                Means(
                    name=name,
                    level=None if level is None else periods.columns[name].label_of(level),
                    arm=strategy,
                    modelled=modelled[place].tolist(),
                    observed=observed[place].tolist(),
                    error=errors[place].tolist(),
                    spread=float(_as_variable(periods.columns[name], level).std()),
                )
            )
    return fitted, means


def _as_simulated(sample: WeightedSample, strategy: int, variables: Sequence[_Variable]) -> tuple[Floats, Floats]:
    """The risks, and each variable's mean among those at risk."""
    sums = np.zeros((1 + len(variables), sample.study.grid.intervals))

    def steps() -> Iterator[Step]:
        for step in simulate(sample, [(strategy,)]):
            values = (_as_variable(step.columns[name], level) for name, level in variables)
            sums[:, step.interval] += [step.entering.sum(), *((step.entering * own).sum() for own in values)]
            yield step

    return pooled_risks(sample, 1, steps())[:, 0], sums[1:] / sums[0]


def _as_seen(
    sample: WeightedSample, strategy: int, variables: Sequence[_Variable]
) -> tuple[WeightedSums, Floats, Floats]:
    """The same, with the standard errors of the means."""
    columns, sums = sample.study.person_periods.columns, []
    means, errors = np.full((2, len(variables), sample.study.grid.intervals), np.nan)
    for k, own in enumerate(TimeVaryingWeights(sample, strategy).walk()):
        weights = np.where(own.is_counted, own.censoring, 0)
        sums.append(own.by_ending(weights))
        if len(np.unique(own.people[own.is_counted][: _FEWEST_TO_AVERAGE * MAX_TRIALS])) < _FEWEST_TO_AVERAGE:
            continue
        shares = own.case * weights / sums[-1].sum()
        for place, (name, level) in enumerate(variables):
            values = _as_variable(columns[name].take(own.rows), level)
            means[place, k] = shares @ values
            errors[place, k] = np.linalg.norm(np.bincount(own.people, shares * (values - means[place, k])))
    return as_sums(sums), means, errors


def _levels(column: Column) -> Sequence[float | None]:
    """None for a measurement; of two levels, only the second."""
    levels = np.unique(column.values).tolist()
    return levels[len(levels) == 2 :] if column.is_factor or len(levels) == 2 else [None]


def _as_variable(column: Column, level: float | None) -> Floats:
    return column.values if level is None else (column.values == level) + 0 * column.values


def _simulation_errors(sample: WeightedSample) -> Simulated:
    """At the horizon. Two independent runs differ, for each person, by twice the variance of one."""
    strategies, trials = strategies_of(sample), sample.study.person_trials
    gaps = np.zeros((len(SIMULATED), len(strategies), len(sample.study.cohort)))
    for run, sign in enumerate((1, -1)):
        so_far = np.zeros(())
        for step in simulate(sample, strategies, run):
            so_far = so_far + step.risks if step.interval else np.array(step.risks)
            if step.interval == trials.trials[step.trial].length - 1:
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
    return Simulated(people=len(trials) * copies_of_each(len(trials), sample.study.simulation.people), errors=errors)
