"""The methods manual, in a window of its own."""

from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from resources import FOLDER
from ui.widgets import column


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Riskfork: methods")
        self.text = QTextBrowser(openLinks=False)
        self.text.setAccessibleName("Methods manual")
        self.text.document().setDocumentMargin(20)
        self.text.setMarkdown((FOLDER / "methods.md").read_text("utf-8"))
        self.setLayout(column(self.text))
        self.resize(820, 640)
