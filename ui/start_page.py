"""What the window shows before a file is open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from core.examples import EXAMPLES
from ui.widgets import button, clear, column, framed, plain_tip, row, text_label


class StartPage(QWidget):
    def __init__(self, choose: Callable[[], None], open_path: Callable[[Path], None]) -> None:
        super().__init__()
        self._open = open_path
        self.choose = button("Open a cohort or a project…", choose, "primary")
        hint = text_label(
            "or drop it here: a CSV, Excel, Stata, SPSS, SAS or R file, an analysis or a project", "muted"
        )
        hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        drop = framed(column(row(None, self.choose, None), hint, margin=34, spacing=10), "drop")
        self.examples = {
            name: button(example.title, partial(open_path, example.path), "link") for name, example in EXAMPLES.items()
        }
        entries = [
            column(self.examples[name], text_label(example.description, "muted"), spacing=0)
            for name, example in EXAMPLES.items()
        ]
        self.recent = column(spacing=2)
        lists = row(spacing=12)
        for title, items in (("Examples", entries), ("Recent files", [self.recent])):
            lists.addWidget(framed(column(text_label(title, "heading"), *items, None, margin=14, spacing=8), "card"), 1)
        tagline = "What would have happened under each treatment, when other events compete with the one you study."
        heading = column(text_label("Riskfork", "title"), text_label(tagline, "muted"), spacing=2)
        page = framed(column(heading, drop, lists, spacing=16))
        page.setFixedWidth(100 * self.fontMetrics().horizontalAdvance("n"))
        self.setLayout(column(None, row(None, page, None), None, None, margin=12))

    def show_recent(self, paths: list[Path]) -> None:
        clear(self.recent)
        for path in paths:
            name = self.fontMetrics().elidedText(
                f"{path.name}  ({path.parent.name})", Qt.TextElideMode.ElideMiddle, 300
            )
            link = button(name, partial(self._open, path), "link")
            link.setToolTip(plain_tip(str(path)))
            self.recent.addWidget(link)
        if not paths:
            self.recent.addWidget(text_label("Files that you open will be listed here.", "muted"))
