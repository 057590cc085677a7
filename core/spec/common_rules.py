"""The usual strategies as expressions, so that no one has to write them."""

import re
from dataclasses import dataclass

from core.common import label
from core.spec.analysis_tables import NATURAL, Level
from core.spec.expressions.formula import TIME
from core.spec.expressions.syntax import as_literal, quote_name
from core.spec.rules import TRIAL_TIME

RELATIONS = {"below": "<", "at most": "<=", "above": ">", "at least": ">=", "equal to": "=="}


@dataclass(frozen=True)
class Condition:
    column: str
    relation: str
    value: Level

    @property
    def expression(self) -> str:
        return f"{quote_name(self.column)} {RELATIONS[self.relation]} {as_literal(self.value)}"

    @property
    def words(self) -> str:
        return f"{self.column} is {self.relation.replace('equal to', '')} {label(self.value)}".replace("  ", " ")


@dataclass(frozen=True)
class CommonRules:
    """Each method gives a strategy's name and its rule."""

    treatment: str
    reference: Level
    active: Level

    def never(self) -> tuple[str, str]:
        return "never", as_literal(self.reference)

    def always(self) -> tuple[str, str]:
        return "always", as_literal(self.active)

    def never_start(self) -> tuple[str, str]:
        return "never start", as_literal(self.reference)

    def start_once(self, condition: Condition) -> tuple[str, str]:
        return f"start once {condition.words}", self._where(f"{condition.expression} or {self._is_on}")

    def start_within(self, time: float, unit: str = "") -> tuple[str, str]:
        """By that time at the latest, and then stay on."""
        is_off = f"not {self._is_on}" if self.active == 0 else f"{self._last} != {as_literal(self.active)}"
        is_open = f"{TRIAL_TIME} < {label(time)} and {is_off}"
        return f"start within {label(time)} {unit}".strip(), f"where({is_open}, {NATURAL}, {as_literal(self.active)})"

    def treat_for(self, time: float, unit: str = "") -> tuple[str, str]:
        rule = f"where({TRIAL_TIME} < {label(time)}, {as_literal(self.active)}, {NATURAL})"
        return f"treat for at least {label(time)} {unit}".strip(), rule

    def name_of(self, rule: str, unit: str) -> str:
        """If it is one of those two, so that a name never keeps a time that its rule has lost."""
        times = map(float, re.findall(rf"{TRIAL_TIME} ?< ?(\d+\.?\d*)", rule))
        made = (make(time, unit) for time in times for make in (self.start_within, self.treat_for))
        return next((name for name, own in made if own.replace(" ", "") == rule.replace(" ", "")), "")

    def intention_to_treat(self) -> dict[str, str]:
        first = {"do not start now": self.reference, "start now": self.active}
        return {name: f"where({TRIAL_TIME} == 0, {as_literal(arm)}, {NATURAL})" for name, arm in first.items()}

    def per_protocol(self) -> dict[str, str]:
        return dict([self.never(), self.always()])

    @property
    def not_treated_before(self) -> str:
        return f"cumsum({self._is_on}) == 0"

    @property
    def _last(self) -> str:
        return f"lag({quote_name(self.treatment)})"

    @property
    def _is_on(self) -> str:
        is_on = f"{self._last} == {as_literal(self.active)}"
        return f"({is_on} and {TIME} > 0)" if self.active == 0 else is_on  # as every lag is in the first interval

    def only_while(self, condition: Condition) -> tuple[str, str]:
        return f"only while {condition.words}", self._where(condition.expression)

    def _where(self, condition: str) -> str:
        return f"where({condition}, {as_literal(self.active)}, {as_literal(self.reference)})"
