"""The hazards, the treatment and an outcome at a fixed time, as cross-fitted ensembles (Chernozhukov and others 2018).

Each holds every person's predictions from the fits without their fold. Those do not change with the weights.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.histories import Status
from core.common import CancelCheck, Floats, Ints
from core.common.limits import check_memory
from core.models.adaptive.rows import hazard_cells, spread
from core.models.learned.cross_fitting import PLAIN, TREES, CrossFitting
from core.models.learned.ensemble import combine
from core.models.learned.trees import grow_trees
from core.models.model import Coefficient, Learning, Model, ModelFit, ModelRequest, Odds
from core.models.regression.hazard import HazardModel, hazard_domain
from core.models.regression.likelihoods import class_probabilities
from core.models.regression.outcome import OutcomeModel
from core.models.regression.terms import Domain
from core.models.regression.treatment import TreatmentModel
from core.person_time.grid import PersonTime

_LARGEST = 15.0  # log odds; a regression's run off to infinity for a level with no outcome in the other folds
_PERIODS = 10  # into which the trees cut time
_MOST_ROWS = 200_000
_HIGHEST_BOUND = 0.025


class _Learned:
    def __init__(self, request: ModelRequest, crossing: CrossFitting, plain: Model[Any], learning: Learning) -> None:
        self.request, self.profile = request, crossing.rank
        self._fit = plain.summary().model_copy(update={"learning": learning, "converged": True, "separated": False})

    def summary(self) -> ModelFit:
        return self._fit

    def coefficients(self) -> list[Coefficient]:
        return []


def _with_fallback(scores: dict[str, Floats], largest: float = _LARGEST) -> dict[str, Floats]:
    """The trees stand in where a regression cannot predict, as for a level that the other folds lack."""
    for own in scores.values():
        np.copyto(own, scores[TREES], where=np.isnan(own))
        own.clip(-largest, largest, out=own)
    return scores


def _mixed(scores: Mapping[str, Floats], learning: Learning) -> Floats:
    return np.asarray(sum(each.weight * scores[each.title] for each in learning.learners))


def _bound(people: int) -> float:
    """5 / (√n·log n), after Gruber and others (2022)."""
    return min(5 / (math.sqrt(people) * math.log(max(people, 2))), _HIGHEST_BOUND)


class LearnedHazard(_Learned):
    def __init__(
        self, request: ModelRequest, crossing: CrossFitting, baseline: Domain, person_time: PersonTime, status: Status
    ) -> None:
        regressions = crossing.regressions(request, lambda own: HazardModel(own, baseline, person_time, status))
        domain, arm = hazard_domain(baseline, person_time, status), person_time.arm
        cells, self._first = (
            hazard_cells(crossing.order, domain, person_time, status),
            person_time.grid.intervals - len(domain.starts),
        )
        shape = person_time.arms, len(domain.starts), len(person_time)
        check_memory(24 * math.prod(shape), "Learning a hazard", "Choose wider intervals.", "follow_up.width")
        scores: dict[str, Any] = {title: np.empty(shape, np.float32) for title in (*regressions, TREES)}
        response = cells.response.astype(np.intp)
        stands_for = np.array(cells.totals) / np.bincount(response, minlength=2).clip(1)
        starts = np.unique(np.quantile(cells.intervals[response == 1], np.arange(_PERIODS) / _PERIODS, method="lower"))
        period = (np.searchsorted(starts, np.arange(shape[1]), side="right") - 1).clip(0)
        rows = crossing.with_arm(cells.people, arm[cells.people], period[cells.intervals].astype(np.float64))
        is_factor, weights = np.array([*crossing.is_factor, True, False]), crossing.weights[cells.people]
        for fold, people in crossing.folds():
            others = crossing.fold[cells.people] != fold
            trees = grow_trees(rows[others], is_factor, cells.response[others], weights[others], 2, crossing.seed)
            fits = {title: crossing.fit_without(fold, model) for title, model in regressions.items()}
            for own in range(person_time.arms):
                crossing.check_cancelled()
                cases = np.vstack([crossing.with_arm(people, own, float(each)) for each in range(len(starts))])
                # Fewer rows without the outcome change only the intercept.
                by_period = trees(cases).reshape(len(starts), -1) + np.log(stands_for[1] / (stands_for[0] or 1e-9))
                scores[TREES][own][:, people] = by_period[period]
                for title, fit in fits.items():
                    odds = fit.odds(own, people, np.ones((1, len(people))))
                    with np.errstate(divide="ignore"):
                        scores[title][own][:, people] = np.log(
                            [odds(self._first + k, slice(None))[0] for k in range(shape[1])]
                        )
        seen = {
            title: own[arm[cells.people], cells.intervals, cells.people][None].astype(np.float64)
            for title, own in _with_fallback(scores).items()
        }
        learning = combine(seen, cells.response, stands_for[response] * weights, 2)
        self._odds = np.exp(_mixed(scores, learning))
        if status is Status.CENSORED:
            learning = learning.model_copy(update=self._keep_followed(domain, arm))
        super().__init__(request, crossing, regressions[PLAIN], learning)

    def _keep_followed(self, domain: Domain, arm: Ints) -> dict[str, float]:
        """No one's probability of remaining uncensored falls below the bound."""
        bound, everyone = _bound(len(arm)), np.arange(len(arm))
        weights, is_bounded = np.ones(self._odds[:, 0].shape), np.zeros(len(arm), bool)
        for k in range(self._odds.shape[1]):
            most = np.maximum(1 / (bound * weights) - 1, 0)
            is_bounded |= (self._odds[:, k] > most)[arm, everyone] & (k < domain.spans)
            self._odds[:, k] = np.minimum(self._odds[:, k], most)
            weights *= 1 + self._odds[:, k]
        return {"bound": bound, "bounded": int(is_bounded.sum())}

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Self:
        return self

    def odds(self, arm: int, people: Ints, weights: Floats) -> Odds:
        def in_interval(interval: int, who: slice) -> Floats:
            if interval < self._first:
                return np.zeros_like(weights[:, who])
            return np.tile(self._odds[arm, interval - self._first, people[who]].astype(np.float64), (len(weights), 1))

        return in_interval


