"""A linear model of the jackknife pseudo-values of the risk (Andersen, Klein and Rosthøj 2003)."""

import numpy as np

from core.cohort.histories import Status
from core.common import Bins, Floats, running_total, share
from core.common.arrays import solve_each
from core.estimators.aalen_johansen import EventTable, unobserved
from core.estimators.estimator import TOTALS, Curves, Estimator, Implementation
from core.estimators.sample import WeightedSample
from core.person_time.exact_times import ExactTimes, on_grid
from core.spec.estimands import Estimand
from core.spec.study_kinds import POINT_TREATMENT

_MOST_PEOPLE = 1e8  # that weights may stand for, before the jackknife's differences are lost to rounding


def _influence_on_means(sample: WeightedSample, follow_up: ExactTimes, weights: Floats) -> Floats:
    """The least-squares mean prediction under each arm is Σ cᵢ·θᵢ for any values θ. c is (arms, replicates, people)."""
    assert sample.study.adjusting is not None
    arms, covariates = sample.study.arms, sample.study.adjusting[:, follow_up.people]
    columns = np.vstack([follow_up.arm == np.arange(arms)[:, None], covariates])
    means = share(weights @ covariates.T, weights.sum(axis=1, keepdims=True))
    points = np.concatenate(
        [np.tile(np.eye(arms), (len(weights), 1, 1)), np.repeat(means[:, :, None], arms, 2)], axis=1
    )
    information = np.array([(columns * own) @ columns.T for own in weights])
    return np.asarray((solve_each(information, points).mT @ columns).swapaxes(0, 1) * weights)


def _sums_without_each(
    follow_up: ExactTimes, counts: EventTable, one: Floats, factors: Floats, cause: Status
) -> Floats:
    """Σ cᵢ·F⁻ⁱ(t) at 0 and each event time, where F⁻ⁱ is the risk without person i, who weighs `one`.

    While i is at risk, F⁻ⁱ is the same for all: that with one fewer at risk. After i has left, it rises in proportion
    to F itself. So two running sums over the people give every F⁻ⁱ at once.
    """
    own, both = counts.event if cause is Status.EVENT else counts.competing, counts.event + counts.competing
    others = np.where(counts.at_risk > one * (1 + 1e-9), counts.at_risk - one, 0)
    pad = ((0, 0), (1, 0))
    free = np.pad(np.cumprod(1 - share(both, others).clip(max=1), axis=1), pad, constant_values=1)
    fewer, risk = running_total(free[:, :-1] * share(own, others)), running_total(counts.steps(own))
    last = np.searchsorted(counts.times, follow_up.until, "right")
    has_event, before = follow_up.status != Status.CENSORED, (last - 1).clip(0)
    at_exit = share(free[:, before], others[:, before])
    reached = np.where(
        has_event, fewer[:, before] + at_exit * (own[:, before] - one * (follow_up.status == cause)), fewer[:, last]
    )
    left = np.where(has_event, free[:, before] - at_exit * (both[:, before] - one), free[:, last])
    slope = share(left, np.pad(counts.survival, pad, constant_values=1)[:, last])
    bins = Bins(last, len(counts.times) + 1)
    gone, level, rising = (
        bins.sum(factors * each).cumsum(axis=-1) for each in (1, reached - slope * risk[:, last], slope)
    )
    return np.asarray(fewer * (gone[..., -1:] - gone) + level + risk * rising)


def pseudo_values(sample: WeightedSample) -> Curves:
    """Each arm's mean prediction of θᵢ(t) = n·F(t) − (n − 1)·F⁻ⁱ(t), with F the pooled Aalen–Johansen risk.

    The arms' difference is the treatment's coefficient. θ is linear in the curve, so its areas are the pseudo-values
    of time lost. Curves are (risks and areas, replicates, intervals). Nothing is refitted for each person.
    """
    follow_up, retained = sample.study.exact_times, sample.retained
    weights = retained.values[:, follow_up.people]
    counts, total = EventTable.of(follow_up, weights), weights.sum(axis=1, keepdims=True)
    lightest = np.divide(
        retained.values, retained.counts, where=retained.counts > 0, out=np.full(retained.values.shape, np.inf)
    )
    one = np.maximum(lightest.min(axis=1, keepdims=True), total / _MOST_PEOPLE)
    factors, is_unknown, curves = (
        _influence_on_means(sample, follow_up, weights),
        unobserved(follow_up, weights, counts),
        Curves(),
    )
    for estimand, cause in zip(TOTALS, (Status.EVENT, Status.COMPETING), strict=True):
        sample.check_cancelled()
        risk, people = running_total(counts.steps(counts.outcomes[estimand])), total / one
        means = people * risk - (people - 1) * _sums_without_each(follow_up, counts, one, factors, cause)
        for arm, own in enumerate(means):
            curves[estimand, (arm,)] = np.where(is_unknown, np.nan, on_grid(np.diff(own), counts.times, follow_up.grid))
    for arm in range(sample.study.arms):
        curves[Estimand.COMPOSITE, (arm,)] = curves[TOTALS[0], (arm,)] + curves[TOTALS[1], (arm,)]
    return curves


ESTIMATOR = Estimator(
    name="pseudo_values",
    title="pseudo-values",
    description="a linear model, at each time, of the jackknife pseudo-values of the pooled Aalen–Johansen risk",
    rank=85,
    implementations={POINT_TREATMENT: Implementation(pseudo_values, ("adjusting",))},
    estimands=(*TOTALS, Estimand.COMPOSITE),
    objection_to_delayed_entry="those who enter late have no pseudo-values for the time before",
    populations=("everyone",),
    is_continuous=True,
    extrapolates=True,
    is_further=True,
    proviso="if the effect is the same for all",
)
