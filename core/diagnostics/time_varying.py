"""The diagnostics where covariates or the treatment change: the weights, the natural course and the simulation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Floats
from core.common.messages import Notice, counted, warning
from core.common.table import Column
from core.diagnostics.records import Fitted, Means, Simulated, SimulationError, WeightKind, WeightsOverTime
from core.diagnostics.weights import summarize_weights, weights_record
from core.estimators.sample import WeightedSample
from core.estimators.simulation import ESTIMANDS, copies_of_each, simulate, strategies_of
from core.estimators.weights.time_varying import RowWeights
from core.spec.estimands import Estimand

_NO_CHANCE, _MANY = 0.001, 0.01
_FEWEST_TO_AVERAGE = 5  # the mean of fewer would nearly be someone's own value


def row_weights_over_time(sample: WeightedSample, intervals: Sequence[int]) -> Iterator[WeightsOverTime]:
    course, weights = sample.prepared.course, RowWeights(sample)
    periods, is_censored = course.periods, bool(course.models.keys() & {"censoring", "dropout"})
    for strategy in range(len(course.following.rows)):
        treatment, censoring, competing = (each[periods.interval] for each in weights.stabilizers(strategy))
        total = weights.total(strategy) * treatment * censoring
        kinds: dict[WeightKind, Floats] = {"treatment": weights.treatment(strategy) * treatment}
        kinds |= {"censoring": weights.censoring * censoring} if is_censored else {}
        kinds |= {"total": total} if is_censored or periods.is_sustained else {}
        if "competing" in course.models:
            kinds |= {"competing": weights.competing * competing, "direct": total * weights.competing * competing}
        for kind, values in kinds.items():
            counts = (total > 0) & (periods.ending >= Status.COMPETING + (kind in ("competing", "direct")))
            spans = (periods.spans[k] if k < len(periods.spans) else slice(0) for k in intervals)
            yield weights_record(kind, strategy, [summarize_weights(values[rows][counts[rows]]) for rows in spans])


def check_adherence_positivity(sample: WeightedSample) -> Iterator[Notice]:
    """Those who could not have followed a strategy leave no trace in its weights."""
    course = sample.prepared.course
    if not course.periods.is_sustained:
        return
    is_bound = course.models["treatment"].own_probabilities(sample.row_fit("treatment")) > 1 - _NO_CHANCE
    for name, rows in zip(course.following.rules, course.following.rows, strict=True):
        people = int((is_bound & ~rows & course.periods.until_now(rows)).sum())
        if people >= _MANY * len(course.periods.people):
            text = (
                f"{counted(people, 'person', 'people')} had next to no chance of keeping to the strategy '{name}'. "
                "Weighting leaves out their like, and the g-formula extrapolates to them. Change the rule so that it "
                "asks only what happens in practice, or leave them out by their baseline values."
            )
            yield warning("positivity", text)


def natural_course(sample: WeightedSample) -> tuple[list[Fitted], list[Means]]:
    """As simulated under the treatment that people really had, and as seen, with censoring weights."""
    course, weights, fitted, means = sample.prepared.course, RowWeights(sample), [], []
    periods, rules = course.periods, course.following.rules
    natural = [place for place, rule in enumerate(rules.values()) if rule is None]
    for strategy in natural or range(len(course.following.rows)):
        aimed = sample.aimed_at(sample.weights * course.following.members[strategy])
        steps, entering = np.zeros((len(ESTIMANDS), periods.grid.intervals)), np.zeros(periods.grid.intervals)
        variables = [(name, level) for name in periods.columns for level in _levels(periods.columns[name])]
        sums: dict[object, Floats] = defaultdict(lambda: np.zeros(periods.grid.intervals))
        for step in simulate(aimed, [(strategy,)]):
            steps[:, step.interval] += [risk.sum() for risk in step.risks]
            entering[step.interval] += step.entering.sum()
            for name, level in variables:
                sums[name, level][step.interval] += (step.entering * _as_variable(step.columns[name], level)).sum()
        counts = course.following.rows[strategy] & (periods.ending != Status.CENSORED) & (weights.draws > 0)
        own = np.where(counts, weights.censoring, 0)
        seen = weights.sums(own)
        causes = {"event": seen.event, "competing": seen.competing}
        for (cause, outcomes), risk in list(zip(causes.items(), steps, strict=False))[: 1 + seen.competing.any()]:
            curves = {"modelled": [0, *risk.cumsum().tolist()], "observed": [0, *seen.incidence(outcomes)[0].tolist()]}
            fitted.append(Fitted.model_validate({"estimator": "gformula", "cause": cause, "arm": strategy, **curves}))
        total = np.where(periods.by_interval(counts) < _FEWEST_TO_AVERAGE, np.nan, periods.by_interval(own))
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


def simulation_errors(sample: WeightedSample) -> Simulated:
    """At the horizon. Two independent runs differ, for each person, by twice the variance of one."""
    strategies, people = strategies_of(sample), len(sample.prepared.cohort)
    gaps = np.zeros((len(ESTIMANDS), len(strategies), people))
    for run, sign in enumerate((1, -1)):
        so_far = np.zeros(())
        for step in simulate(sample, strategies, run):
            so_far = so_far + step.risks if step.interval else np.array(step.risks)
            if step.interval == sample.prepared.person_time.grid.intervals - 1:
                np.add.at(gaps.T, step.people, sign * so_far.T)
    of_risks, of_differences = (np.sqrt((each**2).sum(axis=2) / 2) for each in (gaps, gaps - gaps[:, :1]))
    errors = [
        SimulationError(
            estimand=estimand if len(strategy) == 1 else Estimand.SEPARABLE,
            strategy=strategy,
            risk=of_risks[row, place],
            difference=of_differences[row, place],
        )
        for row, estimand in enumerate(ESTIMANDS[: 3 if "competing" in sample.prepared.course.models else 1])
        for place, strategy in enumerate(strategies)
        if len(strategy) == 1 or not row
    ]
    return Simulated(people=people * copies_of_each(people, sample.prepared.course.simulation.people), errors=errors)


def departures(sample: WeightedSample) -> list[list[int]]:
    """By strategy and interval: those who had followed it until then."""
    periods, rules = sample.prepared.course.periods, sample.prepared.course.following.rules
    following = sample.prepared.course.following.rows if rules else ()
    return [periods.by_interval(~rows & periods.until_now(rows)).astype(int).tolist() for rows in following]
