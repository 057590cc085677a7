"""Drawing a causal diagram. Dragging a node onto another adds an arrow, and anywhere else moves it."""

import math
from dataclasses import replace

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetricsF, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from core.diagram.graph import COMPETING, CausalDiagram, Pair, Point
from core.diagram.layout import Box, course
from core.figures.causal_diagram import DiagramFigure
from ui.theme import theme_of

_MARGIN, _WIDEST, _NEAR, _HEAD, _STEP = 10, 190, 7, 11, 0.04
_MOVES = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}


class DrawingBoard(QWidget):
    arrow_drawn = Signal(str, str)
    edited = Signal(str, object)  # a description, and the new diagram
    selection_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.content = DiagramFigure(CausalDiagram(), {}, {}, set())
        self.selected: str | Pair | None = None
        self._pressed_at, self._dragged_to = QPointF(), QPointF()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Causal diagram")
        self.setAccessibleDescription(
            "Space selects the next node or arrow, the arrow keys move it, Delete removes it."
        )
        self.setMinimumSize(280, 200)

    def display(self, content: DiagramFigure) -> None:
        self.content = content
        self._select(self.selected if self.selected in self._items() else None)

    def box_of(self, name: str) -> Box:
        metrics, (x, y) = QFontMetricsF(self.font()), self.content.diagram.nodes[name].place or (0, 0)
        width, height = metrics.horizontalAdvance(self._title(name)) + 20, metrics.height() + 10
        across, down = self.width() - 2 * _MARGIN - width, self.height() - 2 * _MARGIN - height
        return Box((_MARGIN + width / 2 + x * across, _MARGIN + height / 2 + y * down), width, height)

    @property
    def can_remove(self) -> bool:
        return self.selected is not None and (self.selected not in self.content.main or self.selected == COMPETING)

    def remove_selected(self) -> None:
        diagram, selected = self.content.diagram, self.selected
        if selected and self.can_remove:
            changed = diagram.without_node(selected) if isinstance(selected, str) else diagram.without_link(selected)
            self.edited.emit("diagram", changed)

    def _title(self, name: str) -> str:
        return self.fontMetrics().elidedText(self.content.titles[name], Qt.TextElideMode.ElideMiddle, _WIDEST)

    def _items(self) -> list[str | Pair]:
        diagram = self.content.diagram
        return [*diagram.nodes, *diagram.arrows, *diagram.confounded]

    def _courses(self) -> list[tuple[Pair, bool, list[Point]]]:
        diagram, boxes = self.content.diagram, {name: self.box_of(name) for name in self.content.diagram.nodes}
        links = [*((link, False) for link in diagram.arrows), *((link, True) for link in diagram.confounded)]
        return [(link, is_shared, course(link, boxes, is_shared)) for link, is_shared in links]

    def _node_at(self, point: QPointF) -> str | None:
        return next(
            (name for name in reversed([*self.content.diagram.nodes]) if self.box_of(name).holds(point.x(), point.y())),
            None,
        )

    def _select(self, item: str | Pair | None) -> None:
        self.selected = item
        self.selection_changed.emit()
        self.update()

    def _move(self, name: str, x: float, y: float) -> None:
        diagram, place = self.content.diagram, (min(max(x, 0), 1), min(max(y, 0), 1))
        self.edited.emit("diagram", diagram.with_node(name, replace(diagram.nodes[name], place=place)))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = self._pressed_at = event.position()
        gaps = [(math.dist((point.x(), point.y()), own), link) for link, _, points in self._courses() for own in points]
        gap, link = min(gaps, default=(math.inf, None))
        self._select(self._node_at(point) or (link if gap < _NEAR else None))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if isinstance(self.selected, str) and QLineF(self._pressed_at, event.position()).length() > _NEAR:
            self._dragged_to = event.position()
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        name, point, self._dragged_to = self.selected, event.position(), QPointF()
        self.update()
        if not isinstance(name, str) or QLineF(self._pressed_at, point).length() <= _NEAR:
            return
        if (target := self._node_at(point)) and target != name:
            self.arrow_drawn.emit(name, target)
            return
        box, (x, y), shift = (
            self.box_of(name),
            self.content.diagram.nodes[name].place or (0, 0),
            point - self._pressed_at,
        )
        room = self.width() - 2 * _MARGIN - box.width, self.height() - 2 * _MARGIN - box.height
        self._move(name, x + shift.x() / room[0], y + shift.y() / room[1])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, items, selected = Qt.Key(event.key()), self._items(), self.selected
        if key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.remove_selected()
        elif key == Qt.Key.Key_Space and items:
            self._select(items[(items.index(selected) + 1) % len(items) if selected else 0])
        elif key in _MOVES and isinstance(selected, str):
            x, y = self.content.diagram.nodes[selected].place or (0, 0)
            self._move(selected, x + _STEP * _MOVES[key][0], y + _STEP * _MOVES[key][1])
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, content = theme_of(self), self.content
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.colour(0) if self.hasFocus() else theme.grid))
            painter.setBrush(QColor(theme.background))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            for link, is_shared, points in self._courses():
                is_selected = link == self.selected
                _arrow(painter, points, theme.colour(1) if is_selected else theme.muted, is_shared, 1.3 + is_selected)
            for name, node in content.diagram.nodes.items():
                box, is_selected = self.box_of(name), name == self.selected
                frame = QRectF(box.centre[0] - box.width / 2, box.centre[1] - box.height / 2, box.width, box.height)
                edge = (
                    theme.colour(1)
                    if is_selected
                    else theme.text
                    if name in content.adjusted
                    else theme.muted
                    if node.is_latent
                    else theme.grid
                )
                painter.setPen(
                    QPen(
                        QColor(edge),
                        1.3 + is_selected,
                        Qt.PenStyle.DashLine if node.is_latent else Qt.PenStyle.SolidLine,
                    )
                )
                painter.setBrush(QColor(theme.background))
                painter.drawRoundedRect(frame, 4, 4)
                painter.setPen(QColor(theme.colour(content.main[name]) if name in content.main else theme.text))
                painter.drawText(frame, Qt.AlignmentFlag.AlignCenter, self._title(name))
            if isinstance(self.selected, str) and not self._dragged_to.isNull():
                line = [self.box_of(self.selected).centre, (self._dragged_to.x(), self._dragged_to.y())]
                _arrow(painter, line, theme.colour(1), False, 1.3)


def _arrow(painter: QPainter, points: list[Point], colour: str, has_two_heads: bool, width: float) -> None:
    if len(line := [QPointF(*point) for point in points]) < 2:
        return
    painter.setPen(QPen(QColor(colour), width, Qt.PenStyle.DashLine if has_two_heads else Qt.PenStyle.SolidLine))
    painter.drawPolyline(line)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    for tip, behind in [(line[-1], line[-2]), (line[0], line[1])][: 1 + has_two_heads]:
        sides = (QLineF.fromPolar(_HEAD, QLineF(tip, behind).angle() + turn).p2() for turn in (-20, 20))
        painter.drawPolygon([tip, *(tip + side for side in sides)])
