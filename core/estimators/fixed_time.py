"""What the estimators of an outcome at a fixed time share. Each gives a curve of one interval."""

import numpy as np

from core.common import Floats
from core.estimators.estimator import Curves
from core.estimators.sample import WeightedSample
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
