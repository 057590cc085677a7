"""An autosave that only the user can read, and the offer of it after a crash."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QTimer

from core.common import Progress
from core.project.model import SUFFIX
from core.project.saving import save_project
from ui.banner import Banner
from ui.document import Document
from ui.saving import Saving
from ui.widgets import Message, button
from ui.worker import Worker

PAUSE_MS = 2000
_REST = 10  # times as long as the last autosave took


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # a lock is stale only once its process is gone
    return lock


class Recovery(Message):
    def __init__(self, folder: Path, document: Document, saving: Saving, banner: Banner) -> None:
        super().__init__()
        self._folder, self._saving = folder, saving
        self.path = folder / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock = _lock_of(self.path)
        self._found: tuple[Path, QLockFile] | None = None
        self._recovered: list[tuple[Path, QLockFile]] = []
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._pause.timeout.connect(self._autosave)
        self.worker = Worker(self)
        self.worker.refused.connect(lambda problem: banner.say(f"There is no autosave. {problem}", "warning"))
        self.discard = button("Discard", self._discard)
        self.box.addWidget(self.discard)
        for signal in (document.changed, saving.changed):
            signal.connect(self._follow)

    def offer(self, recover: Callable[[Path], None]) -> None:
        """The newest autosave that no running window owns."""
        self._recover, self._found = recover, None
        with suppress(OSError):
            for draft in self._folder.glob(".*.writing"):
                if (lock := _lock_of(self._folder / draft.name.split(".")[1])).tryLock(0):
                    draft.unlink()
                    lock.unlock()
            for path in sorted(self._folder.glob(f"*{SUFFIX}"), key=lambda path: -path.stat().st_mtime):
                if (lock := _lock_of(path)).tryLock(0):
                    self._found = path, lock
                    when = datetime.fromtimestamp(path.stat().st_mtime).strftime("%Y-%m-%d %H:%M")
                    self.say(
                        f"Riskfork closed with unsaved work, from {when}.", "warning", "Recover", partial(recover, path)
                    )
                    return
        self.hide()

    def was_recovered(self) -> None:
        """The old autosave stays until the new one, or a save, has the work."""
        self._recovered += [self._found] if self._found else []
        self.offer(self._recover)

    def finish(self) -> None:
        """On an orderly close, by which the work was saved or given up."""
        self._remove()
        if self._found:
            self._found[1].unlock()

    def _follow(self) -> None:
        if not self._pause.isActive():
            self._pause.start(self._pause.interval() if self._saving.is_modified else 0)

    def _autosave(self) -> None:
        saved, is_modified = self._saving.for_autosave(), self._saving.is_modified
        self._pause.setInterval(PAUSE_MS)

        def write(progress: Progress) -> Iterator[float]:
            started = time.monotonic()
            if is_modified:
                with suppress(OSError):  # the save then says what is wrong
                    self._folder.mkdir(0o700, parents=True, exist_ok=True)
                    self._folder.chmod(0o700)
                if not self._lock.isLocked():
                    self._lock.tryLock(0)
                save_project(saved, self.path, private=True, progress=progress)
            else:
                _delete(self.path, self._lock)
            yield time.monotonic() - started

        self.worker.start(write, self._written)

    def _written(self, seconds: float) -> None:
        while self._recovered:
            _delete(*self._recovered.pop())
        if not self._pause.isActive():
            self._pause.setInterval(max(PAUSE_MS, round(1000 * _REST * seconds)))

    def _remove(self) -> None:
        self._pause.stop()
        for each in [(self.path, self._lock), *self._recovered]:
            _delete(*each)

    def _discard(self) -> None:
        if self._found:
            _delete(*self._found)
        self.offer(self._recover)


def _delete(path: Path, lock: QLockFile) -> None:
    with suppress(OSError):
        path.unlink()
    lock.unlock()
