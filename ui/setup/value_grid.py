"""A column's values with their counts, and a row of tick boxes or radio buttons for each."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QAbstractButton, QGridLayout, QWidget

from core.cohort.overview import ColumnFacts
from core.common import label
from core.spec.analysis_tables import Level
from ui.widgets import clear, text_label


class ValueGrid(QWidget):
    clicked = Signal(object, int)  # the value, and the position of the option

    def __init__(self, options: Sequence[tuple[str, type[QAbstractButton]]]) -> None:
        super().__init__()
        self._options = options
        self._shown: list[tuple[str, str, int, str]] = []
        self.buttons: dict[Level, list[QAbstractButton]] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 2, 0, 2)
        self._grid.setHorizontalSpacing(8)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(0, 1)
        self.hide()

    def display(self, facts: ColumnFacts | None, ticked: Sequence[Sequence[Level]], counted: str = "Rows") -> None:
        """`ticked` has, for each option, the values that have it."""
        counts = facts.counts if facts else {}
        titles = {level: facts.column.title_of(value) for value, level in facts.levels.items()} if facts else {}
        shown = [(repr(level), titles[level], count, counted) for level, count in counts.items()]
        if shown != self._shown:
            self._shown = shown
            self._build(counts, titles, counted)
        for level, buttons in self.buttons.items():
            for option, levels in zip(buttons, ticked, strict=True):
                option.setChecked(level in levels)

    def _build(self, counts: Mapping[Level, int], titles: Mapping[Level, str], counted: str) -> None:
        clear(self._grid)
        self.buttons = {level: [] for level in counts}
        centre, right = Qt.AlignmentFlag.AlignCenter, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for place, heading in enumerate([counted, *(title for title, _ in self._options)], start=1):
            self._grid.addWidget(text_label(heading, "muted", wrap=False), 0, place, right if place == 1 else centre)
        for line, (level, count) in enumerate(counts.items(), start=1):
            self._grid.addWidget(text_label(titles[level]), line, 0)
            self._grid.addWidget(text_label(f"{count:,}", "muted", wrap=False), line, 1, right)
            for index, (title, kind) in enumerate(self._options):
                option = kind()
                option.setAutoExclusive(False)
                option.setAccessibleName(f"{label(level)}: {title}")
                option.clicked.connect(lambda _=False, level=level, index=index: self.clicked.emit(level, index))
                self._grid.addWidget(option, line, index + 2, centre)
                self.buttons[level].append(option)
        self.setVisible(bool(counts))
