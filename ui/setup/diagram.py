"""The small causal diagram of a question. The paths that the question is about are bold."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from core.results.names import Names
from core.spec.estimands import Estimand
from ui.theme import theme_of

_DESCRIPTIONS = {
    Estimand.TOTAL: "Treatment acts on the event both directly and through the competing event.",
    Estimand.DIRECT: "The competing event is removed, and treatment acts on the event directly.",
    Estimand.SEPARABLE: "Treatment splits into one component for the event and one for the competing event.",
    Estimand.COMPOSITE: "Treatment acts on the event and the competing event, taken as one outcome.",
    Estimand.COMPLIER: "In the compliers, treatment acts on the event directly and through the competing event.",
}


class Diagram(QWidget):
    def __init__(self, question: Estimand) -> None:
        super().__init__()
        self._question, self._labels = question, ("", "")
        self.setFixedHeight(7 * self.fontMetrics().height() + 8)
        self.setAccessibleName("Causal diagram")
        self.setAccessibleDescription(_DESCRIPTIONS[question])

    def display(self, names: Names) -> None:
        self._labels = names.event, names.competing
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, question = theme_of(self), self._question
        width, height, line = self.width(), self.height(), self.fontMetrics().height()
        box = QRectF(width * 0.62, 6, width * 0.38 - 6, 2 * line + 6)
        competing, outcome = box, box.translated(0, height - box.height() - 12)
        treatment = QRectF(
            1, (height - line - 10) / 2, self.fontMetrics().horizontalAdvance("treatment") + 12, line + 10
        )
        bold, faint = QPen(QColor(theme.colour(0)), 2), QPen(QColor(theme.muted), 1, Qt.PenStyle.DotLine)
        indirect = {Estimand.DIRECT: faint, Estimand.SEPARABLE: QPen(QColor(theme.colour(3)), 2)}.get(question, bold)
        direct = QPen(QColor(theme.colour(2)), 2) if question is Estimand.SEPARABLE else bold
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for target, pen, part in ((competing, indirect, "indirect"), (outcome, direct, "direct")):
                start = QPointF(treatment.right(), treatment.center().y())
                if question is Estimand.SEPARABLE:
                    component = QRectF(width * 0.33, target.center().y() - line / 2 - 3, width * 0.2, line + 6)
                    _arrow(
                        painter,
                        QPen(QColor(theme.muted), 1.5),
                        start,
                        QPointF(component.left(), component.center().y()),
                    )
                    self._node(painter, component, part, pen)
                    start = QPointF(component.right(), component.center().y())
                _arrow(painter, pen, start, QPointF(target.left() - 6, target.center().y()))
            down = QPointF(box.center().x(), competing.bottom()), QPointF(box.center().x(), outcome.top())
            if question is Estimand.COMPOSITE:
                painter.setPen(bold)
                painter.drawRoundedRect(competing.united(outcome).adjusted(-4, -4, 4, 4), 8, 8)
                self._node(painter, QRectF(competing.bottomLeft(), outcome.topRight()), "or", QPen(Qt.PenStyle.NoPen))
            else:
                _arrow(painter, indirect, *down)
            plain = QPen(QColor(theme.muted), 1)
            self._node(painter, treatment, "treatment", plain)
            self._node(painter, outcome, self._labels[0], plain)
            is_removed = question is Estimand.DIRECT
            self._node(painter, competing, self._labels[1], faint if is_removed else plain, struck=is_removed)

    def _node(self, painter: QPainter, box: QRectF, text: str, pen: QPen, struck: bool = False) -> None:
        font, theme = self.font(), theme_of(self)
        font.setStrikeOut(struck)
        painter.setFont(font)
        painter.setPen(pen)
        painter.drawRoundedRect(box, 5, 5)
        painter.setPen(QColor(theme.muted if struck else theme.text))
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(1.5 * box.width()))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, text)


def _arrow(painter: QPainter, pen: QPen, start: QPointF, end: QPointF) -> None:
    painter.setPen(pen)
    painter.drawLine(start, end)
    for turn in (-25, 25):
        barb = QLineF(end, start)
        barb.setLength(8)
        barb.setAngle(barb.angle() + turn)
        painter.drawLine(barb)
