"""The project's file: saving it, knowing when that is due, and asking before work is left behind."""

from collections.abc import Callable, Iterator
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from core.common import counted
from core.project.model import SUFFIX, Saved
from core.project.saving import save_project
from ui.banner import Banner
from ui.computation import Computation
from ui.document import Document
from ui.paths import Paths
from ui.worker import Worker

_KINDS = {SUFFIX: "Riskfork projects"}
_ANSWERS = QMessageBox.StandardButton


class Saving(QObject):
    changed = Signal()

    def __init__(
        self, window: QWidget, document: Document, computation: Computation, banner: Banner, paths: Paths
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._computation = window, document, computation
        self._banner, self._paths = banner, paths
        self.path: Path | None = None
        self._saved: Saved | None = None  # what is on disk, or what was opened
        self.worker = Worker(self)
        self.worker.refused.connect(banner.refuse)

    @property
    def is_modified(self) -> bool:
        if not self._document.is_open:
            return False
        if self._saved is None or self._saved.project != self._document.project:
            return True
        pairs = zip(self._computation.saved().results, self._saved.results, strict=True)
        return self.path is not None and any(
            now and (not then or now.replicate_count > then.replicate_count) for now, then in pairs
        )

    @property
    def stem(self) -> str:
        return (self.path or Path(self._document.analysis.data.file)).stem.removesuffix(" without data")

    def for_autosave(self) -> Saved:
        """Without the results where the data and the seed give them again."""
        saved = self._computation.saved()
        return Saved(saved.project, [None] * len(saved.results)) if saved.project.has_data else saved

    def begin(self, saved: Saved | None, path: Path | None) -> None:
        """Without `saved`, the work that is being opened is nowhere on disk."""
        self._saved, self.path = saved, path

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        # A copy that was made for sharing must not come to hold the data unnoticed.
        has_gained_data = self._document.project.has_data and self._saved and not self._saved.project.has_data
        if self.path and not has_gained_data:
            self._write(self.path, then)
        else:
            self.save_as(then)

    def save_as(self, then: Callable[[], object] = lambda: None) -> None:
        title = "Save the project" + (", which holds the patient data" if self._document.project.has_data else "")
        if path := self._paths.to_write(title, self.stem + SUFFIX, _KINDS):
            self._write(path, then)

    def save_without_data(self) -> None:
        path = self._paths.to_write("Save a copy without the data", f"{self.stem} without data{SUFFIX}", _KINDS)
        if path and self.path and path.resolve() == self.path.resolve():
            self._banner.say("That would take the data out of this project. Give the copy another name.", "error")
        elif path and not self._is_busy():
            saved = self._computation.saved()
            text = f"Saved {path}, without any rows of the data. It keeps the set-up, with any row filter, and the "
            text += f"results, with counts by arm and level: check that they identify no one.{_unfinished(saved)}"
            self.worker.start(lambda progress: _saving(saved, path, False), lambda _: self._banner.say(text))

    def leave(self, then: Callable[[], object]) -> None:
        """Calls `then` once the present work is saved or given up."""
        if not self.is_modified:
            then()
            return
        answers = _ANSWERS.Save | _ANSWERS.Discard | _ANSWERS.Cancel
        answer = QMessageBox.question(
            self._window, "Riskfork", "Save the changes to this project?", answers, _ANSWERS.Save
        )
        if answer == _ANSWERS.Save:
            self.save(then)
        elif answer == _ANSWERS.Discard:
            then()

    def _is_busy(self) -> bool:
        if self.worker.busy:
            self._banner.say("The last save is still being written. Try again in a moment.", "warning")
        return self.worker.busy

    def _write(self, path: Path, then: Callable[[], object]) -> None:
        saved, before = self._computation.saved(), self._saved

        def done(_: None) -> None:
            if self._saved is before:  # or another project was opened meanwhile
                self._saved, self.path = saved, path
            self._paths.remember(path)
            if saved.project.has_data:
                text = f"Saved {path}. It holds the patient data: keep and share it as you would the cohort file."
                self._banner.say(
                    text + _unfinished(saved), "hint", "Save a copy without the data…", self.save_without_data
                )
            else:
                self._banner.say(f"Saved {path}.")
            self.changed.emit()
            then()

        if not self._is_busy():
            self._banner.say(f"Saving {path}…")
            self.worker.start(lambda progress: _saving(saved, path, True), done)


def _saving(saved: Saved, path: Path, with_data: bool) -> Iterator[None]:
    """It reports no progress, so nothing can cancel it: closing waits for it."""
    save_project(saved, path, with_data)
    yield


def _unfinished(saved: Saved) -> str:
    count = sum(results is None for results in saved.results)
    text = f" It has no results for {counted(count, 'unfinished analysis', 'unfinished analyses')}." if count else ""
    if any(not each.is_complete for each in filter(None, saved.results)):
        text += " Its unfinished bootstrap goes on when it is opened."
    if any(results.lacks_hazard_ratios for results in filter(None, saved.results)):
        text += " It lacks hazard ratios that were not yet computed."
    return text
