"""The import preview's controls for the files that are joined to the cohort."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QFrame, QToolButton

from core.common import InputError, Table, label
from core.reading.joining import JoinError
from core.spec.analysis_tables import Join
from ui.widgets import Choice, Field, button, clear, column, row, text_label

_CAPTIONS = {"sheet": "Its sheet", "key": "Cohort’s key", "other_key": "Its key"}
_OF_RECORDS = {
    "date": ("Dated by", "nothing: one row each"),
    "by": ("A column for each", "no"),
    "length": ("Each lasts", "until the next"),
}
_FIXED = "a fixed length"


class JoinCard(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.name, self.remove = text_label(), QToolButton(autoRaise=True)
        self.remove.setText("×")
        self.remove.setAccessibleName("Remove this file")
        self.choices = {key: Choice(caption, "Choose…") for key, caption in _CAPTIONS.items()}
        self.form = QFormLayout()
        for key, choice in self.choices.items():
            self.form.addRow(text_label(_CAPTIONS[key], "muted", wrap=False), choice)
        for key, (caption, _) in _OF_RECORDS.items():
            self.choices[key] = Choice(caption)
            self.form.addRow(text_label(caption, "muted", wrap=False), self.choices[key])
        self.choices["date"].setToolTip("For measurements or prescriptions, with any number of rows for a person.")
        self.choices["by"].setToolTip("The column that says which test or drug a record is of.")
        self.choices["length"].setToolTip(
            "For prescriptions: in days, or in the unit of follow-up if there are no dates."
        )
        self.fields = {"length": Field("Fixed length"), "gap": Field("Allowed gap"), "name": Field("Its column")}
        for field in self.fields.values():
            self.form.addRow(text_label(field.accessibleName(), "muted", wrap=False), field)
        title = row(self.name, self.remove)
        title.setStretch(0, 1)
        self.setLayout(column(title, self.form, spacing=2))

    def display(self, join: Join, options: dict[str, Sequence[str]], found: dict[str, str]) -> None:
        self.name.setText(Path(join.file).name)
        for key in _CAPTIONS:
            choice, current = self.choices[key], getattr(join, key) or found.get(key, "")
            names = dict.fromkeys([*options.get(key, ()), *filter(None, [current])])
            choice.offer([(name, name) for name in names], current)
            self.form.setRowVisible(choice, key != "sheet" or len(names) > 1)
        is_fixed = isinstance(join.length, float)
        for key, (_, none) in _OF_RECORDS.items():
            current = getattr(join, key)
            names = dict.fromkeys(
                [*options.get("other_key", ()), *([current] if isinstance(current, str) and current else [])]
            )
            fixed = [(_FIXED, current if is_fixed else 30.0)] if key == "length" else []
            self.choices[key].offer([(none, ""), *fixed, *((name, name) for name in names)], current)
            self.form.setRowVisible(self.choices[key], key == "date" or bool(join.date))
        self.fields["name"].setPlaceholderText(Path(join.file).name.partition(".")[0])
        for key, is_shown in (
            ("length", is_fixed),
            ("gap", bool(join.length)),
            ("name", bool(join.length and not join.by)),
        ):
            self.fields[key].display(label(getattr(join, key)))
            self.form.setRowVisible(self.fields[key], is_shown)


class Joins(QFrame):
    changed = Signal(object)  # all of them, as an analysis file has them
    file_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._joins: Sequence[Join] = ()
        self.cards: list[JoinCard] = []
        self._list, self.new = column(), button("Join another file…", self.file_wanted.emit)
        self.setLayout(column(self._list, row(self.new, None)))

    def add(self, path: Path) -> None:
        self._store([*self._joins, Join(file=str(path.absolute()))])

    def display(self, joins: Sequence[Join], outcome: Table | InputError | None) -> None:
        self._joins = joins
        if len(joins) != len(self.cards):
            clear(self._list)
            self.cards = [self._build(place) for place in range(len(joins))]
        for place, (card, join) in enumerate(zip(self.cards, joins, strict=True)):
            if isinstance(outcome, Table) and place < len(outcome.source.joined):
                own = outcome.source.joined[place]
                options = {"sheet": own.sheets, "key": list(outcome.columns), "other_key": own.columns}
                card.display(join, dict(options), {key: getattr(own, key) for key in _CAPTIONS})
            elif isinstance(outcome, JoinError) and outcome.place == place:
                card.display(join, {"sheet": outcome.sheets, "key": outcome.keys, "other_key": outcome.columns}, {})
            else:
                card.display(join, {}, {})

    def _build(self, place: int) -> JoinCard:
        card = JoinCard()
        card.remove.clicked.connect(lambda: self._store([*self._joins[:place], *self._joins[place + 1 :]]))
        for key, choice in card.choices.items():
            choice.chosen.connect(partial(self._set, place, key))
        for key, field in card.fields.items():
            field.entered.connect(partial(self._enter, place, key))
        self._list.addWidget(card)
        return card

    def _enter(self, place: int, key: str, text: str) -> None:
        """What is no number goes on as it is, for the analysis to refuse."""
        value: str | float = text
        with suppress(ValueError):
            value = text if key == "name" else float(text or 0)
        self._set(place, key, value)

    def _set(self, place: int, key: str, value: str | float) -> None:
        joins, dependent = [each.model_dump() for each in self._joins], {"date": ("by", "length"), "length": ()}
        cleared = (*dependent[key], "gap", "name") if key in dependent and value == "" else ()
        joins[place] = {name: own for name, own in joins[place].items() if name not in cleared} | {key: value}
        self.changed.emit(joins)

    def _store(self, joins: Sequence[Join]) -> None:
        self.changed.emit([each.model_dump() for each in joins])
