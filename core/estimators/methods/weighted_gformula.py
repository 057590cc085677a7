"""The g-formula on an outcome model that is fitted with the inverse probability weights."""

from dataclasses import replace

from core.estimators.estimator import WEIGHT_MODELS, Curves, Estimator, Implementation
from core.estimators.fixed_time import standardized
from core.estimators.sample import WeightedSample
from core.estimators.weights.baseline import fixed_time_weights
from core.spec.estimands import Estimand
from core.spec.study_kinds import FIXED_TIME


def weighted_gformula(sample: WeightedSample) -> Curves:
    """The mean outcome had everyone been given a: the population's mean of the weighted fit's predictions.

    For everyone, the treated and the untreated, it is right if either the outcome's model or the weights are.
    Curves are (replicates, 1). See Robins and others (2007).
    """
    weights = replace(sample.retained, values=fixed_time_weights(sample))
    return standardized(sample, sample.study.models["outcome"].fit(weights, sample.check_cancelled))


ESTIMATOR = Estimator(
    name="weighted_gformula",
    title="weighted g-formula",
    description="the g-formula on an outcome model fitted with the weights",
    rank=60,
    implementations={FIXED_TIME: Implementation(weighted_gformula, (*WEIGHT_MODELS, "outcome"))},
    estimands=(Estimand.TOTAL,),
    is_doubly_robust=True,
)
