"""The figure on screen, with the values under the cursor, and zoom by mouse or keys."""

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QMargins, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QStyle, QWidget

from core.inference.measures import Measure
from core.tables.effects import per_cent
from core.tables.numbers import ratio, with_limits
from ui.results.picture import Picture, Plot

_SHORTEST_DRAG = 8  # pixels


class Chart(QWidget):
    resized = Signal()
    zoomed = Signal(object)  # a range of time, or None for all of it

    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.is_stale, self._reason = False, ""
        self._cursor: tuple[int, int] | None = None  # the plot, and the position on the grid
        self._drag: tuple[Plot, float, float] | None = None
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(360, 140)
        self.setAccessibleName("Figure. Arrow keys read values, plus and minus zoom, Escape resets.")

    def display(self, picture: Picture) -> None:
        if self._cursor and (self._cursor[0] >= len(picture.plots) or self._cursor[1] >= len(picture.times)):
            self._cursor = None
        self.picture, self._drag = picture, None
        self.update()

    def mark_stale(self, is_stale: bool, reason: str) -> None:
        self.is_stale, self._reason = is_stale, reason
        self.update()

    def readout(self) -> list[str]:
        """The time under the cursor, then each curve's value there."""
        if self.picture is None or self._cursor is None or self.is_stale:
            return []
        panel, position = self.picture.plots[self._cursor[0]].panel, self._cursor[1]
        estimators = self.picture.request.view.estimators
        largest = [float(np.nanmax(np.abs(curve.series[0].estimate), initial=0)) for curve in panel.curves]
        show = ratio if panel.measure is Measure.RISK_RATIO else per_cent(*largest)
        unit = {Measure.RISK: "risk, %", Measure.RISK_RATIO: "risk ratio"}.get(panel.measure, "% points")
        return [f"By {self.picture.names.time(self.picture.times[position])}: {unit}"] + [
            f"{curve.label}{f', {estimator.title}' if estimators[1:] else ''}:  {with_limits(series, position, show)}"
            for curve in panel.curves
            for estimator, series in zip(estimators, curve.series, strict=True)
        ]

    def x_of(self, plot: Plot, time: float) -> float:
        box, (start, end) = self.box_of(plot), plot.time_range
        return box.left() + box.width() * (time - start) / (end - start)

    def box_of(self, plot: Plot) -> QRectF:
        frame, box = self._frame(), plot.box
        corner = QPointF(frame.left() + box.x() * frame.width(), box.y() * frame.height())
        return QRectF(corner, QSizeF(box.width() * frame.width(), box.height() * frame.height()))

    def _frame(self) -> QRectF:
        """Where the image goes. It shrinks if it is larger than the widget."""
        size = self.picture.image.deviceIndependentSize() if self.picture else QSizeF(self.size())
        if size.width() > self.width() + 1 or size.height() > self.height() + 1:
            size = size.scaled(QSizeF(self.size()), Qt.AspectRatioMode.KeepAspectRatio)
        return QRectF(QPointF(max(int(self.width() - size.width()) // 2, 0), 0), size)

    def _time_at(self, plot: Plot, x: float) -> float:
        box, (start, end) = self.box_of(plot), plot.time_range
        return start + (end - start) * min(max((x - box.left()) / box.width(), 0), 1)

    def _plot_at(self, point: QPointF) -> Plot | None:
        plots = self.picture.plots if self.picture else []
        return next((plot for plot in plots if self.box_of(plot).adjusted(-8, 0, 8, 0).contains(point)), None)

    def _point_at(self, plot: Plot | None, time: float) -> None:
        self._cursor = None
        if self.picture and plot:
            times, (start, end) = self.picture.times, plot.time_range
            distance = np.where((times >= start) & (times <= end), np.abs(times - time), np.inf)
            self._cursor = self.picture.plots.index(plot), int(distance.argmin())
        self.setAccessibleDescription(". ".join(self.readout()))
        self.update()

    def _zoom_by(self, factor: float) -> None:
        if self.picture and self.picture.plots:
            times = self.picture.times
            start, end = self.picture.request.view.zoom or (0, times[-1])
            centre = times[self._cursor[1]] if self._cursor else (start + end) / 2
            start, end = max(centre - (centre - start) * factor, 0), min(centre + (end - centre) * factor, times[-1])
            if factor > 1 or end - start >= 2 * times[1]:
                self.zoomed.emit(None if end - start >= times[-1] else (float(start), float(end)))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.picture is None:
            return
        theme = self.picture.request.theme
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing)
            painter.setOpacity(0.35 if self.is_stale else 1)
            painter.drawImage(self._frame(), self.picture.image)
            painter.setOpacity(1)
            if self.is_stale:
                self._paint_box(painter, [self._reason], QRectF(self.rect()), Qt.AlignmentFlag.AlignCenter)
            elif self._drag:
                plot, start, end = self._drag
                box, shade = self.box_of(plot), QColor(theme.colour(0))
                shade.setAlphaF(0.15)
                painter.fillRect(QRectF(start, box.top(), end - start, box.height()).normalized() & box, shade)
            elif self._cursor:
                time = self.picture.times[self._cursor[1]]
                painter.setPen(QPen(QColor(theme.muted), 1, Qt.PenStyle.DashLine))
                for plot in self.picture.plots:
                    x, box = self.x_of(plot, time), self.box_of(plot)
                    painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
                plot = self.picture.plots[self._cursor[0]]
                box, sides = self.box_of(plot), Qt.AlignmentFlag
                # Risks rise, so these two corners are the empty ones.
                is_late = self.x_of(plot, time) > box.center().x()
                corner = sides.AlignTop | sides.AlignLeft if is_late else sides.AlignBottom | sides.AlignRight
                self._paint_box(painter, self.readout(), box.adjusted(4, 0, 0, -4), corner)

    def _paint_box(self, painter: QPainter, lines: list[str], within: QRectF, corner: Qt.AlignmentFlag) -> None:
        text = "\n".join(lines)
        size = self.fontMetrics().size(0, text).grownBy(QMargins(8, 6, 8, 6))
        box = QStyle.alignedRect(Qt.LayoutDirection.LeftToRight, corner, size, within.toRect())
        box.moveTo(max(min(box.left(), self.width() - box.width() - 1), 1), max(box.top(), 1))
        painter.setPen(self.palette().placeholderText().color())
        painter.setBrush(self.palette().base())
        painter.drawRoundedRect(box, 5, 5)
        painter.setPen(self.palette().text().color())
        painter.drawText(box.adjusted(8, 6, 0, 0), 0, text)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag = *self._drag[:2], event.position().x()
        plot = self._plot_at(event.position())
        self._point_at(plot, self._time_at(plot, event.position().x()) if plot else 0)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        plot = self._plot_at(event.position())
        if plot and event.button() is Qt.MouseButton.LeftButton:
            self._drag = plot, event.position().x(), event.position().x()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag = self._drag, None
        if drag and abs(event.position().x() - drag[1]) >= _SHORTEST_DRAG:
            self.zoomed.emit(tuple(sorted(self._time_at(drag[0], x) for x in (drag[1], event.position().x()))))
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.zoomed.emit(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.angleDelta().y():
            self._zoom_by(0.7 if event.angleDelta().y() > 0 else 1.5)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        moves = {Qt.Key.Key_Left: (0, -1), Qt.Key.Key_Right: (0, 1), Qt.Key.Key_Up: (-1, 0), Qt.Key.Key_Down: (1, 0)}
        if self.picture and self.picture.plots and key in moves:
            (plot, position), (across, along) = self._cursor or (0, len(self.picture.times)), moves[Qt.Key(key)]
            plots = self.picture.plots
            self._point_at(plots[(plot + across) % len(plots)], (position + along) * self.picture.times[1])
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self._zoom_by(1.5 if key == Qt.Key.Key_Minus else 0.7)
        elif key == Qt.Key.Key_Escape:
            self._point_at(None, 0)
            self.zoomed.emit(None)
        else:
            super().keyPressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None, 0)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self.resized.emit()
        return super().event(event)
