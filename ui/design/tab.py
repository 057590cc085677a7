"""The Design tab: the causal diagram, and the protocol of the target trial."""

from PySide6.QtWidgets import QFrame, QStackedWidget

from ui.computation import Computation
from ui.design.diagram_page import DiagramPage
from ui.design.protocol_page import ProtocolPage
from ui.document import Document
from ui.widgets import Segments, column, row


class DesignTab(QFrame):
    def __init__(self, document: Document, computation: Computation) -> None:
        super().__init__()
        self.diagram, self.protocol = DiagramPage(document, computation), ProtocolPage(document, computation)
        self.pages, stack = Segments({"Causal diagram": 0, "Protocol": 1}), QStackedWidget()
        stack.addWidget(self.diagram)
        stack.addWidget(self.protocol)
        self.pages.changed.connect(lambda: stack.setCurrentIndex(self.pages.value))
        self.setLayout(column(row(self.pages, None), stack, margin=10))
        self.setProperty("role", "page")
