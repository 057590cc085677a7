"""A table of any length, which asks only for the cells in view."""

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSpinBox, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTableView, QWidget

from core.tables.browsing import CellSource
from ui.widgets import column, row

_PAGE = 10_000_000  # Qt counts pixels in 32 bits, so a longer table is shown in parts
_MEASURED_ROWS = 25
_MEASURED_COLUMNS = 100
_WIDEST_COLUMN = 260
_ROOT = QModelIndex()
_DISPLAY, _ALIGNMENT = int(Qt.ItemDataRole.DisplayRole), int(Qt.ItemDataRole.TextAlignmentRole)
_SIDES = tuple(
    int(side | Qt.AlignmentFlag.AlignVCenter) for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)
Index = QModelIndex | QPersistentModelIndex


class _Model(QAbstractTableModel):
    cells: CellSource | None = None
    first = 0

    def rowCount(self, parent: Index = _ROOT) -> int:
        return min(self.cells.rows - self.first, _PAGE) if self.cells and not parent.isValid() else 0

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.cells.headers) if self.cells and not parent.isValid() else 0

    def data(self, index: Index, role: int = _DISPLAY) -> object:
        if role == _DISPLAY and self.cells:
            return self.cells.cell(self.first + index.row(), index.column())
        return _SIDES[self.cells.numeric[index.column()]] if role == _ALIGNMENT and self.cells else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> object:
        if self.cells is None or orientation is not Qt.Orientation.Horizontal:
            return None
        return {_DISPLAY: self.cells.headers[section], _ALIGNMENT: _SIDES[self.cells.numeric[section]]}.get(role)


class _PlainCell(QStyledItemDelegate):
    """Asks for a cell once, where Qt's own delegate would ask for each of seven roles."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        model = index.model()
        if isinstance(model, _Model) and model.cells:
            box, place = option.rect, index.column()
            if option.state & QStyle.StateFlag.State_Selected:
                painter.fillRect(box, QColor(0, 114, 178, 70))
            painter.setPen(option.palette.text().color())
            text = model.cells.cell(model.first + index.row(), place)
            painter.drawText(box.adjusted(6, 0, -6, 0), _SIDES[model.cells.numeric[place]], text)


class _View(QTableView):
    def paintEvent(self, event: QPaintEvent) -> None:
        # Painting from Python keeps the interpreter's lock; otherwise each cell would queue for it behind the workers.
        super().paintEvent(event)


class CellsView(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._model = _Model(self)
        self.view = _View(showGrid=False, wordWrap=False)
        self.view.setAlternatingRowColors(True)
        self.view.setTabKeyNavigation(False)
        self.view.setAccessibleName(name)
        self.view.setModel(self._model)
        self.view.setItemDelegate(_PlainCell(self))
        self.view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.view.horizontalHeader().setHighlightSections(False)
        rows = self.view.verticalHeader()
        rows.hide()
        rows.setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.part = QSpinBox(prefix="Part ", minimum=1)
        self.part.setAccessibleName(f"{name}: part")
        self.part.valueChanged.connect(lambda: self._reset(self._model.cells))
        self.setLayout(column(self.view, row(None, self.part)))
        self.display(None)

    def display(self, cells: CellSource | None) -> None:
        parts = max(-(-cells.rows // _PAGE), 1) if cells else 1
        self.part.setMaximum(parts)
        self.part.setSuffix(f" of {parts}")
        self.part.setVisible(parts > 1)
        self._reset(cells)
        if cells:
            lines = range(0, cells.rows, max(cells.rows // _MEASURED_ROWS, 1))
            for place, header in enumerate(cells.headers):
                measured = lines if place < _MEASURED_COLUMNS else ()
                longest = max([*header.splitlines(), *(cells.cell(line, place) for line in measured)], key=len)
                self.view.setColumnWidth(place, min(self.fontMetrics().horizontalAdvance(longest) + 26, _WIDEST_COLUMN))

    def _reset(self, cells: CellSource | None) -> None:
        self._model.beginResetModel()
        self._model.cells, self._model.first = cells, (self.part.value() - 1) * _PAGE
        self._model.endResetModel()
