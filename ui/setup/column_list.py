"""A few columns, chosen one at a time."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ui.widgets import Choice, column, text_label


class ColumnList(QWidget):
    """Choosing a column adds it, and choosing it again takes it out."""

    changed = Signal(object)

    def __init__(self, name: str, placeholder: str) -> None:
        super().__init__()
        self._chosen: Sequence[str] = ()
        self.choice, self._names = Choice(name, placeholder), text_label()
        self.choice.chosen.connect(self._toggle)
        self.setLayout(column(self._names, self.choice, spacing=2))

    def offer(self, names: Iterable[str], chosen: Sequence[str]) -> None:
        self._chosen = chosen
        self._names.setText(", ".join(chosen))
        self._names.setVisible(bool(chosen))
        others = [(name, name) for name in names if name not in chosen]
        self.choice.offer([*((f"Remove {name}", name) for name in chosen), *others], None)

    def _toggle(self, name: str) -> None:
        others = [each for each in self._chosen if each != name]
        self.changed.emit(others if name in self._chosen else [*others, name])
