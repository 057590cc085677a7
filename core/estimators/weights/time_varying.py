"""Inverse probability weighting with covariates that change (Young and others 2020; Stensrud and others 2021).

As in `weighting`, but every hazard is that of a person's own history. Under a strategy, people count until they
depart from it, with w = 1 / Π_{j≤k} P(own treatment in j).
"""

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Flags, Floats, Ints, share
from core.common.lazy import lazy
from core.estimators.population import truncated
from core.estimators.sample import Curves, WeightedSample
from core.estimators.weights.baseline import Sums
from core.person_time.person_periods import CONTINUES
from core.spec.estimands import Estimand, separable_strategies
from core.spec.specification import covariate_model


class RowWeights:
    """For one replicate, by row of the timeline."""

    def __init__(self, sample: WeightedSample) -> None:
        self._sample, self._course = sample, sample.prepared.course
        self._periods = self._course.periods
        (weights,) = sample.weights
        self.draws: Floats = weights[self._periods.person]

    @lazy
    def censoring(self) -> Floats:
        if not self._course.models.keys() & {"censoring", "dropout"}:
            return np.ones(len(self._periods))
        return self._periods.products(1 / self._probabilities("censoring"), 1 / self._probabilities("dropout"))

    @lazy
    def competing(self) -> Floats:
        return self._periods.products(1 / self._probabilities("competing"))

    def treatment(self, strategy: int) -> Floats:
        rules = [*self._course.following.rules.values()]
        return np.ones(len(self._periods)) if rules and rules[strategy] is None else self._treatment

    def untruncated(self, strategy: int) -> Floats:
        """W: what one draw of a person counts for, and 0 where they are censored or under another strategy."""
        counts = self._course.following.rows[strategy] & self._is_counted
        return np.where(counts, self.treatment(strategy) * self.censoring, 0)

    def total(self, strategy: int) -> Floats:
        """Under a strategy, truncation is among each interval's followers."""
        weights, percentiles = self.untruncated(strategy), self._sample.prepared.settings.truncate
        for rows in self._periods.spans if percentiles and self._periods.is_sustained else ():
            if len(own := rows.start + np.flatnonzero(weights[rows])):
                weights[own] = truncated(weights[None, own], self.draws[None, own], percentiles)[0]
        return weights

    def stabilizers(self, strategy: int) -> Floats:
        """By interval, the crude chances so far of keeping to it, of being uncensored, and of no competing event."""
        periods, sample = self._periods, self._sample
        follows = self._course.following.rows[strategy] & (self.draws > 0)
        eligible = periods.by_interval(periods.until_now(follows) & (self.draws > 0))
        following, uncensored, spared, surviving = (
            periods.by_interval(follows & (periods.ending >= step)) for step in (*Status, CONTINUES)
        )
        seen_again = share(eligible, np.append(eligible[0], surviving[:-1]))
        steps = share(following, eligible), seen_again * share(uncensored, following), share(spared, uncensored)
        return np.asarray(np.cumprod(steps, axis=1) * [[sample.weights.sum() / sample.target.sum()], [1], [1]])

    def sums(self, weights: Floats) -> Sums:
        cells = np.bincount(self._cells, weights, (CONTINUES + 1) * self._periods.grid.intervals).astype(np.float64)
        by_ending = cells.reshape(1, -1, CONTINUES + 1)
        return Sums(by_ending[..., Status.COMPETING], by_ending[..., Status.EVENT], by_ending[..., CONTINUES])

    def borrowing(self, own: int, other: int) -> Floats:
        """The product of each chance in `other` over that in `own`, for the competing event and its covariates."""
        names = [covariate_model(name) for name, side in self._course.components.items() if side == "competing"]
        ratios, has_weight = np.ones(len(self._periods)), self._course.following.rows[own] & self._is_counted
        for name in filter(self._course.models.__contains__, ["competing", *names]):
            fit = self._sample.row_fit(name)
            ratios *= fit.model.probabilities_under(fit, other, has_weight) / np.where(
                has_weight, self._probabilities(name), 1
            )
        return self._periods.products(ratios)

    @lazy
    def _treatment(self) -> Floats:
        if self._periods.is_sustained:
            return self._periods.products(1 / self._probabilities("treatment"))
        return np.asarray(self._sample.treatment_weights[0, self._periods.person])

    @lazy
    def _is_counted(self) -> Flags:
        return np.asarray((self.draws > 0) & (self._periods.ending != Status.CENSORED))

    @lazy
    def _cells(self) -> Ints:
        return np.asarray((CONTINUES + 1) * self._periods.interval + self._periods.ending)

    def _probabilities(self, name: str) -> Floats:
        if name not in self._course.models:
            return np.ones(len(self._periods))
        return self._course.models[name].own_probabilities(self._sample.row_fit(name))


def ipw(sample: WeightedSample) -> Curves:
    course, rows, curves = sample.prepared.course, RowWeights(sample), Curves()
    count = course.following.person_time.arms
    for strategy in range(count):
        weights = rows.draws * rows.total(strategy)
        sums, direct = rows.sums(weights), rows.sums(np.where(weights == 0, 0, weights * rows.competing))
        direct = Sums(np.zeros_like(direct.event), direct.event, direct.surviving)
        curves[Estimand.TOTAL, (strategy,)] = curves[Estimand.SEPARABLE, (strategy,) * 2] = sums.incidence(sums.event)
        curves[Estimand.TOTAL_COMPETING, (strategy,)] = sums.incidence(sums.competing)
        curves[Estimand.COMPOSITE, (strategy,)] = sums.incidence(sums.competing + sums.event)
        curves[Estimand.DIRECT, (strategy,)] = direct.incidence(direct.event)
        for a, b in separable_strategies(count) if course.is_separable else ():
            if a == strategy != b:
                curves[Estimand.SEPARABLE, (a, b)] = sums.incidence(rows.sums(weights * rows.borrowing(a, b)).event)
    return curves
