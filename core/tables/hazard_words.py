"""Names, units and cautions for hazards, and for the estimands that condition on survival."""

import math
from dataclasses import dataclass
from typing import Self

from core.hazard_ratios.records import HazardRatioResults, RatioModel
from core.results.counterfactual_hazards import Hazard
from core.results.names import Names

NO_LONGER_ALIKE = (
    "A hazard ratio compares only those still event-free, and a treatment that does anything leaves different people "
    "behind in each arm, so later periods compare groups that are no longer alike, even in a trial."
)
HAZARD_TITLES = {
    Hazard.CAUSE_SPECIFIC: "Cause-specific",
    Hazard.SUBDISTRIBUTION: "Subdistribution",
    Hazard.ELIMINATION: "Under elimination",
}


def model_title(computed: HazardRatioResults, model: RatioModel) -> str:
    if model is RatioModel.MARGINAL:
        return "marginal structural"
    adjusted = "adjusted" if computed.adjusted_for[model] else "unadjusted"
    family = "Fine–Gray" if model is RatioModel.FINE_GRAY else "Cox"
    return f"{family}, {computed.balanced_by if model is RatioModel.WEIGHTED else adjusted}"


def among_whom(hazard: Hazard, names: Names) -> str:
    return {
        Hazard.CAUSE_SPECIFIC: "among those free of both events",
        Hazard.SUBDISTRIBUTION: f"among all without {names.event}, also after {names.competing}",
        Hazard.ELIMINATION: f"had {names.competing} been eliminated",
    }[hazard]


def conditional_caution(names: Names) -> str:
    return (
        f"This is not a causal contrast: the treatment can change who escapes {names.competing}, so the arms' risks "
        "are about different people."
    )


def survivor_caution(names: Names) -> str:
    return (
        f"This effect is about those who would escape {names.competing} under either arm. No one can tell who they "
        "are, and they change with time, so the data give only bounds. Monotonicity, which cannot be checked, says "
        f"that the treatment never brings on {names.competing} in one person while it prevents it in another."
    )


@dataclass(frozen=True)
class RateUnit:
    factor: float
    title: str

    @classmethod
    def of(cls, computed: HazardRatioResults, names: Names) -> Self:
        whole = computed.periods[-1]
        return cls.suiting(sum(whole.person_time), sum(whole.events["event"]), names)

    @classmethod
    def suiting(cls, person_time: float, events: int, names: Names) -> Self:
        """Per 100, or per as many more as make the overall rate of the event at least 1."""
        time_per_event = person_time / max(events, 1)
        factor = 10.0 ** math.ceil(math.log10(max(time_per_event, 100)))
        return cls(factor, f"per {factor:,.0f} {f'person-{names.unit}' if names.unit else 'units of person-time'}")
