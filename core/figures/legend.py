"""A panel's legend: flowing in rows above the plot, or stacked in one of its corners."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.transforms import Bbox

from core.figures.axes import OVERLAY_MARKERS
from core.figures.canvas import LINE, SIZE, Canvas
from core.figures.panels import Panel
from core.figures.style import Theme, dashes, text_width, wrap

_KEY = 0.36  # the length of a sample line, with its gap
_GAP = 0.2


@dataclass(frozen=True)
class _Key:
    lines: list[str]
    look: dict[str, Any]
    x: float
    row: int


class Legend:
    def __init__(
        self, panel: Panel, overlaid: Sequence[str], theme: Theme, room: float, flows: bool, lines: int
    ) -> None:
        """A label takes up to `lines` lines, and is then cut."""
        entries: list[tuple[str, dict[str, Any]]] = [
            (curve.label, {"color": theme.colour(curve.style), "linestyle": dashes(curve.style), "linewidth": 1.7})
            for curve in panel.curves
        ]
        for title, marker in zip(overlaid, OVERLAY_MARKERS, strict=False):
            look = {"marker": marker, "markevery": [1], "markersize": 4, "markerfacecolor": theme.background}
            entries.append((f"by {title}", {"color": theme.muted, "linewidth": 0.8, **look}))
        self._keys: list[_Key] = []
        self.width, self.rows, x, row = 0.0, 0, 0.0, 0
        for label, look in entries:
            text = wrap(label, room - _KEY, SIZE, most=lines) or [""]
            width = _KEY + max(text_width(line, SIZE) for line in text)
            if x and (x + width > room or not flows):
                x, row = 0.0, self.rows
            self._keys.append(_Key(text, look, x, row))
            self.width, self.rows = max(self.width, x + width), max(self.rows, row + len(text))
            x += width + _GAP

    def draw(self, canvas: Canvas, left: float, top: float) -> None:
        for key in self._keys:
            y = top + key.row * LINE + 0.02
            canvas.line(left + key.x, left + key.x + _KEY - 0.07, y + 0.075, key.look)
            for index, line in enumerate(key.lines):
                canvas.text(left + key.x + _KEY, y + index * LINE, line, SIZE)

    def draw_in_corner(self, canvas: Canvas, corner: str, plot: tuple[float, float, float, float]) -> Bbox:
        """Returns what it covers, in shares of the plot."""
        (left, top, width, height), own_height = plot, self.rows * LINE
        x = width - self.width - 0.08 if "right" in corner else 0.1
        y = height - own_height - 0.06 if "lower" in corner else 0.02
        self.draw(canvas, left + x, top + y)
        return Bbox.from_bounds(x / width, 1 - (y + own_height) / height, self.width / width, own_height / height)
