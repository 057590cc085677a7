"""The crude results' variances in a weighted, clustered or stratified sample, from each person's influence."""

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import Flags, Floats, Ints, running_total, share
from core.common.progress import uncancelled
from core.estimators.aalen_johansen import EventTable
from core.hazard_ratios.limits import chi_square_test
from core.models.regression.partial_likelihood import PartialLikelihood
from core.person_time.exact_times import ExactTimes

_MORE_TIMES = 50  # for the limits of the median


def robust_errors(
    follow_up: ExactTimes, weights: Floats, counts: EventTable, sandwich: Sandwich, wanted: Ints
) -> Floats:
    """Those of the risks of the event, the competing event and either, as (3, times): the infinitesimal jackknife.

    A person's part of F(t) is w·Σ_{s≤t} [S(s−)·dM(s) / n(s) − (F(t) − F(s))·dM_both(s) / (n(s) − d(s))], with dM their
    residual of that cause. It is exact at the `wanted` places among the times and some more, and interpolated between.
    """
    if not (size := len(counts.times)):
        return np.zeros((3, 0))
    own, both = np.array([counts.event, counts.competing]), counts.event + counts.competing
    risks, at_once = counts.steps(own).cumsum(axis=1), share(counts.survival_before, counts.at_risk)
    left = np.where(counts.at_risk - both > 1e-9 * counts.at_risk, counts.at_risk - both, 0)
    later = share(np.ones(size), left)
    # For the two causes and then for what F(t) multiplies: what is expected of those at risk, and what was seen.
    expected = running_total(np.vstack([at_once * own + risks * later * both, later * both]) / counts.at_risk)
    first, end = (np.searchsorted(counts.times, each, "right") for each in (follow_up.after, follow_up.until))
    last, causes = (end - 1).clip(0), follow_up.status == np.array([[Status.EVENT], [Status.COMPETING]])
    seen = causes.any(axis=0) * np.vstack([causes * at_once[last] + (risks * later)[:, last], later[last]])
    places, errors = np.union1d(wanted.clip(0), np.linspace(0, size - 1, _MORE_TIMES).astype(np.intp)), []
    for place in places:
        exposed = expected[:, np.minimum(end, place + 1)] - expected[:, np.minimum(first, place + 1)]
        residuals = seen * (last <= place) - exposed
        covariance = sandwich.covariance(weights * (residuals[:2] - risks[:, [place]] * residuals[2]))
        errors.append(np.sqrt(np.array([*np.diag(covariance), covariance.sum()]).clip(0)))
    return np.array([np.interp(np.arange(size), places, each) for each in np.transpose(errors)])


def robust_log_rank(
    follow_up: ExactTimes, has_event: Flags, arms: int, weights: Floats, sandwich: Sandwich
) -> tuple[float, int, float]:
    """The weighted log-rank score over the sandwich variance of its residuals (Lin and Wei 1989)."""
    if not has_event.any():
        return np.nan, 0, np.nan
    columns = (follow_up.arm == np.arange(1, arms)[:, None]).astype(np.float64)
    likelihood = PartialLikelihood(follow_up, has_event, columns, weights[None], "breslow", uncancelled)
    residuals = likelihood.score_residuals(likelihood.terms(np.zeros((1, arms - 1)), np.zeros(1, np.intp)))
    return chi_square_test(residuals.sum(axis=1), sandwich.covariance(residuals))
