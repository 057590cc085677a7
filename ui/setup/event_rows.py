"""An indicator, a time and a role for each kind of event."""

from functools import partial

from PySide6.QtWidgets import QFrame, QToolButton

from core.cohort.histories import ROLES
from core.cohort.layout_suggestion import could_be_indicator
from core.cohort.overview import ColumnFacts
from core.common import Kind
from ui.document import Document
from ui.setup.section import offer_names
from ui.widgets import Choice, clear, column, row, text_label

_ROLE_NAMES = [(key.capitalize(), key) for key in ROLES.values()]


class _EventRow(QFrame):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.time, self.role = Choice(f"Time of {name}", "Its time…"), Choice(f"Role of {name}", "Its role…")
        self.remove = QToolButton(autoRaise=True)
        self.remove.setText("×")
        self.remove.setAccessibleName(f"Remove {name}")
        line = row(text_label(name), self.time, self.role, self.remove, spacing=4)
        for place, share in enumerate((2, 3, 3)):
            line.setStretch(place, share)
        self.setLayout(line)


class EventRows(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._list = document, column(spacing=4)
        self._facts: dict[str, ColumnFacts] = {}
        self.rows: dict[str, _EventRow] = {}
        self.new = Choice("Add a kind of event", "Add a kind of event, by its indicator…")
        self.new.chosen.connect(self._add)
        self.setLayout(column(self._list, self.new, spacing=4))

    def refresh(self, facts: dict[str, ColumnFacts]) -> None:
        self._facts, outcome = facts, self._document.analysis.outcome
        if list(outcome.indicators) != list(self.rows):
            clear(self._list)
            self.rows = {name: self._build_row(name) for name in outcome.indicators}
        times = [name for name in facts if facts[name].could_be_time]
        for name, line in self.rows.items():
            time = outcome.indicators[name]
            offer_names(line.time, times, time)
            line.role.offer(_ROLE_NAMES, next((key for key in ROLES.values() if name in getattr(outcome, key)), None))
        free = [name for name in facts if name not in outcome.indicators]
        indicators = [(name, name) for name in free if could_be_indicator(facts[name])]
        own_times = [(f"{name}, where it is not blank", name) for name in free if name in times and facts[name].missing]
        self.new.offer(indicators + own_times, None)

    def _build_row(self, name: str) -> _EventRow:
        line = _EventRow(name)
        line.time.chosen.connect(partial(self._store, name))
        line.role.chosen.connect(lambda role: self._store(name, self._document.analysis.outcome.indicators[name], role))
        line.remove.clicked.connect(lambda: self._store(name, None, "none"))
        self._list.addWidget(line)
        return line

    def _add(self, name: str) -> None:
        is_own_time = self._facts[name].column.kind is Kind.DATE or not could_be_indicator(self._facts[name])
        self._store(
            name, name if is_own_time else "", "competing" if self._document.analysis.outcome.event else "event"
        )

    def _store(self, name: str, time: str | None, role: str = "") -> None:
        outcome = self._document.analysis.outcome
        indicators = {each: when for each, when in (outcome.indicators | {name: time}).items() if when is not None}
        settings: dict[str, object] = {"indicators": indicators}
        if role:
            for key in ROLES.values():
                settings[key] = [each for each in getattr(outcome, key) if each != name] + (
                    [name] if key == role else []
                )
            settings |= {"event_name": "", "competing_name": ""}  # they could now label another outcome
        self._document.edit("kinds of event", "outcome", **settings)
