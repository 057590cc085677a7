"""A few columns, chosen one at a time."""

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Signal

from ui.widgets import Choice


class ColumnList(Choice):
    """It shows those that are chosen, and its list adds or removes one."""

    changed = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._names: Sequence[str] = ()
        self.chosen.connect(self._toggle)

    def offer_columns(self, names: Iterable[str], chosen: Sequence[str]) -> None:
        self._names = chosen
        others = [(f"Add {name}" if chosen else name, name) for name in names if name not in chosen]
        self.offer([(", ".join(chosen) or "none", ""), *((f"Remove {name}", name) for name in chosen), *others], "")

    def _toggle(self, name: str) -> None:
        others = [each for each in self._names if each != name]
        if name:
            self.changed.emit(others if name in self._names else [*others, name])
