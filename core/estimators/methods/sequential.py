"""Sequential regression: a doubly robust estimator where covariates change, which simulates none of them."""

import numpy as np

from core.cohort.histories import Status
from core.common import Floats, Ints, share
from core.estimators.estimator import OF_GROUPS, TOTALS, WEIGHT_MODELS, Curves, Estimator, Implementation
from core.estimators.sample import WeightedSample, once_per_sample
from core.estimators.weights.time_varying import TimeVaryingWeights
from core.models.sequential import regress
from core.person_time.person_periods import CONTINUES
from core.spec.estimands import Estimand
from core.spec.study_kinds import STRATEGIES, TIME_VARYING

_OUTCOMES = {Estimand.TOTAL: Status.EVENT, Estimand.TOTAL_COMPETING: Status.COMPETING, Estimand.DIRECT: Status.EVENT}


def sequential(sample: WeightedSample) -> Curves:
    """The risk by t had everyone followed a strategy: the mean of Q₁, where Qₖ = E(Yₖ + (1 − Dₖ − Yₖ)·Qₖ₊₁ | history).

    Qₜ₊₁ = 0. Each Qₖ is a logistic regression among those who have followed so far, weighted by Wₖ, so its residuals'
    weighted sum is 0 and the efficient influence function needs no further correction. It is right if either the
    regressions or the weights are. For the direct effect, Vₖ replaces Wₖ, among those with no competing event.

    Curves are (1, intervals). Each time is estimated on its own, so one can fall. See Bang and Robins (2005).
    """
    total = sample.target.sum() or np.nan
    curves = {key: (terms @ sample.weights[0])[None] / total for key, terms in _terms(sample).items()}
    for arm in range(sample.study.arms):
        curves[Estimand.COMPOSITE, (arm,)] = np.add(*(curves[estimand, (arm,)] for estimand in TOTALS))
    return curves


def sequential_terms(sample: WeightedSample, people: Ints) -> Curves:
    return {key: terms[:, people] for key, terms in _terms(sample).items()}


@once_per_sample
def _terms(sample: WeightedSample) -> Curves:
    estimands = [*TOTALS, *([Estimand.DIRECT] if sample.study.person_time.has_competing_events else [])]
    weights = [TimeVaryingWeights(sample, arm) for arm in range(sample.study.arms)]
    return {(estimand, (own.arm,)): _backwards(sample, own, estimand) for own in weights for estimand in estimands}


def _backwards(sample: WeightedSample, following: TimeVaryingWeights, estimand: Estimand) -> Floats:
    """Q₁ + Σₖ Wₖ·(the pseudo-outcome − Qₖ), as (times, people). An interval's people are the first so many."""
    study, periods = sample.study, sample.study.person_periods
    could_follow, counted, staying = following.for_regressions(estimand is Estimand.DIRECT)
    case_weights, intervals = sample.weights[0, periods.people], periods.grid.intervals
    columns = np.vstack([study.history_columns, study.asked_columns[following.arm]])
    predicted, terms = np.zeros((2, intervals, len(periods.people)))
    predicted[len(periods.spans) :] = np.nan  # no one is left by then
    for k, span in reversed(list(enumerate(periods.spans))):
        sample.check_cancelled()
        who = np.flatnonzero(could_follow[span])
        rows, later = span.start + who, predicted[k + 1 :, who]
        if len(later) and periods.drops_out[rows].any():
            expected = regress(columns[:, rows], later, staying[rows] * case_weights[who])
            terms[k + 1 :, who] += np.where(staying[rows] != 0, staying[rows] * (later - expected), 0)
            later = expected
        happens, goes_on = periods.ending[rows] == _OUTCOMES[estimand], periods.ending[rows] == CONTINUES
        outcomes = happens + np.vstack([np.zeros(len(who)), np.where(goes_on, later, 0)])
        predicted[k:, who] = fitted = regress(columns[:, rows], outcomes, counted[rows] * case_weights[who])
        terms[k:, who] += np.where(counted[rows] != 0, counted[rows] * (outcomes - fitted), 0)
    in_target = share(sample.target[0], sample.weights[0])
    return np.asarray((terms + predicted * in_target[periods.people])[:, np.argsort(periods.people)])


_IMPLEMENTATION = Implementation(sequential, (*WEIGHT_MODELS, "competing"), terms=sequential_terms)
ESTIMATOR = Estimator(
    name="sequential",
    title="sequential regression",
    description="sequential logistic regressions on the covariates and their last values, weighted so as to be doubly "
    "robust",
    rank=57,
    implementations=dict.fromkeys((TIME_VARYING, STRATEGIES), _IMPLEMENTATION),
    estimands=(*TOTALS, Estimand.COMPOSITE, Estimand.DIRECT),
    populations=OF_GROUPS,
    is_doubly_robust=True,
)
