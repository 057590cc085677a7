"""What the estimators of an outcome at a fixed time share. Each gives a curve of one interval."""

from collections.abc import Sequence

import numpy as np

from core.common import Floats, Ints, share
from core.estimators.estimator import Curves
from core.estimators.sample import WeightedSample, once_per_sample
from core.estimators.weights.baseline import fixed_time_weights
from core.models.model import OutcomePredictor
from core.spec.estimands import Estimand


def seen_outcomes(sample: WeightedSample) -> Floats:
    """As (people,), and 0 where they are missing."""
    assert sample.study.cohort.values is not None
    return np.nan_to_num(sample.study.cohort.values)


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """From (replicates, people) to (replicates, 1); NaN where no one has weight."""
    total = weights.sum(axis=1)
    return np.asarray(np.vecdot(values, weights) / np.where(total > 0, total, np.nan))[:, None]


def standardized(sample: WeightedSample, predictor: OutcomePredictor) -> Curves:
    """The target population's mean of the predictions, under each arm."""
    return {
        (Estimand.TOTAL, (arm,)): weighted_mean(predictor.means(arm, sample.target), sample.target)
        for arm in range(sample.study.arms)
    }


@once_per_sample
def predicted_means(sample: WeightedSample) -> list[Floats]:
    """By arm, as (replicates, people)."""
    predictor: OutcomePredictor = sample.predictor("outcome")
    return [predictor.means(arm, sample.weights) for arm in range(sample.study.arms)]


def fixed_time_terms(sample: WeightedSample, people: Ints, means: Sequence[Floats]) -> Curves:
    """m + [in arm a]·W·(Y − m), where m counts only for those in the target population."""
    own, values, terms = sample.weights[:, people], seen_outcomes(sample)[people], Curves()
    is_target, weights = (share(each[:, people], own) for each in (sample.target, fixed_time_weights(sample)))
    for arm, members in enumerate(sample.study.adherence.members):
        predicted = means[arm][:, people]
        terms[Estimand.TOTAL, (arm,)] = is_target * predicted + weights * members[people] * (values - predicted)
    return terms
