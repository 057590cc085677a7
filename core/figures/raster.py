"""Turning a figure into pixels quickly. Lettering takes most of matplotlib's time, and little of it ever changes."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Pixels = NDArray[np.uint8]  # (rows from the top, columns, RGBA)


def rasterize(figure: Figure, dots_per_inch: float) -> Pixels:
    figure.set_dpi(dots_per_inch)
    renderer = _Renderer(round(figure.bbox.width), round(figure.bbox.height), dots_per_inch)
    figure.draw(renderer)
    return np.asarray(renderer.buffer_rgba())


class _Renderer(RendererAgg):
    """Draws each piece of plain text once, and stamps it from then on."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return _measure(s, prop, self.dpi)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        stamp, margin = _stamp(s, prop, self.dpi, gc.get_rgb())
        left, bottom = round(x) - margin, round(self.height - y) - margin
        if angle == 90:
            stamp, left = np.ascontiguousarray(np.rot90(stamp, -1)), round(x) + margin - len(stamp)
        self.draw_image(gc, left, bottom, stamp)


@lru_cache(maxsize=2048)
def _measure(text: str, font: FontProperties, dots_per_inch: float) -> tuple[float, float, float]:
    width, height, descent = RendererAgg(1, 1, dots_per_inch).get_text_width_height_descent(text, font, False)
    return width, height, descent


@lru_cache(maxsize=1024)
def _stamp(
    text: str, font: FontProperties, dots_per_inch: float, colour: tuple[float, float, float, float]
) -> tuple[Pixels, int]:
    """The text's pixels, bottom row first, and how far from the left and the bottom its baseline starts."""
    margin = math.ceil(font.get_size_in_points() * dots_per_inch / 72 / 2)
    renderer = RendererAgg(math.ceil(_measure(text, font, dots_per_inch)[0]) + 2 * margin, 4 * margin, dots_per_inch)
    context = renderer.new_gc()
    context.set_foreground(colour)
    renderer.draw_text(context, margin, 3 * margin, text, font, 0)
    return np.asarray(renderer.buffer_rgba())[::-1].copy(), margin
