"""Tabs that show a section of the report, a page at a time: what they share, and Subgroups and Diagnostics."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QWidget

from core.common import Notice
from core.figures.diagnostic_figures import shown_distribution
from core.report.blocks import Block, Paragraph
from core.report.diagnostics import PARTS, diagnostics_part, parts_for
from core.report.sections import figures_in
from core.report.subgroups import subgroups_section
from core.results.notices import main_notices
from core.results.results import Results
from ui.computation import Computation
from ui.document import Document
from ui.results.notices import NoticeList
from ui.results.page_view import PageView
from ui.widgets import Choice, Message, Segments, button, column, framed, row, text_label


class SectionTab(QFrame):
    figure_wanted = Signal(str)

    def __init__(self, name: str, pages: Mapping[str, str], document: Document, computation: Computation) -> None:
        super().__init__()
        self._document, self._computation = document, computation
        self.pages, self.page, self.state = Segments(pages), PageView(name), Message()
        self.notices = NoticeList(document)
        self.export = button("Export figures…", self._export)
        self._layout = column(row(self.pages, None, self.export), self.state, self.notices, self.page, margin=10)
        self._layout.setStretchFactor(self.page, 1)
        self.setLayout(self._layout)
        self.setProperty("role", "page")
        if len(pages) == 1:
            self.pages.hide()
        for signal in (self.pages.changed, self.page.outdated, computation.changed):
            signal.connect(self.refresh)

    def write(self, title: str, results: Results) -> list[Block]:
        """Called off the main thread."""
        raise NotImplementedError

    def notices_of(self, results: Results) -> list[Notice]:
        return []

    def is_ready(self, results: Results) -> bool:
        return True

    def add_control(self, control: QWidget) -> None:
        self._layout.insertWidget(self._layout.indexOf(self.state), control)

    def refresh(self) -> None:
        if not self.isVisible():
            return
        results = None if self._computation.is_typing else self._computation.results
        results = results if results and self.is_ready(results) else None
        self.notices.display(self.notices_of(results) if results else [])
        self.export.setEnabled(results is not None)
        if results:
            self.state.say("")
            self._display(results)
        else:
            self.show_nothing()

    def show_nothing(self) -> None:
        computation = self._computation
        self.page.blank()
        if computation.problems:
            self.state.say(computation.problems[0].problem, "warning")
        else:
            waiting = "Press Enter to apply the change." if computation.is_typing else "Computing…"
            self.state.say("Stopped. Press Resume, below." if computation.is_stopped else waiting)

    def _display(self, results: Results) -> None:
        self.page.display(self.pages.value, results, partial(self.write, self.pages.value))

    def _export(self) -> None:
        if (results := self._computation.results) and self.is_ready(results):
            self.figure_wanted.emit(next(iter(figures_in([self.write(self.pages.value, results)])), ""))

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()


class SubgroupsTab(SectionTab):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("Subgroups", {"Subgroups": "Subgroups"}, document, computation)

    def write(self, title: str, results: Results) -> list[Block]:
        hint = "To see the effect within the levels of a covariate, choose it under Population, on the left."
        return subgroups_section(results) or [Paragraph(hint)]

    def refresh(self) -> None:
        super().refresh()
        self.export.setVisible(bool(self._document.analysis.estimate.subgroups))

    def notices_of(self, results: Results) -> list[Notice]:
        return [notice for notice in results.findings.notices if notice.name == "thin_subgroup"]


class DiagnosticsTab(SectionTab):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__("Diagnostics", {title.split()[0]: title for title in PARTS}, document, computation)
        self.covariate = Choice("Covariate to plot", "Covariate")
        self.covariate.chosen.connect(lambda name: document.edit("covariate to plot", "figure", covariate=name))
        self._covariate_line = framed(row(text_label("Plot", "muted", wrap=False), self.covariate, None))
        self.add_control(self._covariate_line)
        self.refresh()

    def refresh(self) -> None:
        parts = parts_for(self._document.analysis.kind)
        for title, option in self.pages.buttons.items():
            option.setVisible(title in parts)
        if self.pages.value not in parts:
            self.pages.buttons[parts[0]].setChecked(True)
        results = self._computation.results
        names = (
            [own.name for own in results.findings.diagnostics.distributions]
            if results and results.findings.diagnostics
            else []
        )
        self._covariate_line.setVisible(bool(names) and self.pages.value == "Distributions")
        if results and names:
            self.covariate.offer([(name, name) for name in names], shown_distribution(results).name)
        super().refresh()

    def write(self, title: str, results: Results) -> list[Block]:
        return diagnostics_part(title, results)

    def notices_of(self, results: Results) -> list[Notice]:
        return main_notices(results)
