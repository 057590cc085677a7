"""Mirrored histograms of the propensity score or a covariate, before and after weighting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from core.diagnostics.records import Histogram
from core.figures.axes import ValueAxis, style_axes, tick_text
from core.figures.canvas import LINE, MARGIN, SIZE
from core.figures.layout import Drawing
from core.figures.page import Page
from core.figures.style import Theme, shorten
from core.spec.figure_settings import FigureSettings

_Y_AXIS, _HEIGHT, _FOOT = 0.6, 1.8, 0.55
_NARROW = 4.8


@dataclass(frozen=True, eq=False)
class Histograms:
    scores: list[Histogram]  # by active arm
    arms: tuple[str, ...]
    caption: str
    heading: str = ""
    covariate: str = ""  # it sets each arm against the reference, and a score against all others
    levels: Sequence[str] = ()


def draw_histograms(content: Histograms, settings: FigureSettings, theme: Theme) -> Drawing:
    page = Page(content.heading, content.caption, settings)
    columns = 1 if page.room < _NARROW else 2
    width, step = page.room / columns - _Y_AXIS - 0.1, LINE + 0.05 + _HEIGHT + _FOOT
    canvas = page.canvas(page.top + step * 2 * len(content.scores) / columns, theme)
    for arm, own in enumerate(content.scores, start=1):
        most = 120 * (np.nanmax([*own.before, *own.after], initial=0) or 0.01)
        ticks = tuple(
            tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(-most, most) if abs(tick) <= most
        )
        names = content.arms[arm], content.arms[0] if len(content.arms) == 2 or content.covariate else "the other arms"
        for side, (title, shares) in enumerate({"Before weighting": own.before, "After weighting": own.after}.items()):
            line, column = divmod(2 * (arm - 1) + side, columns)
            left, top = MARGIN + _Y_AXIS + column * page.room / columns, page.top + line * step
            canvas.text(left - _Y_AXIS, top, title, SIZE + 0.5, bold=True)
            top += LINE + 0.05
            axes = canvas.axes(left, top, width, _HEIGHT)
            for sign, values, name, style in zip((1, -1), shares, names, (arm, 0), strict=True):
                colour = theme.colour(style)
                axes.stairs(sign * 100 * np.nan_to_num(values), own.edges, fill=True, color=colour, alpha=0.7)
                y = top + (0 if sign > 0 else _HEIGHT - LINE)
                canvas.text(left + width, y, shorten(name, 0.8 * width, SIZE), SIZE, colour=colour, align="right")
            axes.set(xlim=(own.edges[0], own.edges[-1]), ylim=(-most, most))
            style_axes(axes, ValueAxis("", "", (-most, most), ticks, 1), theme, SIZE * page.scale)
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(abs(value))))
            canvas.upright_text(left - _Y_AXIS + 0.15, top + _HEIGHT / 2, "Share of the arm (%)")
            if content.levels:
                texts = [shorten(level, width / len(content.levels), SIZE) for level in content.levels]
                axes.set_xticks(np.add(own.edges[1:], -0.5), texts, parse_math=False)
            label = shorten(content.covariate or f"Chance of {content.arms[arm]}", width, SIZE)
            canvas.text(left + width / 2, top + _HEIGHT + 0.25, label, SIZE, align="center")
    return Drawing(canvas.figure, [], [])
