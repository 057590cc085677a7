"""Opening, saving and exporting, and the list of recent files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from core.analysis import Analysis
from core.analysis_file import read_analysis, write_analysis
from core.conversion.export import SEPARATORS, convert
from core.examples import EXAMPLES
from core.messages import IMPORT_SETTINGS, InputError, Notice
from core.output.folder import write_folder
from core.progress import Progress
from core.reading.description import remarks_on
from core.reading.formats import SUFFIXES, read_cohort_file
from core.results import Results
from core.table import Table
from ui.banner import Banner
from ui.document import Document, Setup
from ui.worker import Worker

_MOST_RECENT = 8
_COHORTS = " ".join(f"*{suffix}" for suffix in (*SUFFIXES, ".RData"))


class Files(QObject):
    recent_changed = Signal()
    review_wanted = Signal(object, object)  # an analysis, and its table or what kept that from being read

    def __init__(self, window: QWidget, document: Document, banner: Banner, settings: QSettings) -> None:
        super().__init__(window)
        self._window, self._document, self._banner, self._settings = window, document, banner, settings
        self.reader, self.writer = Worker(self), Worker(self)
        self.reader.refused.connect(banner.refuse)
        self.writer.refused.connect(banner.refuse)
        self._offered = ""
        self._opening: Path | None = None  # the file under review, unless it is the one that is open
        document.changed.connect(self._withdraw_offer)

    @property
    def recent(self) -> list[Path]:
        stored = self._settings.value("recent", [], list)
        return [Path(str(entry)) for entry in stored] if isinstance(stored, list) else []

    def choose(self) -> None:
        if path := self._ask("Open", f"Cohorts and analyses ({_COHORTS} *.toml)"):
            self.open(path)

    def open(self, path: Path, data: Path | None = None) -> None:
        def read(progress: Progress) -> Iterator[tuple[Analysis, Table | InputError] | None]:
            if path.suffix.lower() == ".toml":
                analysis = read_analysis(path)
                analysis = analysis.changed("data", file=str(data.absolute())) if data else analysis
                if not data and not Path(analysis.data.file).is_file():
                    yield None
                    return
            else:
                analysis = Analysis().changed("data", file=str(path.absolute()))
            try:
                yield analysis, read_cohort_file(analysis, progress)
            except InputError as problem:
                if IMPORT_SETTINGS not in problem.problem and problem.key != "data.sheet":
                    raise
                yield analysis, problem

        self._banner.say(f"Reading {path.name}…", "hint", "Cancel", self._cancel_reading)
        self.reader.start(read, lambda found: self._receive(path, *found) if found else self._ask_for_data(path))

    def review(self) -> None:
        """Shows the open file's import settings."""
        self._opening = None
        self.review_wanted.emit(self._document.analysis, self._document.setup.table)

    def accept(self, table: Table, analysis: Analysis) -> None:
        if self._opening is None:
            self._document.change("import settings", replace(self._document.setup, table=table, analysis=analysis))
            return
        self._document.change("opening the file", Setup(table, analysis))
        if all(example.path != self._opening for example in EXAMPLES.values()):
            self._remember(self._opening)

    def export_layout(self, layout: str, to_horizon: bool) -> None:
        table, analysis = self._document.setup.table, self._document.analysis
        start = self._folder() / f"{Path(analysis.data.file).stem}-{layout}.csv"
        name, _ = QFileDialog.getSaveFileName(self._window, "Export the table", str(start), "Tables (*.csv *.tsv)")
        if not name:
            return
        path = Path(name if Path(name).suffix.lower() in SEPARATORS else f"{name}.csv")
        if path != Path(name) and path.exists():
            self._banner.refuse(InputError(f"{path} exists already. To replace it, choose it by its full name."))
            return
        self._banner.say(f"Writing {path}…", "hint", "Cancel", self._cancel_writing)
        self.writer.start(
            lambda progress: [convert(table, analysis, layout, path, to_horizon, progress)],
            lambda lines: self._banner.say(" ".join(lines)),
        )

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

    def _cancel_writing(self) -> None:
        self.writer.cancel()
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

    def _receive(self, path: Path, analysis: Analysis, table: Table | InputError) -> None:
        """A cohort goes straight in unless something about it was unclear or assumed."""
        self._banner.say("")
        self._opening = path
        if isinstance(table, InputError) or (path.suffix.lower() != ".toml" and _deserves_a_look(table)):
            self.review_wanted.emit(analysis, table)
        else:
            self.accept(table, analysis)

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self._settings.setValue("recent", [str(entry) for entry in paths][:_MOST_RECENT])
        self.recent_changed.emit()


def _deserves_a_look(table: Table) -> bool:
    return bool(remarks_on(table)) or len(table.source.sheets) > 1
