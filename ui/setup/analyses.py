"""The project's analyses: choosing, duplicating, renaming and deleting them."""

from PySide6.QtWidgets import QFrame, QMenu, QPushButton

from core.common import InputError
from ui.document import Document
from ui.widgets import Choice, Field, Message, column, row


class AnalysesBar(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.choice, self.name, self.message = Choice("Analysis"), Field("Name of the analysis"), Message()
        self.choice.chosen.connect(document.select)
        self.name.entered.connect(self._rename)
        self.name.editingFinished.connect(self._refresh)
        self.manage = QPushButton("Analyses")
        self.menu = QMenu("&Analysis", self)
        self.duplicate = self.menu.addAction("&Duplicate as a Sensitivity Analysis", self._duplicate)
        self.duplicate.setShortcut("Ctrl+D")
        self.rename = self.menu.addAction("&Rename", self._begin_renaming)
        self.rename.setShortcut("F2")
        self.delete = self.menu.addAction(
            "De&lete", lambda: document.change("deleting the analysis", document.project.without_current())
        )
        self.compare = self.menu.addAction("&Compare in One Figure")
        self.manage.setMenu(self.menu)
        line = row(self.choice, self.name, self.manage)
        line.setStretch(0, 1)
        self.setLayout(column(line, self.message))
        self.setContentsMargins(8, 6, 8, 0)
        document.changed.connect(self.message.hide)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        project = self._document.project
        self.choice.offer([(entry.name, place) for place, entry in enumerate(project.entries)], project.current)
        self.choice.show()
        if self.name.hasFocus():
            self.choice.setFocus()
        self.name.hide()
        for action in (self.duplicate, self.rename):
            action.setEnabled(self._document.is_open)
        for action in (self.delete, self.compare):
            action.setEnabled(len(project.entries) > 1)

    def _duplicate(self) -> None:
        try:
            self._document.change("duplicating the analysis", self._document.project.duplicated())
        except InputError as problem:
            self.message.say(problem.problem, "error")
        else:
            self._begin_renaming()

    def _begin_renaming(self) -> None:
        self.name.setText(self.choice.currentText())
        self.name.show()
        self.name.setFocus()
        self.name.selectAll()
        self.choice.hide()

    def _rename(self, name: str) -> None:
        try:
            self._document.change("the analysis’s name", self._document.project.renamed(name))
        except InputError as problem:
            self.message.say(problem.problem, "error")
