"""Augmented weighting: the g-formula, corrected by the weighted residuals of its own models."""

import numpy as np

from core.cohort.histories import Status
from core.common import Floats, Ints
from core.estimators.estimator import (
    EVENT_MODELS,
    EVERY_ESTIMAND,
    OF_GROUPS,
    TOTALS,
    WEIGHT_MODELS,
    Curves,
    Estimator,
    Implementation,
)
from core.estimators.fixed_time import fixed_time_terms, predicted_means, seen_outcomes, weighted_mean
from core.estimators.influence import Block, risk_terms, separable_terms
from core.estimators.methods.gformula import gformula
from core.estimators.sample import WeightedSample
from core.estimators.weights.baseline import BaselineWeights, fixed_time_weights
from core.spec.estimands import Estimand
from core.spec.study_kinds import FIXED_TIME, POINT_TREATMENT


def aipw(sample: WeightedSample) -> Curves:
    """The risk by t had everyone been given a: the mean of m₁ + [in arm a]·Σ_{k≤t} WₖRₖ·(Yₖ + (1 − Dₖ − Yₖ)·mₖ₊₁ − mₖ).

    mₖ = (1 − qₖ)·pₖ + (1 − qₖ)(1 − pₖ)·mₖ₊₁ is the modelled risk by t of someone event-free at the start of k, so the
    mean of m₁ is the g-formula. For the direct effect q = 0 in m, V replaces W, and R − D replaces R. It is right if
    either the hazards or the weights are, and need not rise with t. For the treated or the untreated, m₁ is averaged
    over that arm alone, and the weights are tilted towards it.

    Curves are (replicates, intervals). See Bang and Robins (2005).
    """
    modelled, everyone, curves = gformula(sample), sample.target.sum(axis=1, keepdims=True), Curves()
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
        curves[Estimand.SEPARABLE, (index, index)] = curves[Estimand.TOTAL, (index,)]
    for a, b in sample.study.mixed_strategies:
        correction = np.add(*(_separable_corrections(BaselineWeights(sample, own), a, b) for own in (a, b)))
        curves[Estimand.SEPARABLE, (a, b)] = modelled[Estimand.SEPARABLE, (a, b)] + correction.cumsum(axis=1) / everyone
    return curves


def aipw_terms(sample: WeightedSample, people: Ints) -> Curves:
    block, terms = Block(sample, people), Curves()
    for arm in range(sample.study.arms):
        p, q, seen = (
            block.hazards(Status.EVENT, arm),
            block.hazards(Status.COMPETING, arm),
            block.residuals_of(arm, False),
        )
        keys = [(estimand, (arm,)) for estimand in TOTALS]
        terms |= zip(keys, risk_terms(block.is_target, p, q, seen, seen), strict=True)
        if sample.study.person_time.has_competing_events:
            terms[Estimand.DIRECT, (arm,)] = risk_terms(block.is_target, p, None, block.residuals_of(arm, True), None)[
                0
            ]
    terms |= {(Estimand.SEPARABLE, pair): separable_terms(block, *pair) for pair in sample.study.mixed_strategies}
    return {key: own[:, 0] for key, own in terms.items()}


def _separable_corrections(arm: BaselineWeights, a: int, b: int) -> Floats:
    """Arm a's residuals of the event, or arm b's of the competing event, as in `separable_terms`."""
    event_odds, competing_odds, everyone = arm.odds(Status.EVENT, a), arm.odds(Status.COMPETING, b), slice(None)
    own = arm.odds(Status.COMPETING if arm.arm == a else Status.EVENT, arm.arm)

    def factor(k: int, who: slice) -> Floats:
        if arm.arm == a:
            return (1 + own(k, who)) / (1 + competing_odds(k, who))
        return (1 + own(k - 1, who)) / (1 + event_odds(k - 1, who)) if k else np.ones(1)

    steps, carried = np.zeros((len(arm.weights), arm.intervals)), np.zeros_like(arm.weights)
    for k, weights, (uncensored, without_competing, survivors) in arm.walk(factor):
        # Of a residual, the expected part goes through the hazard with what is carried; those who stay are put back.
        exposed, staying = (without_competing, survivors) if arm.arm == a else (uncensored, without_competing)
        for status, odds in ((Status.COMPETING, competing_odds(k, everyone)), (Status.EVENT, event_odds(k, everyone))):
            is_own = (status is Status.EVENT) == (arm.arm == a)
            if is_own:
                carried[:, :exposed] -= weights[:, :exposed]
            carried /= 1 + odds
            if status is Status.EVENT:
                steps[:, k] = np.vecdot(carried, odds) + (weights[:, staying:exposed].sum(axis=1) if is_own else 0)
            if is_own:
                carried[:, :staying] += weights[:, :staying]
    return steps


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
    for arm, (members, predicted) in enumerate(
        zip(sample.study.adherence.members, predicted_means(sample), strict=True)
    ):
        correction = np.vecdot(values - predicted, weights * members) / sample.target.sum(axis=1)
        curves[Estimand.TOTAL, (arm,)] = weighted_mean(predicted, sample.target) + correction[:, None]
    return curves


def fixed_time_aipw_terms(sample: WeightedSample, people: Ints) -> Curves:
    return fixed_time_terms(sample, people, predicted_means(sample))


ESTIMATOR = Estimator(
    name="aipw",
    title="augmented weighting",
    description="augmented inverse probability weighting, which is doubly robust",
    rank=50,
    implementations={
        POINT_TREATMENT: Implementation(aipw, (*WEIGHT_MODELS, *EVENT_MODELS), terms=aipw_terms),
        FIXED_TIME: Implementation(
            fixed_time_aipw,
            (*WEIGHT_MODELS, "outcome"),
            terms=fixed_time_aipw_terms,
        ),
    },
    estimands=EVERY_ESTIMAND,
    objection_to_delayed_entry="its correction needs everyone's follow-up from time 0",
    populations=OF_GROUPS,
    is_doubly_robust=True,
    extrapolates=True,
)
