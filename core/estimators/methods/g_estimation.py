"""G-estimation of a structural nested mean model, at a fixed time (Robins 1994)."""

import numpy as np

from core.cohort.histories import Status
from core.common import Floats
from core.common.arrays import solve_each
from core.estimators.estimator import MODIFIED, WEIGHT_MODELS, Curves, Estimator, Implementation, Parts
from core.estimators.fixed_time import seen_outcomes, weighted_mean
from core.estimators.sample import WeightedSample, once_per_sample
from core.spec.estimands import Estimand
from core.spec.study_kinds import FIXED_TIME


@once_per_sample
def _weights(sample: WeightedSample) -> Floats:
    """The case weight over the chance that the outcome is seen, or 0."""
    weights = np.zeros_like(sample.weights)
    for arm, members in enumerate(sample.study.adherence.members):
        seen = np.flatnonzero(members & (sample.study.cohort.time > 0))
        own = sample.weights[:, seen]
        weights[:, seen] = own * (1 + sample.odds(Status.CENSORED, arm, seen, own)(0, slice(None)))
    return np.where(sample.weights > 0, weights, 0)


@once_per_sample
def _coefficients(sample: WeightedSample) -> Floats:
    """ψ, as (replicates, terms): it solves Σ V·(A − e)·(Y − A·ψᵀV − β) = 0, with V the modifier's columns.

    β makes the bracket's mean 0. It changes nothing where the treatment model has V and no outcome is missing. Where
    that model lacks V, as in a trial, β is βᵀV, or a chance imbalance in V would enter the effect.
    """
    study, weights = sample.study, _weights(sample)
    columns, treated = study.modifier, study.cohort.arm
    assert columns is not None
    is_modelled = study.settings.modifier in study.models["treatment"].request.formula.columns
    levels = np.ones((1, len(treated))) if is_modelled else columns
    residuals = np.where(weights > 0, treated - sample.propensity_scores[:, 1], 0)
    moments = np.concatenate([columns * (weights * residuals)[:, None], levels * weights[:, None]], axis=1)
    solution = solve_each(moments @ np.vstack([treated * columns, levels]).T, moments @ seen_outcomes(sample)[:, None])
    return solution[:, : len(columns), 0]


def g_estimation(sample: WeightedSample) -> Curves:
    """The mean of Y − A·ψᵀV, and that plus the mean of ψᵀV. Without a modifier, ψ = Σ(A − e)·Y / Σ(A − e)·A.

    Curves are (replicates, 1). See Hernán and Robins (2020), chapter 14.
    """
    assert sample.study.modifier is not None
    effects = _coefficients(sample) @ sample.study.modifier
    untreated = weighted_mean(seen_outcomes(sample) - sample.study.cohort.arm * effects, _weights(sample))
    return {
        (Estimand.TOTAL, (0,)): untreated,
        (Estimand.TOTAL, (1,)): untreated + weighted_mean(effects, sample.weights),
    }


def _modified(sample: WeightedSample) -> Parts:
    return {MODIFIED: list(_coefficients(sample).T[:, :, None])} if sample.study.settings.modifier else {}


ESTIMATOR = Estimator(
    name="g_estimation",
    title="g-estimation",
    description="g-estimation of a structural nested mean model, in which the treatment adds to the mean",
    rank=85,
    implementations={
        FIXED_TIME: Implementation(g_estimation, (*WEIGHT_MODELS, "modifier"), parts=_modified, weighs_by_scores=False)
    },
    estimands=(Estimand.TOTAL,),
    populations=("everyone",),
    serves="estimate.modifier",
    most_arms=2,
    is_further=True,
    proviso="if only a named modifier changes the effect",
)
