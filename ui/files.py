"""Opening, saving and exporting, and the list of recent files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from core.analysis import Analysis
from core.analysis_file import read_analysis, write_analysis
from core.examples import EXAMPLES
from core.messages import InputError, Notice
from core.output.folder import write_folder
from core.progress import Progress
from core.reading.formats import read_table
from core.results import Results
from ui.banner import Banner
from ui.document import Document, Setup
from ui.worker import Worker

_MOST_RECENT = 8
_COHORTS = "*.csv *.tsv *.txt"


class Files(QObject):
    recent_changed = Signal()

    def __init__(self, window: QWidget, document: Document, banner: Banner, settings: QSettings) -> None:
        super().__init__(window)
        self._window, self._document, self._banner, self._settings = window, document, banner, settings
        self.reader, self.writer = Worker(self), Worker(self)
        self.reader.refused.connect(banner.refuse)
        self.writer.refused.connect(banner.refuse)
        self._offered = ""
        document.changed.connect(self._withdraw_offer)

    @property
    def recent(self) -> list[Path]:
        stored = self._settings.value("recent", [], list)
        return [Path(str(entry)) for entry in stored] if isinstance(stored, list) else []

    def choose(self) -> None:
        if path := self._ask("Open", f"Cohorts and analyses ({_COHORTS} *.toml)"):
            self.open(path)

    def open(self, path: Path, data: Path | None = None) -> None:
        def read(progress: Progress) -> Iterator[Setup | None]:
            if path.suffix.lower() == ".toml":
                analysis = read_analysis(path)
                analysis = analysis.changed("data", file=str(data.absolute())) if data else analysis
                if not data and not Path(analysis.data.file).is_file():
                    yield None
                    return
            else:
                analysis = Analysis().changed("data", file=str(path.absolute()))
            yield replace(Setup(), table=read_table(Path(analysis.data.file)), analysis=analysis)

        self._banner.say(f"Reading {path.name}…", "hint", "Cancel", self._cancel_reading)
        self.reader.start(read, lambda setup: self._show(path, setup) if setup else self._ask_for_data(path))

    def save_analysis(self) -> None:
        start = Path(self._document.analysis.data.file).with_suffix(".toml").name
        name, _ = QFileDialog.getSaveFileName(
            self._window, "Save the analysis", str(self._folder() / start), "Analyses (*.toml)"
        )
        if not name:
            return
        path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        try:
            if path != Path(name) and path.exists():
                raise InputError(f"{path} exists already. To replace it, choose it by its full name.")
            write_analysis(self._document.analysis, path)
        except InputError as problem:
            self._banner.refuse(problem)
        else:
            self._remember(path)
            self._banner.say(f"Saved {path}. It names the data file and holds no rows of it.")

    def export(self, results: Results) -> None:
        def done(notices: list[Notice]) -> None:
            self._banner.say(
                " ".join([f"Wrote estimates.csv and figures in {folder}.", *(notice.text for notice in notices)])
            )

        def write() -> None:
            self._banner.say(f"Writing to {folder}…")
            self.writer.start(lambda progress: [write_folder(results, Path(folder), progress)], done)

        folder = QFileDialog.getExistingDirectory(self._window, "Export the results to", str(self._folder()))
        if folder and (Path(folder) / "estimates.csv").exists():
            self._banner.say(f"{folder} holds earlier results.", "warning", "Replace them", write)
            self._offered = self._banner.label.text()
        elif folder:
            write()

    def _withdraw_offer(self) -> None:
        """After a change, the results that were to be exported are no longer those on screen."""
        if self._banner.label.text() == self._offered:
            self._banner.say("")

    def _cancel_reading(self) -> None:
        self.reader.cancel()
        self._banner.say("")

    def _folder(self) -> Path:
        return self.recent[0].parent if self.recent else Path.home()

    def _ask(self, title: str, kinds: str) -> Path | None:
        name, _ = QFileDialog.getOpenFileName(self._window, title, str(self._folder()), f"{kinds};;All files (*)")
        return Path(name) if name else None

    def _ask_for_data(self, path: Path) -> None:
        def choose() -> None:
            if data := self._ask("Choose the data", f"Cohorts ({_COHORTS})"):
                self.open(path, data)

        source = next((example.data_source for example in EXAMPLES.values() if example.path == path), "")
        text = f"This example’s data do not ship with Riskfork. Get them from {source}." if source else ""
        self._banner.say(text or f"The data file of {path.name} was not found.", "warning", "Choose the data…", choose)

    def _show(self, path: Path, setup: Setup) -> None:
        self._banner.say("")
        self._document.change("opening the file", setup)
        if all(example.path != path for example in EXAMPLES.values()):
            self._remember(path)

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self._settings.setValue("recent", [str(entry) for entry in paths][:_MOST_RECENT])
        self.recent_changed.emit()
