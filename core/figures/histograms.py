"""Mirrored histograms: of two arms before and after weighting, or of imputed and observed values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from core.figures.axes import ValueAxis, style_axes, tick_text
from core.figures.canvas import LINE, SIZE
from core.figures.layout import Drawing
from core.figures.page import Page, Tiles
from core.figures.style import Theme, shorten
from core.spec.figure_settings import FigureSettings


@dataclass(frozen=True, eq=False)
class Mirror:
    title: str
    edges: Sequence[float]
    shares: tuple[Sequence[float], Sequence[float]]  # above and below
    names: tuple[str, str]
    style: int  # of the upper side
    label: str
    levels: Sequence[str] = ()
    most: float = 0.0  # the least share that the axis reaches


@dataclass(frozen=True, eq=False)
class Histograms:
    panels: list[Mirror]
    quantity: str
    caption: str
    heading: str = ""


def draw_histograms(content: Histograms, settings: FigureSettings, theme: Theme) -> Drawing:
    tiles = Tiles(Page(content.heading, content.caption, settings), len(content.panels), theme)
    for place, own in enumerate(content.panels):
        most = 120 * (np.nanmax([*own.shares[0], *own.shares[1], own.most]) or 0.01)
        ticks = tuple(
            tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(-most, most) if abs(tick) <= most
        )
        axes, left, top = tiles.begin(place, own.title, own.label, content.quantity)
        for sign, values, name, style in zip((1, -1), own.shares, own.names, (own.style, 0), strict=True):
            colour, y = theme.colour(style), top + (0 if sign > 0 else tiles.height - LINE)
            axes.stairs(sign * 100 * np.nan_to_num(values), own.edges, fill=True, color=colour, alpha=0.7)
            text = shorten(name, 0.8 * tiles.width, SIZE)
            tiles.canvas.text(left + tiles.width, y, text, SIZE, colour=colour, align="right")
        axes.set(xlim=(own.edges[0], own.edges[-1]), ylim=(-most, most))
        style_axes(axes, ValueAxis("", "", (-most, most), ticks, 1), theme, SIZE * tiles.scale)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(abs(value))))
        if own.levels:
            texts = [shorten(level, tiles.width / len(own.levels), SIZE) for level in own.levels]
            axes.set_xticks(np.add(own.edges[1:], -0.5), texts, parse_math=False)
    return Drawing(tiles.canvas.figure, [], [])
