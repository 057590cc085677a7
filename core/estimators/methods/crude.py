"""The Aalen–Johansen estimator, by arm and in continuous time. It adjusts for nothing."""

import numpy as np

from core.estimators.aalen_johansen import EventTable, unobserved
from core.estimators.estimator import TOTALS, Curves, Estimator, Implementation
from core.estimators.sample import WeightedSample
from core.person_time.exact_times import on_grid
from core.spec.estimands import Estimand
from core.spec.study_kinds import POINT_TREATMENT, TIME_VARYING


def crude(sample: WeightedSample) -> Curves:
    """The risk that was seen in each arm, P(event by t | arm) (Aalen and Johansen 1978).

    It is Σ_{s≤t} S(s−)·d(s) / n(s), with d the events at s, n those at risk, and S the Kaplan–Meier estimate of being
    free of both events. Curves are (risks and areas, replicates, intervals). No one is trimmed.
    """
    everyone, curves = sample.study.exact_times, Curves()
    for arm in range(sample.study.person_time.arms):
        sample.check_cancelled()
        follow_up = everyone.take(everyone.arm == arm)
        weights = sample.drawn.values[:, follow_up.people]
        counts = EventTable.of(follow_up, weights)
        is_unknown = unobserved(follow_up, weights, counts)
        for estimand, outcomes in counts.outcomes.items():
            values = on_grid(counts.steps(outcomes), counts.times, everyone.grid)
            curves[estimand, (arm,)] = np.where(is_unknown, np.nan, values)
    return curves


ESTIMATOR = Estimator(
    name="crude",
    title="crude Aalen–Johansen",
    description="the Aalen–Johansen estimator in continuous time, without adjustment",
    rank=80,
    implementations=dict.fromkeys((POINT_TREATMENT, TIME_VARYING), Implementation(crude, ())),
    estimands=(*TOTALS, Estimand.COMPOSITE),
    is_continuous=True,
    is_adjusted=False,
)
