"""The names of curves and of the populations that they are about, and which curves are compared."""

from enum import StrEnum
from typing import Literal, NamedTuple

from core.common import Floats

# The arm given to everyone or, for a separable effect, the arms of the components that act on the event and on
# the competing event. Arms are numbered from 0, the reference.
Strategy = tuple[int, ...]

PopulationName = Literal["everyone", "treated", "untreated", "overlap", "matching", "entropy"]
BY_ARM: dict[PopulationName, int] = {"untreated": 0, "treated": 1}
TILTED: tuple[PopulationName, ...] = ("overlap", "matching", "entropy")


class Estimand(StrEnum):
    TOTAL = "total"
    TOTAL_COMPETING = "total_competing"
    COMPOSITE = "composite"
    DIRECT = "direct"
    SEPARABLE = "separable"
    SEPARABLE_DIRECT = "separable_direct"
    SEPARABLE_INDIRECT = "separable_indirect"
    COMPLIER = "complier"
    COMPLIER_COMPETING = "complier_competing"
    # These follow from the two total risks: see `core.inference.derived`.
    CONDITIONAL = "conditional"
    SURVIVOR_LOWER = "survivor_lower_bound"
    SURVIVOR_UPPER = "survivor_upper_bound"
    MONOTONE_LOWER = "survivor_monotone_lower_bound"
    MONOTONE_UPPER = "survivor_monotone_upper_bound"


COMPLIERS = Estimand.COMPLIER, Estimand.COMPLIER_COMPETING
# The effects that leave the competing event as it would be, each with that on the competing event itself.
ON_COMPETING = {Estimand.TOTAL: Estimand.TOTAL_COMPETING, Estimand.COMPLIER: Estimand.COMPLIER_COMPETING}

# By estimator's name, estimand and strategy: risks as (replicates, grid times from 0). An estimator in
# continuous time also has their exact areas, under its `area_name`, and any may have parts under a `part_name`.
Risks = dict[tuple[str, Estimand, Strategy], Floats]


def part_name(estimator: str, part: str) -> str:
    """Under which further quantities go through replicates, imputations and projects: as the total of each place."""
    return f"{estimator}: {part}"


def is_a_part(key: tuple[str, Estimand, Strategy]) -> bool:
    return ": " in key[0]


def is_a_share(key: tuple[str, Estimand, Strategy]) -> bool:
    """Whether a risk under this key lies between 0 and 1, or nearly. A ratio of differences need not."""
    return not is_a_part(key) and key[1] not in COMPLIERS


class Comparison(NamedTuple):
    """A strategy's own risk, or its contrast with another's."""

    estimand: Estimand
    strategy: Strategy
    versus: Strategy = ()

    @property
    def curve_estimand(self) -> Estimand:
        return Estimand.SEPARABLE if len(self.strategy) == 2 else self.estimand

    @property
    def sides(self) -> tuple["Comparison", "Comparison"]:
        """The two risks that a contrast compares."""
        return Comparison(self.curve_estimand, self.strategy), Comparison(self.curve_estimand, self.versus)


def separable_strategies(arms: int) -> list[tuple[int, int]]:
    """Components are mixed between an active arm and the reference, never between two active arms."""
    return [(0, 0), *(pair for active in range(1, arms) for pair in ((active, 0), (0, active), (active, active)))]


def separable_contrasts(active: int) -> list[Comparison]:
    """The two ways to split a total effect: each direct effect is followed by the indirect one that completes it."""
    return [
        Comparison(Estimand.SEPARABLE_DIRECT, (active, 0), (0, 0)),
        Comparison(Estimand.SEPARABLE_INDIRECT, (active, active), (active, 0)),
        Comparison(Estimand.SEPARABLE_DIRECT, (active, active), (0, active)),
        Comparison(Estimand.SEPARABLE_INDIRECT, (0, active), (0, 0)),
    ]


def comparisons(estimand: Estimand, arms: int) -> list[Comparison]:
    """Every risk and contrast that the curves of one estimand give."""
    if estimand is Estimand.SEPARABLE:
        risks = [Comparison(estimand, strategy) for strategy in separable_strategies(arms)]
        return risks + [contrast for active in range(1, arms) for contrast in separable_contrasts(active)]
    risks = [Comparison(estimand, (arm,)) for arm in range(arms)]
    return risks + [Comparison(estimand, (active,), (0,)) for active in range(1, arms)]
