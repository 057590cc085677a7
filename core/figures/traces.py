"""The imputed values' means over the rounds, one line for each imputation."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from core.diagnostics.missing_records import ImputedColumn
from core.figures.axes import ValueAxis, style_axes
from core.figures.canvas import SIZE
from core.figures.layout import Drawing
from core.figures.page import Page, Tiles
from core.figures.style import Theme
from core.spec.figure_settings import FigureSettings


@dataclass(frozen=True, eq=False)
class Traces:
    columns: list[ImputedColumn]
    caption: str
    heading: str = ""


def draw_traces(content: Traces, settings: FigureSettings, theme: Theme) -> Drawing:
    tiles = Tiles(Page(content.heading, content.caption, settings), len(content.columns), theme)
    for place, own in enumerate(content.columns):
        quantity = "Mean imputed" if own.traced_level is None else f"Share of {own.traced_level}"
        axes, _, _ = tiles.begin(place, own.name, "Round", quantity)
        for style, trace in enumerate(own.traces):
            axes.plot(np.arange(1, len(trace) + 1), trace, color=theme.colour(style), linewidth=1.1 * tiles.scale)
        ticks = tuple(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(*axes.get_ylim()))
        axes.set_ylim(ticks[0], ticks[-1])
        style_axes(axes, ValueAxis("", "", (ticks[0], ticks[-1]), ticks, 1), theme, SIZE * tiles.scale)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return Drawing(tiles.canvas.figure, [], [])
