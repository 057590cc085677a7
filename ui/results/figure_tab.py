"""The Figure tab: a figure as it will be exported, beside its settings."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QImage, QPixmap, QShowEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QLabel

from core.common import InputError
from core.figures.catalogue import figure_title, other_figure
from core.figures.figure_files import FigureFile, render
from core.figures.figure_specs import COMPARISON, FigureSpec, all_views, comparison_figure, question_figure, view_title
from core.figures.layout import MM_PER_INCH
from core.inference.uncertainty import Uncertainty
from core.report.sections import design_sections, figures_in, further_sections
from core.results.names import OTHER_FIGURES
from core.results.results import Results
from ui.computation import Computation
from ui.document import Document
from ui.results.figure_settings import FigureSettingsSection
from ui.widgets import Choice, Field, Message, button, column, framed, row, scrolling, text_label
from ui.worker import Worker

_LARGEST_ZOOM = 150  # pixels per inch
_RESIZE_PAUSE_MS = 80


@dataclass(frozen=True, eq=False)
class Preview:
    spec: FigureSpec
    file: FigureFile
    image: QImage


class FigureTab(QFrame):
    export_wanted = Signal(str, object)  # the figure's name, and its plate

    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__()
        self._document, self._computation = document, computation
        self._name, self._question = "", document.analysis.question
        self._request: object = None
        self.shown: Preview | None = None
        self.painter, self.copier = Worker(self), Worker(self)
        self.choice, self.message, self.size_label = Choice("Figure"), Message(), text_label(role="muted", wrap=False)
        self.choice.chosen.connect(self.show_figure)
        self.export, self.copy = button("Export…", self._export, "primary"), button("Copy", self._copy)
        self.picture = QLabel(alignment=Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
        self.picture.setAccessibleName("Preview of the figure")
        self.picture.setMinimumWidth(1)
        self._area = scrolling(self.picture)
        self._area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self._area.viewport().installEventFilter(self)
        self.settings = FigureSettingsSection(document, computation)
        side = scrolling(framed(column(self.settings, None)))
        side.setFixedWidth(42 * self.fontMetrics().horizontalAdvance("n"))
        bar = row(self.choice, self.size_label, self.copy, self.export)
        bar.setStretch(0, 1)
        self.included = QCheckBox("Include this figure in the report and the exported folder")
        self.included.clicked.connect(self._include)
        self._names: list[str] = []
        self.setLayout(row(column(bar, self.included, self.message, self._area), side, margin=10, spacing=10))
        self.setProperty("role", "page")
        self._pause = QTimer(self, singleShot=True, interval=_RESIZE_PAUSE_MS)
        self._pause.timeout.connect(self.refresh)
        for worker in (self.painter, self.copier):
            worker.refused.connect(self._refuse)
        computation.changed.connect(self.refresh)

    def show_figure(self, name: str) -> None:
        self._name, self._question = name, self._document.analysis.question
        self.refresh()

    def _include(self, is_wanted: bool) -> None:
        skips = self._document.analysis.figure.skips
        skipped = [name for name in self._names if (not is_wanted if name == self._name else skips(name))]
        self._document.edit("figures to include", "figure", skip=skipped)

    def refresh(self) -> None:
        if not self.isVisible():
            return
        results, analyses = self._computation.results, self._computation.saved().by_name()
        views = all_views(results) if results else {}
        if results:
            titles = {name: view_title(results, view, name) for name, view in views.items()}
            bare = replace(results, uncertainty=Uncertainty())
            others = figures_in((further_sections(bare, unasked=True) | design_sections(bare)).values())
            titles |= {name: figure_title(results, name) for name in others}
            titles |= {COMPARISON: "The analyses compared"} if len(analyses) > 1 else {}
            is_awaited = self._name and self._name.rstrip("_0123456789") in OTHER_FIGURES and not results.hazard_ratios
            if is_awaited and self._computation.is_running:
                results = None
            elif self._name not in titles or (self._question is not results.question and self._name in views):
                self._name, self._question = next(iter(titles)), results.question
            self.choice.offer([(title, name) for name, title in titles.items()], self._name)
            self._names = list(titles)
        self.included.setChecked(not self._document.analysis.figure.skips(self._name))
        self.settings.figure_name = name = self._name
        self.settings.refresh()
        ratio, width = self.devicePixelRatioF(), self._area.viewport().width() - 4
        states = [(each, own and (own.analysis, id(own.findings))) for each, own in analyses.items()]
        request = name, results, states, width, ratio
        self._enable()
        if request == self._request:
            return
        self._request, self.shown = request, None
        self._enable()
        if results is None:
            self.painter.cancel()
            self.message.say("The figure appears with the results." if not self._computation.is_running else "")
            return
        dpi = min(width * MM_PER_INCH / results.analysis.figure.width, _LARGEST_ZOOM)

        def draw(results: Results = results) -> Preview:
            finished = {each: own for each, own in analyses.items() if own}
            if name == COMPARISON:
                spec = comparison_figure(finished, results)
            else:
                spec = question_figure(results, views[name], name) if name in views else other_figure(results, name)
            file = render(spec, "png", 2 * max(dpi, 20) * ratio)  # small type is clearer drawn large and shrunk
            image = QImage.fromData(file.content)
            image = image.scaledToWidth(image.width() // 2, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(ratio)
            return Preview(spec, file, image)

        self.painter.start(lambda progress: [draw()], self._show)

    def _enable(self) -> None:
        is_ready = self.shown is not None and self._computation.is_finished
        self.picture.setEnabled(self.shown is not None)
        self.export.setEnabled(is_ready)
        self.copy.setEnabled(is_ready)

    def _show(self, preview: Preview) -> None:
        self.shown = preview
        self.picture.setPixmap(QPixmap.fromImage(preview.image))
        self.size_label.setText("{:.0f} × {:.0f} mm".format(*preview.file.size))
        self.message.say("\n".join(notice.text for notice in preview.file.notices), "warning")
        self._enable()

    def _refuse(self, problem: InputError) -> None:
        if self.shown is None:
            self.picture.clear()
        self.message.say(problem.problem, "warning")

    def _settled(self) -> FigureSpec | None:
        """The previewed figure, unless a field held a change that is only now being drawn."""
        for field in self.findChildren(Field):
            field.enter()
        return self.shown.spec if self.shown else None

    def _export(self) -> None:
        if spec := self._settled():
            self.export_wanted.emit(self._name, spec)

    def _copy(self) -> None:
        def place(image: QImage) -> None:
            QGuiApplication.clipboard().setImage(image)
            self.message.say(f"Copied, at {image.width():,} × {image.height():,} pixels.")

        if spec := self._settled():
            self.copier.start(lambda progress: [QImage.fromData(render(spec, "png").content)], place)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() is QEvent.Type.Resize:
            self._pause.start()
        return False
