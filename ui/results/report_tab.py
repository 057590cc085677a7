"""The Report tab. It is written only while it is in view."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QTextBrowser

from core.common import Progress
from core.figures.figure_files import render
from core.report.contents import build_report
from core.report.web_page import as_html
from ui.computation import Computation
from ui.document import Document
from ui.results.page_view import SCREEN_DOTS
from ui.widgets import button, column, row, text_label
from ui.worker import Worker


class ReportTab(QFrame):
    export_wanted = Signal()

    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__()
        self._document, self._computation = document, computation
        self._request: object = None
        self._scrolled = 0
        self.writer = Worker(self)
        self.state, self.export = text_label(role="muted"), button("Export…", self.export_wanted.emit, "primary")
        self.page = QTextBrowser(openLinks=False)
        self.page.setAccessibleName("Report")
        self.page.setStyleSheet("QTextBrowser { background: #ffffff; color: #1d2733; }")
        self.page.document().setDocumentMargin(18)
        bar = row(self.state, self.export)
        bar.setStretch(0, 1)
        self.setLayout(column(bar, self.page, margin=10))
        self.setProperty("role", "page")
        computation.changed.connect(self.refresh)

    def refresh(self) -> None:
        if not self.isVisible():
            return
        project, is_finished = self._document.project, self._computation.is_finished
        request = project, project.current, is_finished
        if request == self._request:
            return
        self._request, self._scrolled = request, self.page.verticalScrollBar().value() or self._scrolled
        self.page.clear()
        self.export.setEnabled(is_finished)
        self.state.setText(
            "Writing the report…" if is_finished else "The report appears once the results are up to date."
        )
        if not is_finished:
            self.writer.cancel()
            return
        name, analyses = project.name, self._computation.saved().by_name()
        dots = SCREEN_DOTS * self.devicePixelRatioF()

        source = project.table.source

        def write(progress: Progress) -> list[str]:
            report = build_report(name, analyses, source, lambda _, spec: render(spec, "png", dots), progress)
            return [as_html(report, True)]

        self.writer.start(write, self._show)

    def _show(self, page: str) -> None:
        self.page.setHtml(page)
        self.page.verticalScrollBar().setValue(self._scrolled)
        self._scrolled = 0
        self.state.setText("Export it as one web page, or as a Word document.")

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
