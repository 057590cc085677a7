"""What the user must be told about who is at risk when."""

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import Floats, InputError, Notice, counted, note, warning
from core.person_time.adherence import Adherence
from core.person_time.discretized import DiscretizedStudy
from core.person_time.grid import PersonTime
from core.spec.analysis import Analysis

_FEW_AT_RISK = 10


def check_arms(study: DiscretizedStudy) -> list[Notice]:
    """Strategies need no one in an arm at baseline."""
    if study.kind.has_follow_up:
        return [] if study.kind.has_strategies else _check_entry(study.cohort, study.person_time)
    for name, seen in zip(study.cohort.arms, study.person_time.uncensored, strict=True):
        if not seen.any():
            raise InputError(f"The outcome is missing for everyone in the arm '{name}'. Leave it out.", "outcome.value")
    return []


def _check_entry(cohort: Cohort, person_time: PersonTime) -> list[Notice]:
    grid, notices = person_time.grid, []
    late = cohort.late_entrants
    if late:
        text = (
            f"Entry is delayed for {counted(late, 'person', 'people')}. It is assumed to be independent of the outcome."
        )
        text += (
            " The g-formula and the treatment model describe the people who entered, who may be healthier than those "
            "at time 0; if they are, the g-formula's risks are lower than weighting's."
        )
        notices.append(note("delayed_entry", text))
    if missed := int(
        ((person_time.entry > grid.intervals) & (cohort.entry <= np.minimum(cohort.time, grid.horizon))).sum()
    ):
        text = f"No time at risk is counted for {counted(missed, 'person', 'people')} who left before an interval began"
        notices.append(note("between_intervals", f"{text} after their entry. Shorter intervals would keep more."))

    events = person_time.exits[:, :, Status.COMPETING :].sum(axis=2)
    for arm, at_risk, happening in zip(cohort.arms, person_time.uncensored, events, strict=True):
        most_to_come = np.maximum.accumulate(at_risk[::-1])[::-1]
        if late and not at_risk.any():
            problem = f"No one in the arm '{arm}' is at risk through an interval before the horizon."
            raise InputError(f"{problem} Choose shorter intervals or a later horizon.", "follow_up.horizon")
        if len(empty := np.flatnonzero((at_risk == 0) & (most_to_come > 0))):
            text = (
                f"No one in the arm '{arm}' is at risk in {counted(len(empty), 'interval')} between "
                f"{grid.times[empty[0]]:g} and {grid.times[empty[-1] + 1]:g}. Weighting counts no events there, and "
                "the g-formula extrapolates. If everyone enters late, count time from a later point."
            )
            notices.append(warning("empty_risk_set", text))
        if len(thin := np.flatnonzero((happening > 0) & (at_risk < _FEW_AT_RISK) & (most_to_come > 2 * at_risk))):
            text = (
                f"In the arm '{arm}', an event by time {grid.times[thin[0] + 1]:g} falls among only {at_risk[thin[0]]} "
                "at risk, and weighs heavily on the whole curve. Count time from a point by which more have entered."
            )
            notices.append(warning("thin_risk_set", text))
    return notices


def check_trimming(cohort: Cohort, retained: Floats) -> None:
    for name, left in zip(cohort.arms, np.bincount(cohort.arm, retained), strict=True):
        if not left:
            problem = f"No one in the arm '{name}' has a propensity score in this range."
            raise InputError(f"{problem} Widen it, or clear it.", "estimate.trim")


def short_arms(study: DiscretizedStudy) -> list[Notice]:
    return [
        warning(
            "arm_runs_out",
            f"No one in the arm '{arm}' is left in the intervals past "
            f"{study.grid.times[len(np.trim_zeros(at_risk, 'b'))]:g}. There the g-formula extrapolates, and "
            "weighting gives no risk unless the last person had an event.",
        )
        for arm, at_risk in zip(study.cohort.arms, study.person_time.uncensored, strict=True)
        if not at_risk[-1]
    ]


def short_strategies(adherence: Adherence) -> list[Notice]:
    notices, times = [], adherence.person_time.grid.times
    for name, counts in zip(adherence.rules, adherence.person_time.uncensored, strict=True):
        if counts[-1] >= _FEW_AT_RISK:
            continue
        few, none = (times[np.count_nonzero(counts >= least)] for least in (_FEW_AT_RISK, 1))
        text = (
            f"Fewer than {_FEW_AT_RISK} people follow the strategy '{name}' past time {few:g}"
            + (f", and no one past {none:g}" if not counts[-1] else "")
            + ". There weighting rests on few or gives no risk, and the g-formula on its models alone. Choose a "
            "strategy nearer to practice, or an earlier horizon."
        )
        if not counts[0]:
            text = f"No one follows the strategy '{name}', even in the first interval. Its risks by the g-formula are "
            text += "pure extrapolation, and can be far off. Change it, for example to start after time 0."
        notices.append(warning("few_followers", text))
    return notices


def check_population(cohort: Cohort, analysis: Analysis) -> None:
    settings = analysis.estimate
    if (refusal := analysis.kind.refusals.get("population")) and (settings.trim or settings.population != "everyone"):
        raise InputError(refusal, "estimate.trim" if settings.trim else "estimate.population")
    if settings.population != "everyone" and len(cohort.arms) > 2:
        problem = f"The population '{settings.population}' is defined for two arms, and there are {len(cohort.arms)}."
        raise InputError(f"{problem} Compare two at a time, or choose everyone.", "estimate.population")


def check_two_arms(study: DiscretizedStudy, analysis: Analysis) -> None:
    """For what needs a single propensity score."""
    uses = {"estimate.balance": analysis.estimate.balance != "weights", "models": study.specification.uses_propensity}
    for key in (key for key, is_used in uses.items() if is_used and len(study.cohort.arms) > 2):
        problem = (
            f"Matching, stratifying and adjusting on the score take two arms, and there are {len(study.cohort.arms)}."
        )
        raise InputError(f"{problem} Compare two at a time.", key)
