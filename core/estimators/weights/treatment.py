"""The weights for a treatment at baseline. Arrays are (replicates, people)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.common import Floats, share
from core.estimators.sample import WeightedSample, once_per_sample, tilt

WeightKind = Literal["treatment", "censoring", "competing", "total", "direct"]  # the last two are products
ByKind = dict[WeightKind, Floats]


@once_per_sample
def untruncated_weights(sample: WeightedSample) -> Floats:
    """w = h(e) / P(own arm | covariates), with h the population's tilt (Hernán and Robins 2020, chapter 12)."""
    arm, scores = sample.study.cohort.arm, sample.propensity_scores
    return np.asarray(tilt(sample.study.settings.population, scores) / scores[:, arm, np.arange(len(arm))])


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
    """Each replicate's weights, cut at two of their percentiles among the people (Cole and Hernán 2008).

    The n people are laid out in order along a length of n, each as wide as their share of the case weights. The
    percentile p is the mean from (n − 1)·p to 1 further. For whole counts that is R's `quantile` of repeated values.
    """
    order, count = np.argsort(weights, axis=1), people.counts.sum(axis=1, keepdims=True)
    ordered, so_far = np.take_along_axis(weights, order, 1), np.take_along_axis(people.values, order, 1).cumsum(axis=1)
    so_far = np.round(so_far * share(count, so_far[:, -1:]), 9)

    def percentile(per_cent: float) -> Floats:
        covered = (so_far - np.round((count - 1).clip(0) * per_cent / 100, 9)).clip(0, 1)
        first = np.take_along_axis(ordered, (covered > 0).argmax(axis=1, keepdims=True), 1)
        widths = np.diff(covered, axis=1, prepend=0)
        return np.asarray(first + np.vecdot(widths, np.where(widths > 0, ordered - first, 0))[:, None])

    return np.asarray(np.clip(weights, *map(percentile, percentiles)))
