"""Augmented weighting: the g-formula, corrected by the weighted residuals of its own models."""

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Floats
from core.estimators.methods.gformula import gformula
from core.estimators.sample import Curves, WeightedSample
from core.estimators.weights.baseline import Arm
from core.spec.estimands import Estimand


def aipw(sample: WeightedSample) -> Curves:
    """The mean of m₁ + [in arm a]·Σ_{k≤t} Wₖ·Rₖ·(Yₖ + (1 − Dₖ − Yₖ)·mₖ₊₁ − mₖ).

    mₖ is the modelled risk by t of someone event-free at the start of k, so the mean of m₁ is the g-formula.
    """
    modelled, everyone, curves = sample.curves_of(gformula), sample.weights.sum(axis=1, keepdims=True), Curves()
    for index in range(sample.prepared.person_time.arms):
        arm = Arm(sample, index)
        event, competing = _corrections(arm, eliminates=False)
        corrections = {
            Estimand.TOTAL: event,
            Estimand.TOTAL_COMPETING: competing,
            Estimand.COMPOSITE: event + competing,
        }
        if sample.prepared.person_time.has_competing_events:
            corrections[Estimand.DIRECT] = _corrections(arm, eliminates=True)[0]
        for estimand, correction in corrections.items():
            curves[estimand, (index,)] = modelled[estimand, (index,)] + correction.cumsum(axis=1) / everyone
    return curves


def _corrections(arm: Arm, eliminates: bool) -> Floats:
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
