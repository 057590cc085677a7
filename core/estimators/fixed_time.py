"""The mean of an outcome at a fixed time under each arm, as a curve of one interval."""

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Floats
from core.estimators.sample import Curves, WeightedSample
from core.models.regression.newton import Fit
from core.models.regression.outcome import OutcomeModel
from core.spec.estimands import Estimand


def _model(sample: WeightedSample) -> OutcomeModel:
    assert sample.prepared.models.outcome, "an estimator uses the outcome model without declaring it"
    return sample.prepared.models.outcome


def _mean(values: Floats, weights: Floats) -> Floats:
    total = weights.sum(axis=1)
    return np.asarray(np.vecdot(values, weights) / np.where(total > 0, total, np.nan))[:, None]


def _standardized(sample: WeightedSample, fit: Fit) -> Curves:
    return {
        (Estimand.TOTAL, (arm,)): _mean(_model(sample).predict(fit, arm, sample.target), sample.target)
        for arm in range(sample.prepared.person_time.arms)
    }


def _outcomes_and_weights(sample: WeightedSample) -> tuple[Floats, Floats]:
    """Both are 0 where the outcome is missing. The others' weights are divided by the chance that theirs is not."""
    cohort, weights = sample.prepared.cohort, np.zeros_like(sample.weights)
    assert cohort.values is not None
    for arm in range(len(cohort.arms)):
        seen = np.flatnonzero((cohort.arm == arm) & ~np.isnan(cohort.values))
        own = sample.weights[:, seen] * sample.treatment_weights[:, seen]
        weights[:, seen] = own * (1 + sample.odds(Status.CENSORED, arm, seen, own)(0, slice(None)))
    return np.nan_to_num(cohort.values), weights


def gformula(sample: WeightedSample) -> Curves:
    """The population's mean of the outcome model's predictions."""
    return _standardized(sample, sample.outcome_fit)


def ipw(sample: WeightedSample) -> Curves:
    """The weighted mean within each arm."""
    (values, weights), cohort = _outcomes_and_weights(sample), sample.prepared.cohort
    return {(Estimand.TOTAL, (arm,)): _mean(values, weights * (cohort.arm == arm)) for arm in range(len(cohort.arms))}


def weighted_gformula(sample: WeightedSample) -> Curves:
    """The g-formula on an outcome model that is fitted with the weights."""
    return _standardized(sample, _model(sample).fit(_outcomes_and_weights(sample)[1], sample.check_cancelled))


def aipw(sample: WeightedSample) -> Curves:
    """The mean over everyone of m + [in the arm, and seen]·W·(Y − m), with m the prediction."""
    (values, weights), cohort, curves = _outcomes_and_weights(sample), sample.prepared.cohort, Curves()
    for arm in range(len(cohort.arms)):
        predicted = _model(sample).predict(sample.outcome_fit, arm, sample.weights)
        correction = np.vecdot(values - predicted, weights * (cohort.arm == arm)) / sample.weights.sum(axis=1)
        curves[Estimand.TOTAL, (arm,)] = _mean(predicted, sample.weights) + correction[:, None]
    return curves
