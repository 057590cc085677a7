"""The import preview's controls for the files that are joined to the cohort."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QFrame, QToolButton

from core.common import InputError, Table
from core.reading.joining import JoinError
from core.spec.analysis_tables import Join
from ui.widgets import Choice, button, clear, column, row, text_label

_CAPTIONS = {"sheet": "Its sheet", "key": "Cohort’s key", "other_key": "Its key"}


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
        title = row(self.name, self.remove)
        title.setStretch(0, 1)
        self.setLayout(column(title, self.form, spacing=2))

    def display(self, join: Join, options: dict[str, Sequence[str]], found: dict[str, str]) -> None:
        self.name.setText(Path(join.file).name)
        for key, choice in self.choices.items():
            current = getattr(join, key) or found.get(key, "")
            names = dict.fromkeys([*options.get(key, ()), *filter(None, [current])])
            choice.offer([(name, name) for name in names], current)
            self.form.setRowVisible(choice, key != "sheet" or len(names) > 1)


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
        self._list.addWidget(card)
        return card

    def _set(self, place: int, key: str, value: str) -> None:
        join = self._joins[place].model_copy(update={key: value})
        self._store([*self._joins[:place], join, *self._joins[place + 1 :]])

    def _store(self, joins: Sequence[Join]) -> None:
        self.changed.emit([each.model_dump() for each in joins])
