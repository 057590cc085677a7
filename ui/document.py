"""What the user has set up, and the history of it."""

from dataclasses import dataclass, field, replace

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from core.analysis import Analysis
from core.estimands import Estimand
from core.table import Table


@dataclass(frozen=True)
class Setup:
    table: Table = field(default_factory=lambda: Table({}, np.zeros(0, np.intp)))
    analysis: Analysis = field(default_factory=Analysis)
    question: Estimand = Estimand.TOTAL


class Document(QObject):
    """Every change, opening another file included, replaces the immutable set-up and can be undone."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.setup = Setup()
        self.history = QUndoStack(self)

    @property
    def analysis(self) -> Analysis:
        return self.setup.analysis

    def change(self, description: str, setup: Setup) -> None:
        if setup != self.setup:
            self.history.push(_Change(self, description, setup))

    def revise(self, description: str, analysis: Analysis) -> None:
        self.change(description, replace(self.setup, analysis=analysis))

    def edit(self, description: str, section: str, **settings: object) -> None:
        self.revise(description, self.analysis.changed(section, **settings))

    def ask(self, question: Estimand) -> None:
        self.change("question", replace(self.setup, question=question))


class _Change(QUndoCommand):
    def __init__(self, document: Document, description: str, setup: Setup) -> None:
        super().__init__(description)
        self._document, self._other = document, setup

    def redo(self) -> None:
        self._document.setup, self._other = self._other, self._document.setup
        self._document.changed.emit()

    def undo(self) -> None:
        self.redo()
