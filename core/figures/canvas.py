"""A page on which things are placed by hand, from the top left. An automatic layout would outlast the bootstrap.

Lengths are inches at a type size of SIZE. The whole page is scaled to any other, so a layout is worked out once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.lines import Line2D

from core.figures.style import Theme, font

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = 8.5  # points
LINE = 0.185
MARGIN = 0.1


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
