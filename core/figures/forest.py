"""A forest plot: estimates with their limits, one to a line, under headings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator

from core.common import warning
from core.figures.axes import ratio_ticks, tick_text
from core.figures.canvas import LINE, MARGIN, SIZE
from core.figures.layout import Drawing
from core.figures.page import Page
from core.figures.style import Theme, shorten, text_width
from core.spec.figure_settings import FigureSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW = 0.2
_GAP = 0.15
_NARROWEST_PLOT = 1.0
_WIDEST_RATIOS = 0.05, 20.0


@dataclass(frozen=True)
class Line:
    """Without a value it is a heading, in bold if it is not indented."""

    label: str
    indent: int = 0
    value: Sequence[float] = ()  # the estimate and its limits
    text: str = ""
    detail: str = ""  # left out on a narrow page
    style: int = 0
    is_summary: bool = False
    earlier: float = math.nan  # drawn hollow


@dataclass(frozen=True, eq=False)
class Forest:
    lines: list[Line]
    axis_title: str
    text_title: str
    detail_title: str
    is_ratio: bool
    caption: str
    heading: str = ""
    stated_range: tuple[float, ...] = ()
    guides: tuple[float, ...] = ()  # dashed lines
    marks_no_effect: bool = True


def draw_forest(forest: Forest, settings: FigureSettings, theme: Theme) -> Drawing:
    page, lines, notices = Page(forest.heading, forest.caption, settings), forest.lines, []
    room, scale = page.room, page.scale

    def widest(texts: list[str]) -> float:
        return max(text_width(text, SIZE) for text in texts) + _GAP

    labels = min(widest([line.label for line in lines if line.value]) + _GAP * max(e.indent for e in lines), 0.4 * room)
    texts = widest([forest.text_title, *(line.text for line in lines)])
    details = widest([forest.detail_title, *(line.detail for line in lines)])
    details *= room - labels - texts - details > 2 * _NARROWEST_PLOT
    if (plot := room - labels - details - texts) < _NARROWEST_PLOT * 0.8:
        plot = _NARROWEST_PLOT * 0.8
        notices.append(warning("figure", "The figure is too narrow for this type. Widen it, or use smaller type."))
    top, left = page.top + LINE, MARGIN + labels + details
    bottom = top + _ROW * len(lines)
    canvas = page.canvas(bottom + 0.55, theme)
    canvas.text(left + plot / 2, bottom + 0.25, forest.axis_title, SIZE, align="center")

    def write(y: float, detail: str, text: str, colour: str = "") -> None:
        canvas.text(left - _GAP, y, detail if details else "", SIZE, colour=colour, align="right")
        canvas.text(MARGIN + room, y, text, SIZE, colour=colour, align="right")

    write(top - LINE, forest.detail_title, forest.text_title, theme.muted)
    for index, line in enumerate(lines):
        x, y, is_bold = MARGIN + _GAP * line.indent, top + _ROW * index + 0.03, not (line.value or line.indent)
        space = MARGIN + (labels if line.value else room) - x
        canvas.text(x, y, shorten(line.label, space, SIZE, is_bold), SIZE, is_bold)
        if line.value:
            write(y, line.detail, line.text)
    _draw_marks(canvas.axes(left, top, plot, bottom - top), forest, theme, SIZE * scale, plot)
    return Drawing(canvas.figure, [], notices)


def _range(forest: Forest) -> tuple[float, float]:
    if forest.stated_range and (forest.stated_range[0] > 0 or not forest.is_ratio):
        return forest.stated_range[0], forest.stated_range[1]
    values = np.array([*forest.guides, *(value for line in forest.lines for value in (*line.value, line.earlier))])
    values = values[np.isfinite(values)]
    if forest.is_ratio:
        values = values.clip(*_WIDEST_RATIOS)
        return values.min(initial=0.9) / 1.1, values.max(initial=1.1) * 1.1
    anchor = 0 if forest.marks_no_effect or not len(values) else values[0]
    low, high = values.min(initial=anchor), values.max(initial=anchor)
    margin = 0.05 * (high - low) or 1
    return low - margin, high + margin


def _draw_marks(axes: Axes, forest: Forest, theme: Theme, size: float, width: float) -> None:
    low, high = map(float, _range(forest))
    axes.set(xscale="log" if forest.is_ratio else "linear", xlim=(low, high), ylim=(len(forest.lines), 0), yticks=[])
    for index, line in enumerate(forest.lines):
        if not line.value:
            continue
        (estimate, lower, upper), y, colour = map(float, line.value), index + 0.5, theme.colour(line.style)
        axes.plot(np.clip([lower, upper], low, high), [y, y], color=colour, linewidth=1.3)
        marks = [(estimate, "D" if line.is_summary else "s")] if low <= estimate <= high else []
        marks += ([(low, "<")] if lower < low or estimate < low else []) + (
            [(high, ">")] if upper > high or estimate > high else []
        )
        if low <= line.earlier <= high:
            axes.plot(line.earlier, y, "o", color=colour, markerfacecolor=theme.background, markersize=0.6 * size)
        for x, marker in marks:
            axes.plot(x, y, marker=marker, color=colour, markersize=0.55 * size, clip_on=False)
    # The line of no effect leaves room for the headings, which may run across it.
    rows = [index for index, line in enumerate(forest.lines) if line.value]
    for x in (*([float(forest.is_ratio)] if forest.marks_no_effect else []), *forest.guides):
        dashes: Literal["dashed", "solid"] = "dashed" if x in forest.guides else "solid"
        axes.vlines([x] * len(rows), rows, np.add(rows, 1), theme.muted, dashes, linewidth=0.8, zorder=1)
    place: Callable[[float], float] = math.log if forest.is_ratio else float
    wanted = ratio_ticks(low, high) if forest.is_ratio else MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    ticks: list[float] = []
    for tick in sorted((tick for tick in wanted if low <= tick <= high), key=lambda tick: abs(place(tick))):
        if all(abs(place(tick) - place(other)) * width > 0.33 * (place(high) - place(low)) for other in ticks):
            ticks.append(float(tick))
    axes.set_xticks(ticks, [tick_text(round(tick, 12)) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.tick_params(labelsize=size, colors=theme.muted, labelcolor=theme.text, length=3)
    axes.patch.set_visible(False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(theme.muted)
