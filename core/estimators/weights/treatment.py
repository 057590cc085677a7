"""The weights for a treatment at baseline. Arrays are (replicates, people)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from core.cohort.case_weights import CaseWeights, percentiles_of
from core.common import Floats, share
from core.estimators.sample import WeightedSample, once_per_sample, tilt
from core.estimators.weights.strata import stratum_shares

WeightKind = Literal["treatment", "censoring", "competing", "total", "direct"]  # the last two are products
ByKind = dict[WeightKind, Floats]


@once_per_sample
def untruncated_weights(sample: WeightedSample) -> Floats:
    """w = h(e) / P(own arm | covariates), with h the population's tilt (Hernán and Robins 2020, chapter 12).

    With pairs it is 1 for the matched and 0 for the rest. With strata, e is the stratum's share of the treated, and
    all weights are undefined if a stratum of the target population lacks an arm.
    """
    study, arm = sample.study, sample.study.cohort.arm
    if study.pairs:
        return np.broadcast_to(study.pairs.is_matched.astype(np.float64), sample.weights.shape)
    if study.settings.balance == "weights":
        scores = sample.propensity_scores
        return np.asarray(tilt(study.settings.population, scores) / scores[:, arm, np.arange(len(arm))])
    shares = stratum_shares(sample)
    tilts = np.broadcast_to(tilt(study.settings.population, shares.clip(1e-300)), sample.weights.shape)
    is_unrepresented = ((shares.min(axis=1) == 0) & (tilts * sample.weights > 1e-200)).any(axis=1, keepdims=True)
    is_undefined = is_unrepresented | np.isnan(shares[:, 0]).any(axis=1, keepdims=True)
    return np.where(is_undefined, np.nan, share(tilts, shares[:, arm, np.arange(len(arm))]))


@once_per_sample
def treatment_weights(sample: WeightedSample) -> Floats:
    """w, truncated within each arm if the analysis asks for that. It multiplies a person's case weight."""
    weights, retained = untruncated_weights(sample), sample.retained
    if not (percentiles := sample.study.settings.truncate):
        return weights
    cut = np.empty_like(weights)
    for own in sample.study.adherence.members:
        cut[:, own] = truncated(weights[:, own], retained.take(own), percentiles)
    return cut


@once_per_sample
def stabilized_treatment_weights(sample: WeightedSample) -> Floats:
    """w·P(own arm) / mean of h(e), whose mean in each arm is near 1 (Robins and others 2000).

    For a batch of one, as (people,). Those who are trimmed have 0.
    """
    arm, kept = sample.study.cohort.arm, sample.weights[0]
    return np.asarray((kept > 0) * treatment_weights(sample)[0] * np.bincount(arm, kept)[arm] / sample.target.sum())


def times_sampling(weights: Floats, sampling_weights: Floats) -> Floats:
    """For the diagnostics. Those get a mean of 1, so the product's mean is the weighted mean."""
    return weights * sampling_weights / sampling_weights.mean() if len(weights) else weights


def truncated(weights: Floats, people: CaseWeights, percentiles: Sequence[float]) -> Floats:
    """Each replicate's weights, cut at two of their percentiles among the people (Cole and Hernán 2008)."""
    return np.asarray(np.clip(weights, *percentiles_of(weights, people, percentiles)))
