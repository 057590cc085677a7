"""The table of effects, which copies into spreadsheets and word processors."""

from dataclasses import replace

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from core.output.effects import EffectsTable
from ui.widgets import plain_tip

_PADDING = 14
_NARROWEST_TITLE = 130


class EffectsView(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table = EffectsTable((), (), 0, ())
        self.setAccessibleName("Effects at the chosen times")
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.horizontalHeader().setHighlightSections(False)
        self.setMinimumHeight(8 * self.fontMetrics().height())

    def display(self, table: EffectsTable) -> None:
        if table == self.table:
            return
        self.table = table
        self.setRowCount(len(table.rows))
        self.setColumnCount(len(table.headers))
        for place, header in enumerate(table.headers):
            self.setHorizontalHeaderItem(place, QTableWidgetItem(header.replace(" (", "\n(", 1)))
        for line, cells in enumerate(table.rows):
            for place, text in enumerate(cells):
                item = QTableWidgetItem(text if place < table.labels else text.replace(" (", "\n("))
                item.setToolTip(plain_tip(text))
                if place >= table.labels:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.setItem(line, place, item)
        self._fit()

    def copy(self, only_selected: bool = False) -> None:
        chosen = sorted({index.row() for index in self.selectedIndexes()}) if only_selected else []
        table = replace(self.table, rows=tuple(self.table.rows[line] for line in chosen)) if chosen else self.table
        content = QMimeData()
        content.setText(table.as_text())
        content.setHtml(table.as_html())
        QGuiApplication.clipboard().setMimeData(content)

    def _fit(self) -> None:
        """Numbers get the room that they need, and the comparison's title wraps in the rest."""
        if not self.table.rows:
            return
        measure, widths = self.fontMetrics().horizontalAdvance, []
        for place, cells in enumerate(zip(self.table.headers, *self.table.rows, strict=True)):
            lines = [line for cell in cells for line in (cell.split(" (", 1) if place >= self.table.labels else [cell])]
            widths.append(max(measure(line + "(") for line in lines) + _PADDING)
        widths[1] = max(self.viewport().width() - sum(widths) + widths[1], _NARROWEST_TITLE)
        for place, width in enumerate(widths):
            self.setColumnWidth(place, width)
        self.resizeRowsToContents()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy(only_selected=True)
        else:
            super().keyPressEvent(event)
