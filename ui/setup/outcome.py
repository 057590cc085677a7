"""Time, status, and the role of each status value."""

from collections.abc import Mapping

from PySide6.QtWidgets import QRadioButton

from core.analysis import Level
from core.histories import Status
from core.messages import InputError, listed
from core.suggestions import rival_times, suggest_roles, suggest_status, suggest_time, suggest_unit
from core.table import label
from ui.computation import Computation
from ui.document import Document
from ui.setup.section import Section
from ui.setup.value_grid import ValueGrid

_ROLES = {Status.EVENT: "event", Status.COMPETING: "competing", Status.CENSORED: "censored"}
_NO_ROLES: dict[str, object] = {**dict.fromkeys(_ROLES.values(), ()), "event_name": "", "competing_name": ""}


class OutcomeSection(Section):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("1  Outcome", document, computation)
        self.column_suggestion = self.add_message()
        self.time = self.add_choice("Follow-up time", lambda name: self._use_columns(time=name))
        self.add_message("outcome.time")
        self.status = self.add_choice("How it ended", lambda name: self._use_columns(status=name))
        self.roles = ValueGrid("Rows", [(key.capitalize(), QRadioButton) for key in _ROLES.values()])
        self.roles.clicked.connect(lambda level, index: self._assign({level: list(_ROLES)[index]}))
        self.add(self.roles)
        self.role_suggestion = self.add_message()
        self.add_message("outcome")
        self.add_field("Event name", "outcome.event_name", "optional, for sentences and figures")
        self.add_field("Competing name", "outcome.competing_name", "optional, such as: other death")

    def refresh(self) -> None:
        super().refresh()
        outcome = self.analysis.outcome
        self.offer_columns(self.time, outcome.time, lambda facts: facts.is_numeric or bool(facts.column.stray))
        self.offer_columns(self.status, outcome.status, lambda facts: bool(facts.counts))
        time = "" if outcome.time else suggest_time(self.facts)
        status = "" if outcome.status else suggest_status(self.facts)
        parts = [f"‘{time}’ is the follow-up time"] * bool(time) + [f"‘{status}’ says how it ended"] * bool(status)
        text = f"Suggested: {' and '.join(parts)}." if parts else ""
        self.column_suggestion.say(text, "hint", "Use", lambda: self._use_columns(time, status))

        if (rivals := rival_times(self.facts)) and not (outcome.time and outcome.status):
            self.column_suggestion.say(
                f"Several columns look like times: {listed(rivals, 4)}. Choose the one that belongs to the status. If "
                "each event has its own, first combine them under ‘Row filter and derived columns’, below."
            )

        counts, chosen = self._counts(), self._chosen()
        self.roles.display(counts, [[level for level in chosen if chosen[level] is role] for role in _ROLES])
        suggested = suggest_roles(outcome.status, counts, chosen)
        groups = {
            key: [label(level) for level in suggested if suggested[level] is role] for role, key in _ROLES.items()
        }
        parts = [f"{_some(levels)} as {key}" for key, levels in groups.items() if levels]
        self.role_suggestion.say(
            f"Suggested: {', '.join(parts)}." if parts else "", "hint", "Use", lambda: self._assign(suggested)
        )

    def open_roles(self) -> list[InputError]:
        open_values = [label(level) for level in self._counts() if level not in self._chosen()]
        if open_values and self.analysis.outcome.event and not self.computation.results:
            return [InputError(f"Give a role to {_some(open_values)}.", "outcome.status")]
        return []

    def _counts(self) -> Mapping[Level, int]:
        facts = self.facts.get(self.analysis.outcome.status)
        return facts.counts if facts else {}

    def _chosen(self) -> dict[Level, Status]:
        outcome = self.analysis.outcome
        facts = self.facts.get(outcome.status)
        return {level: role for role, key in _ROLES.items() if facts for level in facts.among(getattr(outcome, key))}

    def _use_columns(self, time: str = "", status: str = "") -> None:
        analysis = self.analysis
        if time and time != analysis.outcome.time:
            # A horizon in the old column's unit would mean something else.
            analysis = analysis.changed("outcome", time=time).changed("estimate", times=())
            analysis = analysis.changed("follow_up", horizon=None, width=None, unit=suggest_unit(time))
        if status and status != analysis.outcome.status:
            analysis = analysis.changed("outcome", status=status, **_NO_ROLES)
        self.document.revise("outcome columns", analysis)

    def _assign(self, roles: Mapping[Level, Status]) -> None:
        """Values that the row filter hides for now keep their roles."""
        facts = self.facts[self.analysis.outcome.status]
        settings: dict[str, object] = {}
        for role, key in _ROLES.items():
            kept = [
                level for level in getattr(self.analysis.outcome, key) if not set(facts.among([level])) & set(roles)
            ]
            settings[key] = facts.among(level for level in roles if roles[level] is role) + kept
        chosen = self._chosen()
        moves_event = any(
            (role is Status.EVENT) != (chosen.get(level) is Status.EVENT) for level, role in roles.items()
        )
        if moves_event and self.analysis.outcome.event:
            settings |= {"event_name": "", "competing_name": ""}  # they would now label another outcome
        if any(chosen.get(level) is not role for level, role in roles.items()):
            self.document.edit("status roles", "outcome", **settings)
        self.refresh()


def _some(values: list[str]) -> str:
    return listed([f"‘{value}’" for value in values]) if len(values) <= 2 else f"the other {len(values)} values"
