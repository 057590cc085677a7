"""Augmented weighting: the g-formula, corrected by the weighted residuals of its own models."""

import numpy as np

from core.cohort.histories import Status
from core.common import Floats
from core.estimators.estimator import EVENT_MODELS, TOTALS, WEIGHT_MODELS, Curves, Estimator, Implementation
from core.estimators.fixed_time import seen_outcomes, weighted_mean
from core.estimators.methods.gformula import gformula
from core.estimators.sample import WeightedSample
from core.estimators.weights.baseline import BaselineWeights, fixed_time_weights
from core.models.model import OutcomePredictor
from core.spec.estimands import Estimand
from core.spec.study_kinds import FIXED_TIME, POINT_TREATMENT


def aipw(sample: WeightedSample) -> Curves:
    """The risk by t had everyone been given a: the mean of m₁ + [in arm a]·Σ_{k≤t} WₖRₖ·(Yₖ + (1 − Dₖ − Yₖ)·mₖ₊₁ − mₖ).

    mₖ = (1 − qₖ)·pₖ + (1 − qₖ)(1 − pₖ)·mₖ₊₁ is the modelled risk by t of someone event-free at the start of k, so the
    mean of m₁ is the g-formula. For the direct effect q = 0 in m, V replaces W, and R − D replaces R. It is right if
    either the hazards or the weights are, and need not rise with t.

    Curves are (replicates, intervals). See Bang and Robins (2005).
    """
    modelled, everyone, curves = gformula(sample), sample.weights.sum(axis=1, keepdims=True), Curves()
    for index in range(sample.study.arms):
        arm = BaselineWeights(sample, index)
        event, competing = _corrections(arm, eliminates=False)
        corrections = {
            Estimand.TOTAL: event,
            Estimand.TOTAL_COMPETING: competing,
            Estimand.COMPOSITE: event + competing,
        }
        if sample.study.person_time.has_competing_events:
            corrections[Estimand.DIRECT] = _corrections(arm, eliminates=True)[0]
        for estimand, correction in corrections.items():
            curves[estimand, (index,)] = modelled[estimand, (index,)] + correction.cumsum(axis=1) / everyone
    return curves


def _corrections(arm: BaselineWeights, eliminates: bool) -> Floats:
    """The steps of the sum, for the event and the competing event, as (2, replicates, intervals).

    `carried` is each person's coefficient of mₖ. Each interval takes its own part of mₖ and passes the rest on to
    mₖ₊₁, so that one pass gives the sum for every t.
    """
    event_odds, competing_odds = arm.odds(Status.EVENT, arm.arm), arm.odds(Status.COMPETING, arm.arm)
    steps, carried, everyone = np.zeros((2, len(arm.weights), arm.intervals)), np.zeros_like(arm.weights), slice(None)
    for k, weights, (uncensored, without_competing, survivors) in arm.walk(arm.escaping if eliminates else None):
        counted = slice(without_competing if eliminates else uncensored)
        carried[:, counted] -= weights[:, counted]
        if not eliminates:
            odds = competing_odds(k, everyone)
            carried /= 1 + odds
            steps[1, :, k] = np.vecdot(carried, odds) + weights[:, without_competing:uncensored].sum(axis=1)
        odds = event_odds(k, everyone)
        carried /= 1 + odds
        steps[0, :, k] = np.vecdot(carried, odds) + weights[:, survivors:without_competing].sum(axis=1)
        carried[:, :survivors] += weights[:, :survivors]
    return steps


def fixed_time_aipw(sample: WeightedSample) -> Curves:
    """The mean outcome had everyone been given a: the mean of m + [in arm a]·W·(Y − m), with m = E(Y | a, covariates).

    Curves are (replicates, 1). See Robins, Rotnitzky and Zhao (1994).
    """
    values, weights, curves = seen_outcomes(sample), fixed_time_weights(sample), Curves()
    predictor: OutcomePredictor = sample.predictor("outcome")
    for arm, members in enumerate(sample.study.adherence.members):
        predicted = predictor.means(arm, sample.weights)
        correction = np.vecdot(values - predicted, weights * members) / sample.weights.sum(axis=1)
        curves[Estimand.TOTAL, (arm,)] = weighted_mean(predicted, sample.weights) + correction[:, None]
    return curves


ESTIMATOR = Estimator(
    name="aipw",
    title="augmented weighting",
    description="augmented inverse probability weighting, which is doubly robust",
    rank=50,
    implementations={
        POINT_TREATMENT: Implementation(aipw, (*WEIGHT_MODELS, *EVENT_MODELS)),
        FIXED_TIME: Implementation(fixed_time_aipw, (*WEIGHT_MODELS, "outcome")),
    },
    estimands=(*TOTALS, Estimand.COMPOSITE, Estimand.DIRECT),
    objection_to_delayed_entry="its correction needs everyone's follow-up from time 0",
    is_for_everyone=True,
    is_doubly_robust=True,
    extrapolates=True,
)
