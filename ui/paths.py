"""Asking for files, and the list of recent ones."""

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from core.common import InputError
from ui.banner import Banner

_MOST_RECENT = 8


class Paths(QObject):
    recent_changed = Signal()

    def __init__(self, window: QWidget, banner: Banner, settings: QSettings) -> None:
        super().__init__(window)
        self._window, self._banner, self._settings = window, banner, settings

    @property
    def recent(self) -> list[Path]:
        stored = self._settings.value("recent", [], list)
        return [Path(str(entry)) for entry in stored] if isinstance(stored, list) else []

    def remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self._settings.setValue("recent", [str(entry) for entry in paths][:_MOST_RECENT])
        self.recent_changed.emit()

    def to_open(self, title: str, kinds: str) -> Path | None:
        name, _ = QFileDialog.getOpenFileName(self._window, title, str(self._folder()), f"{kinds};;All files (*)")
        return Path(name) if name else None

    def to_fill(self, title: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(self._window, title, str(self._folder()))
        return Path(name) if name else None

    def to_write(self, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
        """`kinds` describes each ending that is allowed. A name without one gets that of the kind chosen."""
        filters = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
        name, chosen = QFileDialog.getSaveFileName(self._window, title, str(self._folder() / stem), ";;".join(filters))
        if not name:
            return None
        path = Path(name if Path(name).suffix.lower() in kinds else name + filters.get(chosen, next(iter(kinds))))
        if path != Path(name) and path.exists():  # the dialog has not asked about this one
            self._banner.refuse(InputError(f"{path} exists already. To replace it, choose it by its full name."))
            return None
        return path

    def _folder(self) -> Path:
        return self.recent[0].parent if self.recent else Path.home()