class LearnedTreatment(_Learned):
    def __init__(self, request: ModelRequest, crossing: CrossFitting, domain: Domain) -> None:
        regressions = crossing.regressions(request, lambda own: TreatmentModel(own, domain))
        arm, arms, order = domain.cohort.arm, len(domain.cohort.arms), crossing.order
        scores = {title: np.empty((arms - 1, len(arm))) for title in (*regressions, TREES)}
        for fold, people in crossing.folds():
            others = _at_most(order[crossing.fold[order] != fold])
            response, is_factor = arm[others].astype(np.float64), np.array(crossing.is_factor)
            trees = grow_trees(
                crossing.features[others], is_factor, response, crossing.weights[others], arms, crossing.seed
            )
            scores[TREES][:, people] = trees(crossing.features[people])
            for title, model in regressions.items():
                logs = np.log(crossing.fit_without(fold, model)[0][:, people].clip(1e-300))
                scores[title][:, people] = logs[1:] - logs[0]
        seen = {title: own[:, order] for title, own in _with_fallback(scores).items()}
        learning = combine(seen, arm[order].astype(np.float64), crossing.weights[order], arms)
        # A small arm's scores are rightly small.
        bound = min(_bound(len(arm)), np.bincount(arm, crossing.weights).min() / len(arm) / 10)
        edges = [each for each in (crossing.trim[0], 1 - crossing.trim[1]) if each] if crossing.trim else []
        bound = min([bound, *(each / 100 for each in edges)])  # or it would save people from being trimmed
        free = class_probabilities(_mixed(scores, learning)[None])[0]
        bounded = int((free < bound).any(axis=0).sum()) if len(edges) < 2 else 0
        excess = (free - bound).clip(0)
        self._scores = bound + excess * (1 - arms * bound) / excess.sum(axis=0)
        learning = learning.model_copy(update={"bound": bound, "bounded": bounded})
        super().__init__(request, crossing, regressions[PLAIN], learning)

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Floats:
        return np.tile(self._scores, (len(weights.values), 1, 1))


class LearnedOutcome(_Learned):
    def __init__(self, request: ModelRequest, crossing: CrossFitting, domain: Domain, values: Floats) -> None:
        regressions = crossing.regressions(request, lambda own: OutcomeModel(own, domain, values))
        arm, classes = domain.cohort.arm, 2 if domain.cohort.outcome_type.is_risk else 0
        known = crossing.order[~np.isnan(values[crossing.order])]
        scores = {title: np.empty((len(domain.cohort.arms), len(arm))) for title in (*regressions, TREES)}
        for fold, people in crossing.folds():
            others = _at_most(known[crossing.fold[known] != fold])
            rows, is_factor = crossing.with_arm(others, arm[others]), np.array([*crossing.is_factor, True])
            trees = grow_trees(rows, is_factor, values[others], crossing.weights[others], classes, crossing.seed)
            fits = {title: crossing.fit_without(fold, model) for title, model in regressions.items()}
            for own in range(len(domain.cohort.arms)):
                scores[TREES][own, people] = trees(crossing.with_arm(people, own))[0]
                for title, fit in fits.items():
                    means = fit.means(own, np.ones((1, len(arm))))[0, people]
                    with np.errstate(divide="ignore"):
                        scores[title][own, people] = np.log(means / (1 - means)) if classes else means
        scores = _with_fallback(scores, _LARGEST if classes else np.inf)
        seen = {title: own[arm[known], known][None] for title, own in scores.items()}
        learning = combine(seen, values[known], crossing.weights[known], classes)
        self._means = 1 / (1 + np.exp(-_mixed(scores, learning))) if classes else _mixed(scores, learning)
        super().__init__(request, crossing, regressions[PLAIN], learning)

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Self:
        return self

    def means(self, arm: int, weights: Floats) -> Floats:
        return np.tile(self._means[arm], (len(weights), 1))


def _at_most(people: Ints) -> Ints:
    return people[spread(len(people), _MOST_ROWS)]


# By the class of the regression. Each takes the request, the cross-fitting, and then what that class takes.
LEARNED: dict[object, Callable[..., Model[Any]]] = {
    HazardModel: LearnedHazard,
    TreatmentModel: LearnedTreatment,
    OutcomeModel: LearnedOutcome,
}
