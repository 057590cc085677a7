"""Stratifying on the propensity score (Rosenbaum and Rubin 1984). Arrays are (replicates, people)."""

import numpy as np

from core.cohort.case_weights import percentiles_of
from core.common import Floats, InputError, Ints, share
from core.estimators.sample import WeightedSample, once_per_sample
from core.spec.estimands import BY_ARM, TILTED

DEFAULT_STRATA = 5


@once_per_sample
def score_strata(sample: WeightedSample) -> Ints:
    """Each person's, from the lowest scores. They are cut at equal shares of the people, and closed on the left."""
    count = sample.study.settings.score_strata or DEFAULT_STRATA
    _, firsts, profile = np.unique(sample.study.models["treatment"].profile, return_index=True, return_inverse=True)
    scores = sample.propensity_scores[:, 1, firsts[profile]]  # so that rounding cannot part equal people
    cuts = percentiles_of(scores, sample.retained, [100 * step / count for step in range(1, count)])
    return np.asarray(sum((scores >= cut for cut in cuts), np.zeros(scores.shape, np.intp)))


@once_per_sample
def stratum_shares(sample: WeightedSample) -> Floats:
    """Each arm's share of a person's stratum, which stands for their propensity score: (replicates, arms, people)."""
    strata, weights = score_strata(sample), sample.weights
    cells = np.arange(len(strata))[:, None] * (strata.max() + 1) + strata
    sizes = np.array([np.bincount(cells.ravel(), (weights * own).ravel()) for own in sample.study.adherence.members])
    shares = np.stack([share(own, sizes[0] + sizes[1])[cells] for own in sizes], axis=1)
    return np.where(np.isfinite(sample.propensity_scores), shares, np.nan)


def check_strata(sample: WeightedSample) -> None:
    """Of the full data."""
    cohort, population = sample.study.cohort, sample.study.settings.population
    for arm in {0, 1} - {BY_ARM.get(population)} if population not in TILTED else ():
        if (is_alone := ((stratum_shares(sample)[:, arm] == 0) & (sample.weights > 0))[0]).any():
            stratum = score_strata(sample)[0, is_alone].min() + 1
            problem = f"Stratum {stratum} of the propensity score has no one in the arm '{cohort.arm_titles[arm]}'."
            remedy = "Use fewer strata, trim the scores, or choose another population."
            raise InputError(f"{problem} {remedy}", "estimate.score_strata")
