"""The effect in compliers, from a two-valued instrument (Angrist, Imbens and Rubin 1996)."""

from dataclasses import dataclass

import numpy as np

from core.common import Floats
from core.estimators.estimator import (
    AS_TREATED,
    ASSIGNED,
    TOTALS,
    UPTAKE,
    WEIGHT_MODELS,
    Curves,
    Estimator,
    Implementation,
    Parts,
)
from core.estimators.fixed_time import seen_outcomes, weighted_mean
from core.estimators.sample import WeightedSample, once_per_sample
from core.estimators.weights.baseline import BaselineWeights, fixed_time_weights
from core.estimators.weights.treatment import treatment_weights
from core.spec.estimands import COMPLIERS
from core.spec.study_kinds import FIXED_TIME, POINT_TREATMENT


@dataclass(frozen=True)
class _Assigned:
    """Had everyone had one value of the instrument."""

    risks: Floats  # (causes, replicates, intervals)
    treated_risks: Floats  # the part of those that falls on the treated
    treated: Floats  # their share, as (replicates, 1)


def _risks(sample: WeightedSample, arm: int, among: Floats | None = None) -> Floats:
    """By weighting, as (causes, replicates, intervals). With `among`, only those people's events count."""
    if not sample.study.kind.has_follow_up:
        values, members = seen_outcomes(sample), sample.study.adherence.members[arm]
        return weighted_mean(values if among is None else values * among, fixed_time_weights(sample) * members)[None]
    sums = BaselineWeights(sample, arm).sums
    own = sums if among is None else BaselineWeights(sample, arm, among).sums
    return np.array([sums.incidence(own.event), sums.incidence(own.competing)])


@once_per_sample
def _by_instrument(sample: WeightedSample) -> list[_Assigned]:
    assert sample.study.assignment
    assigned = WeightedSample(sample.study.assignment, sample.drawn, sample.check_cancelled)
    is_treated, weights = sample.study.cohort.arm.astype(np.float64), assigned.weights * treatment_weights(assigned)
    return [
        _Assigned(
            _risks(assigned, arm), _risks(assigned, arm, is_treated), weighted_mean(is_treated, weights * members)
        )
        for arm, members in enumerate(assigned.study.adherence.members)
    ]


def instrument(sample: WeightedSample) -> Curves:
    """The compliers' risks with and without the treatment A, from the instrument Z (Abadie 2002).

    With it: [P(Y, A | Z = 1) − P(Y, A | Z = 0)] / δ, where δ is the effect of Z on the share treated. Without it, the
    same for the untreated, over −δ. Their difference is the total effect of Z over δ.
    Curves are (replicates, intervals).
    """
    without, given = _by_instrument(sample)
    compliers, treated = given.treated - without.treated, given.treated_risks - without.treated_risks
    compliers = np.where(np.abs(compliers) > 1e-12, compliers, np.nan)
    sides = (treated - (given.risks - without.risks)) / compliers, treated / compliers
    return {
        (estimand, (arm,)): risks
        for arm, causes in enumerate(sides)
        for estimand, risks in zip(COMPLIERS, causes, strict=False)
    }


def _beside_it(sample: WeightedSample) -> Parts:
    assigned, treated = _by_instrument(sample), [_risks(sample, arm) for arm in (0, 1)]
    parts = {UPTAKE: [own.treated + np.zeros_like(own.risks[0]) for own in assigned]}
    for cause, estimand in enumerate(TOTALS[: 1 + sample.study.has_competing_events]):
        parts[f"{ASSIGNED} {estimand}"] = [own.risks[cause] for own in assigned]
        parts[f"{AS_TREATED} {estimand}"] = [own[cause] for own in treated]
    return parts


ESTIMATOR = Estimator(
    name="instrument",
    title="instrumental variable",
    description="the instrument's total effect by inverse probability weighting, over its effect on the share treated",
    rank=90,
    implementations=dict.fromkeys(
        (POINT_TREATMENT, FIXED_TIME), Implementation(instrument, (*WEIGHT_MODELS, "assignment"), parts=_beside_it)
    ),
    estimands=COMPLIERS,
    objection_to_delayed_entry="the compliers' share at time 0 is unknown",
    populations=("everyone",),
    needs="treatment.instrument",
    most_arms=2,
    is_further=True,
)
