"""Everything that the window writes besides the project."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject

from core.common import InputError, Notice, Progress, warning
from core.common.files import checksum
from core.common.writing import write_file
from core.export.conversion.convert import convert
from core.export.folder import Extras, holds_results, write_folder
from core.figures.figure_files import SUFFIXES, render
from core.figures.figure_specs import FigureSpec
from core.report.contents import build_report
from core.report.web_page import as_html
from core.results.results import Results
from core.spec.analysis_file import write_analysis
from core.tables.catalogue import TABLES
from core.tables.table_files import as_csv, workbook
from ui.banner import Banner
from ui.computation import Computation
from ui.document import Document
from ui.paths import Paths
from ui.saving import Saving
from ui.worker import Worker

_FIGURES = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG", ".tiff": "TIFF", ".tif": "TIFF"}
_REPORTS = {".html": "Web page", ".docx": "Word document"}
Lines = Sequence[str | Notice]


class Exports(QObject):
    def __init__(
        self, document: Document, computation: Computation, banner: Banner, paths: Paths, saving: Saving
    ) -> None:
        super().__init__(document)
        self._document, self._computation, self._banner = document, computation, banner
        self._paths, self._saving = paths, saving
        self.writer = Worker(self)
        self.writer.refused.connect(banner.refuse)
        self._offered = ""
        document.changed.connect(self._withdraw_offer)

    def analysis(self) -> None:
        analysis, source = self._document.analysis, self._document.project.table.source

        def write(path: Path, progress: Progress) -> Lines:
            write_analysis(analysis, path)
            lines: list[str | Notice] = [f"Wrote {path}. It names the data file and holds no rows of it."]
            for own, known in zip((analysis.data, *analysis.data.join), source.checksums, strict=False):
                if not (data := Path(own.file)).is_file() or checksum(data) != known:
                    text = f"{data} {'has changed since it was read' if data.is_file() else 'is not there'}."
                    lines.append(warning("other_data", f"{text} To get the numbers on screen, run the project."))
            return lines

        self._export("the analysis", "", {".toml": "Analyses"}, write)

    def layout(self, layout: str, to_horizon: bool) -> None:
        table, analysis = self._document.project.table, self._document.analysis
        kinds = {".csv": "Comma-separated", ".tsv": "Tab-separated"}
        self._export(
            "the table",
            f"-{layout}",
            kinds,
            lambda path, progress: convert(table, analysis, layout, path, to_horizon, progress),
        )

    def figure(self, name: str, spec: FigureSpec) -> None:
        def write(path: Path, progress: Progress) -> Lines:
            file = render(spec, SUFFIXES[path.suffix.lower()])
            write_file(path, file.content)
            return [f"Wrote {path}, {file.size[0]:.0f} × {file.size[1]:.0f} mm.", *file.notices]

        self._export("the figure", f"-{name}", _FIGURES, write)

    def table(self, name: str | None) -> None:
        """One as CSV, or all of them as a workbook."""
        if results := self._finished().get(self._document.project.name):

            def write(path: Path, progress: Progress) -> Lines:
                write_file(path, as_csv(TABLES[name](results)) if name else workbook(results))
                return [f"Wrote {path}."]

            kinds = {".csv": "Comma-separated"} if name else {".xlsx": "Excel workbook"}
            self._export("the table" if name else "the tables", f"-{name or 'tables'}", kinds, write)

    def report(self) -> None:
        name, analyses, source = self._document.project.name, self._finished(), self._document.project.table.source

        def write(path: Path, progress: Progress) -> Lines:
            from core.report.word import as_docx

            report = build_report(name, analyses, source, progress=progress)
            write_file(path, as_docx(report) if path.suffix.lower() == ".docx" else as_html(report).encode())
            return [f"Wrote {path}."]

        if analyses:
            self._export("the report", "-report", _REPORTS, write)

    def folder(self) -> None:
        if not self._finished() or not (folder := self._paths.to_fill("Export the results to")):
            return
        saved = self._computation.saved()

        def write(path: Path, progress: Progress) -> Lines:
            notices = write_folder(saved, path, Extras(word=True, tables=True, project=False), progress)
            return [f"Wrote the estimates, figures, tables and report in {path}.", *notices]

        if holds_results(folder):
            self._banner.say(
                f"{folder} holds earlier results.", "warning", "Replace them", lambda: self._start(folder, write)
            )
            self._offered = self._banner.label.text()
        else:
            self._start(folder, write)

    def _finished(self) -> dict[str, Results | None]:
        if not self._computation.is_finished:
            self._banner.say("The results are still being computed. Export them once they are up to date.", "warning")
            return {}
        return self._computation.saved().by_name()

    def _export(self, what: str, tail: str, kinds: dict[str, str], write: Callable[[Path, Progress], Lines]) -> None:
        path = self._paths.to_write(f"Export {what}", self._saving.stem + tail, kinds)
        data = Path(self._document.analysis.data.file)
        if path and path.resolve() == data.resolve():
            self._banner.refuse(InputError(f"{path} is the cohort file itself. Choose another name."))
        elif path:
            self._start(path, write)

    def _start(self, path: Path, write: Callable[[Path, Progress], Lines]) -> None:
        def done(lines: Lines) -> None:
            self._banner.say(
                "\n".join(map(str, lines)),
                "warning" if any(isinstance(line, Notice) and line.is_warning for line in lines) else "hint",
            )

        def cancel() -> None:
            self.writer.cancel()
            self._banner.say("")

        if self.writer.busy:
            self._banner.say(
                "Another export is still being written. Try again once it is done.", "warning", "Cancel it", cancel
            )
            return
        self._banner.say(f"Writing {path}…", "hint", "Cancel", cancel)
        self.writer.start(lambda progress: [write(path, progress)], done)

    def _withdraw_offer(self) -> None:
        """After a change, the results that were to be exported are no longer those on screen."""
        if self._banner.label.text() == self._offered:
            self._banner.say("")
