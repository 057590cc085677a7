"""The log-rank test and Gray's test, across all arms. Both take a tally whose first axis is the arm."""

import numpy as np

from core.common.arrays import Floats, running_total, share
from core.estimators.aalen_johansen import EventTable
from core.hazard_ratios.limits import chi_square_test


def log_rank(event_table: EventTable, outcomes: Floats) -> tuple[float, int, float]:
    """Of equal cause-specific hazards (Mantel 1966): each arm's Σₜ (dₐ − d·nₐ / n), with the hypergeometric variance.

    `outcomes` are (arms, times).
    """
    at_risk, events = event_table.at_risk.sum(axis=0), outcomes.sum(axis=0)
    shares = event_table.at_risk / at_risk
    spread = events * share(at_risk - events, at_risk - 1)
    covariance = np.diag(shares @ spread) - (shares * spread) @ shares.T
    return chi_square_test((outcomes - shares * events).sum(axis=1), covariance)


def gray(event_table: EventTable, outcomes: Floats) -> tuple[float, int, float]:
    """Of equal cumulative incidence (Gray 1988, unweighted). Ties are corrected for as in R's cmprsk."""
    at_risk, before, events = event_table.at_risk, event_table.survival_before, outcomes.sum(axis=0)
    others = event_table.event + event_table.competing - outcomes
    uncensored = share(at_risk, before)  # how many would be at risk had no one had an event
    everyone = uncensored.sum(axis=0)
    kept = uncensored * (1 - running_total(event_table.steps(outcomes))[:, :-1])
    score = (outcomes - events * kept / kept.sum(axis=0)).sum(axis=1)

    pooled_steps = events / everyone
    pooled_free = 1 - running_total(pooled_steps)
    pooled_hazard = share(pooled_steps, pooled_free[:-1])
    covariance = np.zeros((len(score), len(score)))
    for arm in range(len(score)):
        # An event in this arm moves each score at once, and through the risk sets of all later times.
        at_once = uncensored * ((np.arange(len(score)) == arm)[:, None] - uncensored[arm] / everyone)
        so_far = (at_once * pooled_hazard).cumsum(axis=1)
        later, lift = so_far[:, -1:] - so_far, share(pooled_free[1:], event_table.survival[arm])
        own_ties = 1 - share((events - 1).clip(0), everyone * before[arm] - 1)
        other_ties = 1 - share((others[arm] - 1).clip(0), at_risk[arm] - 1)
        for effect, variance in (
            (at_once + (1 - lift) * later, own_ties * share(pooled_steps, uncensored[arm])),
            (lift * later, other_ties * share(others[arm], uncensored[arm] ** 2)),
        ):
            covariance += (effect * variance) @ effect.T
    return chi_square_test(score, covariance)
