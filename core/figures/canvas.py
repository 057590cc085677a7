"""A page on which things are placed by hand, from the top left. An automatic layout would outlast the bootstrap.

Lengths are inches at a type size of SIZE. The whole page is scaled to any other, so a layout is worked out once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from core.common import Floats
from core.figures.style import Theme, font

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = 8.5  # points
LINE = 0.185
MARGIN = 0.1
_HEAD = 0.085


class Canvas:
    def __init__(self, width: float, height: float, scale: float, theme: Theme) -> None:
        from matplotlib.figure import Figure  # late, since the window needs this module before it appears

        self.width, self.height, self.scale, self.theme = width, height, scale, theme
        self.figure = Figure((width * scale, height * scale), facecolor=theme.background)

    def text(
        self, x: float, top: float, text: str, size: float, bold: bool = False, colour: str = "", align: str = "left"
    ) -> None:
        self._write(
            x, top + size / 72, text, font=font(size * self.scale, bold), color=colour or self.theme.text, ha=align
        )

    def upright_text(self, baseline: float, middle: float, text: str) -> None:
        look = {"rotation": 90, "rotation_mode": "anchor", "ha": "center"}
        self._write(baseline, middle, text, font=font(SIZE * self.scale), color=self.theme.text, **look)

    def line(self, left: float, right: float, y: float, look: dict[str, Any]) -> None:
        self.figure.add_artist(Line2D(np.linspace(left, right, 3) / self.width, [1 - y / self.height] * 3, **look))

    def box(self, left: float, top: float, width: float, height: float, is_dashed: bool = False) -> None:
        corners = [(left, top), (left + width, top), (left + width, top + height), (left, top + height), (left, top)]
        self._stroke(corners, is_dashed)

    def arrow(self, points: Sequence[tuple[float, float]], has_two_heads: bool = False) -> None:
        """One with two heads is dashed."""
        from matplotlib.patches import Polygon

        if len(points) < 2:
            return
        self._stroke(points, has_two_heads)
        for tip, behind in [(points[-1], points[-2]), (points[0], points[1])][: 1 + has_two_heads]:
            back = np.subtract(behind, tip) * _HEAD / np.hypot(*np.subtract(behind, tip))
            corners = np.add(tip, [0 * back, back + back[::-1] * [0.35, -0.35], back - back[::-1] * [0.35, -0.35]])
            self.figure.add_artist(Polygon(self._as_shares(corners), color=self.theme.muted, linewidth=0))

    def _stroke(self, points: ArrayLike, is_dashed: bool) -> None:
        across, upwards = self._as_shares(points).T
        line = Line2D(across, upwards, linewidth=0.8 * self.scale, color=self.theme.muted)
        line.set_linestyle("--" if is_dashed else "-")
        self.figure.add_artist(line)

    def _as_shares(self, points: ArrayLike) -> Floats:
        return np.asarray(np.divide(points, (self.width, -self.height)) + np.array([0, 1]))

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes(self._box(left, top, width, height))
        # Fixed places spare matplotlib from measuring every tick label.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, 0)
        axes.yaxis.set_label_coords(0, 0.5)
        return axes

    def _box(self, left: float, top: float, width: float, height: float) -> tuple[float, float, float, float]:
        return left / self.width, 1 - (top + height) / self.height, width / self.width, height / self.height

    def _write(self, x: float, y: float, text: str, **look: Any) -> None:
        self.figure.text(x / self.width, 1 - y / self.height, text, parse_math=False, **look)
