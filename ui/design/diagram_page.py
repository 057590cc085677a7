"""The user's causal diagram, beside the adjustment sets that it gives."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QGuiApplication, QShowEvent
from PySide6.QtWidgets import QPushButton, QWidget

from core.common import InputError
from core.common.spelling import find_spelling, tidy
from core.diagram.adjustment import set_text
from core.diagram.checks import adjusted_nodes, adjusting_for, diagram_notices, diagram_of, sets_for
from core.diagram.dagitty import MOST_NODES, read_diagram, write_diagram
from core.diagram.graph import COMPETING, KEY, CausalDiagram, Node
from core.diagram.layout import free_place, placed
from core.figures.causal_diagram import DiagramFigure
from core.figures.figure_specs import DIAGRAM, diagram_figure
from core.report.diagram import MOST_LISTED, introduction
from ui.computation import Computation
from ui.design.drawing_board import DrawingBoard
from ui.document import Document
from ui.results.notices import NoticeList
from ui.widgets import Choice, Field, Message, button, clear, column, framed, plain_tip, row, scrolling, text_label

_HOW = "Drag a cause onto its effect to draw an arrow, or anywhere else to move it. Boxed: adjusted for."


class DiagramPage(QWidget):
    export_wanted = Signal(str, object)

    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__()
        self._document, self._computation, self._shown = document, computation, object()
        self.board, self.message, self.notices = DrawingBoard(), Message(), NoticeList(document)
        self.board.edited.connect(self._store)
        self.board.arrow_drawn.connect(self._connect)
        self.new_column = Choice("Add a column", "Add a column…")
        self.new_column.chosen.connect(partial(self._add, False))
        self.new_latent = Field("Add an unmeasured cause", "Add an unmeasured cause…")
        self.new_latent.entered.connect(partial(self._add, True))
        self.cause, self.effect = Choice("Cause", "cause"), Choice("Effect", "effect")
        self.connect_them = button(
            "Add the arrow", lambda: self._connect(self.cause.currentText(), self.effect.currentText())
        )
        self.remove = button("Remove", self.board.remove_selected)
        self.board.selection_changed.connect(lambda: self.remove.setEnabled(self.board.can_remove))
        self.paste, self.copy = button("Paste from dagitty", self._paste), button("Copy for dagitty", self._copy)
        self.export = button("Export…", lambda: self.export_wanted.emit(DIAGRAM, diagram_figure(document.analysis)))
        self.discard = button("Discard", lambda: document.edit("diagram", "diagram", arrows=""))
        self.sets: dict[str, QPushButton] = {}
        self.summary, self._sets = text_label(), column(spacing=3)
        side = scrolling(
            framed(column(text_label("Adjustment sets", "heading"), self.summary, self._sets, None), "page")
        )
        side.setFixedWidth(26 * self.fontMetrics().horizontalAdvance("n"))
        adding = row(
            self.new_column,
            self.new_latent,
            self.cause,
            text_label("→", wrap=False),
            self.effect,
            self.connect_them,
            self.remove,
        )
        files = row(self.paste, self.copy, self.export, None, self.discard)
        layout = column(
            adding, self.message, self.notices, row(self.board, side, spacing=10), text_label(_HOW, "muted"), files
        )
        layout.setStretch(3, 1)
        self.setLayout(layout)
        computation.changed.connect(self.refresh)

    def refresh(self) -> None:
        analysis, facts = self._document.analysis, self._computation.overview.facts
        if not self.isVisible() or (state := (analysis, facts)) == self._shown:
            return
        self._shown, treatment, stored = state, analysis.treatment.column, None
        self.message.say("" if treatment else "Choose the treatment first, on the left.")
        try:
            stored = diagram_of(analysis, facts or None) if treatment else None
        except InputError as problem:
            self.message.say(problem.problem, "error")
        diagram = stored or self._unchecked() or CausalDiagram.first(treatment, bool(analysis.outcome.competing))
        self.board.display(DiagramFigure.of(analysis, diagram if treatment else CausalDiagram()))
        taken = {*diagram.nodes, analysis.data.id, analysis.treatment.start, *analysis.outcome.named_columns()}
        names = [*facts, *([COMPETING] if analysis.outcome.competing else []), *filter(None, [treatment])]
        self.new_column.offer([(name, name) for name in dict.fromkeys(names) if name not in taken], None)
        for choice in (self.cause, self.effect):
            choice.offer([(name, name) for name in diagram.nodes], choice.currentText())
        for control in (self.new_column, self.new_latent, self.connect_them, self.paste):
            control.setEnabled(bool(treatment) and self._document.project.has_data)
        for control in (self.copy, self.export):
            control.setEnabled(stored is not None)
        self.discard.setEnabled(bool(analysis.diagram.arrows))
        self.notices.display(list(diagram_notices(analysis)) if stored else [])
        self._list_sets(stored)

    def _unchecked(self) -> CausalDiagram | None:
        """One that no longer fits the set-up is still shown, so that it can be mended."""
        try:
            return read_diagram(text).acyclic() if (text := self._document.analysis.diagram.arrows.strip()) else None
        except InputError:
            return None

    def _list_sets(self, diagram: CausalDiagram | None) -> None:
        analysis, self.sets = self._document.analysis, {}
        clear(self._sets)
        self.summary.setText(introduction(analysis) if diagram else "Add the causes of the treatment and the outcomes.")
        for names in sets_for(analysis, analysis.question).sets[:MOST_LISTED] if diagram else ():
            assert diagram
            is_ticked, text = adjusted_nodes(diagram, analysis) == {*names}, set_text(names)
            own = self.sets[text] = button(
                "Ticked" if is_ticked else "Tick",
                partial(self._document.apply, adjusting_for(names, diagram, analysis)),
            )
            own.setAccessibleName(f"Tick {text}")
            own.setToolTip(plain_tip(f"Of the diagram's columns, adjust for just {text}."))
            own.setEnabled(not is_ticked and self._document.project.has_data)
            line = row(text_label(text), own, margin=6)
            line.setStretch(0, 1)
            self._sets.addWidget(card := framed(line, "card"))
            card.show()

    def _store(self, description: str, diagram: CausalDiagram) -> None:
        self._document.edit(
            description, "diagram", arrows=write_diagram(diagram, self._document.analysis.treatment.column)
        )

    def _try(self, change: Callable[[CausalDiagram], CausalDiagram]) -> None:
        try:
            self._store("diagram", change(self.board.content.diagram))
        except InputError as problem:
            self.message.say(f"{problem.problem} The diagram was left as it is.", "error")

    def _add(self, is_latent: bool, name: str) -> None:
        def added(diagram: CausalDiagram) -> CausalDiagram:
            if len(diagram.nodes) >= MOST_NODES:
                raise InputError(f"A diagram takes at most {MOST_NODES} nodes.", KEY)
            if find_spelling(name, [*diagram.nodes, *([COMPETING] if is_latent else [])]):
                raise InputError(f"The name '{name}' is taken. Give another.", KEY)
            return diagram.with_node(tidy(name), Node(is_latent, place=free_place(diagram)))

        self.new_latent.clear()
        if tidy(name):
            self._try(added)

    def _connect(self, cause: str, effect: str) -> None:
        if cause and effect:
            self._try(lambda diagram: diagram.with_arrow(cause, effect))

    def _paste(self) -> None:
        treatment, columns = self._document.analysis.treatment.column, self._computation.overview.facts
        self._try(lambda _: placed(read_diagram(QGuiApplication.clipboard().text()).about(treatment, columns)))

    def _copy(self) -> None:
        content = self.board.content
        text = write_diagram(content.diagram, self._document.analysis.treatment.column, content.adjusted)
        QGuiApplication.clipboard().setText(text)
        self.message.say("Copied. Paste it into the model code at dagitty, or into R's dagitty().")

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
