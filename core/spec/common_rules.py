"""The usual strategies as expressions, so that no one has to write them."""

from dataclasses import dataclass

from core.common import label
from core.spec.analysis_tables import Level
from core.spec.expressions.formula import TIME
from core.spec.expressions.syntax import as_literal, quote_name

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

    def start_once(self, condition: Condition) -> tuple[str, str]:
        is_on = f"lag({quote_name(self.treatment)}) == {as_literal(self.active)}"
        if self.active == 0:  # as every lag is in the first interval
            is_on = f"({is_on} and {TIME} > 0)"
        return f"start once {condition.words}", self._where(f"{condition.expression} or {is_on}")

    def only_while(self, condition: Condition) -> tuple[str, str]:
        return f"only while {condition.words}", self._where(condition.expression)

    def _where(self, condition: str) -> str:
        return f"where({condition}, {as_literal(self.active)}, {as_literal(self.reference)})"
