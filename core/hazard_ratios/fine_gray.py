"""Fine and Gray's (1999) model of the subdistribution hazard, as R's cmprsk fits it, but in linear time."""

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import SampleDesign
from core.common import CancelCheck, Flags, Floats, running_total
from core.hazard_ratios.cox import CoxFit
from core.person_time.exact_times import ExactTimes, RiskSets


class _KeptRiskSets(RiskSets):
    """Someone with the other event at s stays in them, weighted by G(t−) / G(s−), the chance of not being censored."""

    def __init__(self, follow_up: ExactTimes, is_kept: Flags, weights: Floats) -> None:
        super().__init__(follow_up, np.unique(follow_up.until))
        self.at_risk = super().gather(weights)
        self.censoring = self.leaving(weights * (follow_up.status == Status.CENSORED)) / self.at_risk
        self.uncensored = np.append(1, np.cumprod(1 - self.censoring)[:-1])
        self.last = np.searchsorted(self.times, follow_up.until)
        self._scale = is_kept / self.uncensored[self.last]

    def kept(self, values: Floats) -> Floats:
        """By time: the sum of values / G(s−) over those who had the other event before it."""
        return running_total(self.leaving(values * self._scale))[..., :-1]

    def to_come(self, steps: Floats) -> Floats:
        """By time, and once more after the last: the sum of G(t−)·steps from it on."""
        return running_total((steps * self.uncensored)[..., ::-1])[..., ::-1]

    def gather(self, values: Floats) -> Floats:
        return np.asarray(super().gather(values) + self.uncensored * self.kept(values))

    def spread(self, steps: Floats) -> Floats:
        return np.asarray(super().spread(steps) + self._scale * self.to_come(steps).take(self.last + 1, axis=-1))


class FineGrayFit(CoxFit):
    """Proportional subdistribution hazards, −d log(1 − risk) / dt = λ₀(t)·exp(βx) (Fine and Gray 1999).

    It is Cox's partial likelihood on risk sets that keep those with the other event. The variance is a sandwich.
    """

    ties = "breslow"

    def __init__(
        self,
        follow_up: ExactTimes,
        cause: Status,
        arms: int,
        covariates: Floats,
        weights: Floats,
        design: SampleDesign,
        check_cancelled: CancelCheck,
    ) -> None:
        self._sampling = weights[follow_up.people]
        self._sets = _KeptRiskSets(follow_up, ~np.isin(follow_up.status, [cause, Status.CENSORED]), self._sampling)
        super().__init__(follow_up, cause, arms, covariates, weights, design, check_cancelled)

    def _risk_sets(self) -> RiskSets:
        return self._sets

    def _influences(self) -> Floats:
        """With each person's effect on the score through the estimate of G: the paper's ψ."""
        sets, likelihood, terms = self._sets, self._likelihood, self._terms
        hazards, relative = terms.hazards[0], terms.weights[0] * terms.relative[0]
        later, later_means = (
            sets.to_come(likelihood.by_moment.sum(steps))[..., :-1] for steps in (hazards, hazards * terms.means[0])
        )
        effect = (sets.kept(relative * likelihood.columns) * later - sets.kept(relative) * later_means) / sets.at_risk
        is_censored = self._follow_up.status == Status.CENSORED
        through_censoring = is_censored * effect[:, sets.last] - (effect * sets.censoring).cumsum(axis=1)[:, sets.last]
        return np.asarray(super()._influences() + self._sampling * through_censoring)
