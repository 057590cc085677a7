"""The one drawing routine for screen and export: panels with their titles, legends and numbers at risk.

Everything is placed by hand, in inches from the top left. An automatic layout would take longer than the bootstrap.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from core.estimands import Estimand
from core.histories import Status
from core.output.axes import OVERLAY_MARKERS, draw_curves, time_ticks, value_range
from core.output.names import QUESTIONS, Names
from core.output.panels import Panel, View, build_panels
from core.output.style import LIGHT, Theme, dashes, font, shorten, text_width, wrap
from core.results import Results

_SIZE = 8.5  # points
_LINE = 0.185
_MARGIN = 0.1
_Y_AXIS, _X_AXIS = 0.62, 0.44
_OUTDENT = 0.5  # titles and legends start above the y axis's labels
_KEY = 0.36  # the length of a legend's sample line, with its gap
_EXPORT_WIDTH, _EXPORT_PLOT_HEIGHT, _SHORTEST_PLOT = 9.0, 2.4, 1.2


@dataclass(frozen=True, eq=False)
class Drawing:
    figure: Figure
    panels: list[tuple[Panel, Axes]]


@dataclass(frozen=True)
class _Key:
    text: str
    line: dict[str, Any]
    x: float
    row: int


def draw_figure(results: Results, view: View, theme: Theme = LIGHT, size: tuple[float, float] | None = None) -> Drawing:
    """With a `size` in inches the figure fills a screen, growing taller if it must; without, it stands alone."""
    return _Layout(results, view, theme, size).draw()


class _Layout:
    def __init__(self, results: Results, view: View, theme: Theme, size: tuple[float, float] | None) -> None:
        self.results, self.view, self.theme = results, view, theme
        self.names, self.grid = (
            Names.of(results.analysis, results.study.cohort.arm_titles).abridged(),
            results.study.grid,
        )
        self.width = size[0] if size else _EXPORT_WIDTH
        self.rows = [build_panels(results, view, measure) for measure in view.measures]
        if [len(row) for row in self.rows] == [1, 1]:
            self.rows = [self.rows[0] + self.rows[1]]
        first, last = (round(time / self.grid.width) for time in view.zoom or (0, self.grid.horizon))
        first = min(max(first, 0), self.grid.intervals - 1)
        self.shown = slice(first, min(max(last, first + 1), self.grid.intervals) + 1)

        longest_name = max(text_width(name, _SIZE - 1) for name in self.names.arms)
        self.name_width = min(longest_name, self.width / 6)
        self.left = _MARGIN + max(self.name_width + 0.42, _Y_AXIS)
        room = self.width - 2 * _MARGIN
        self.heading = [] if size else wrap(self._heading(), room, _SIZE + 2, bold=True)
        self.caption = [] if size else wrap(self._caption(), room, _SIZE - 1)
        fixed = 2 * _MARGIN + 0.27 * len(self.heading) + _LINE * len(self.caption)
        fixed += sum(self._header_height(row) + self._footer_height(row) for row in self.rows)
        self.plot_height = max((size[1] - fixed) / len(self.rows), _SHORTEST_PLOT) if size else _EXPORT_PLOT_HEIGHT
        self.height = fixed + self.plot_height * len(self.rows)
        self.figure = Figure((self.width, self.height), facecolor=theme.background)

    def draw(self) -> Drawing:
        top, drawn = _MARGIN, []
        for line in self.heading:
            self._text(_MARGIN, top, line, _SIZE + 2, bold=True)
            top += 0.27
        for row in self.rows:
            header, width = self._header_height(row), self._plot_width(row)
            for column, panel in enumerate(row):
                left = self.left + column * (width + _Y_AXIS + 0.3)
                self._draw_header(panel, left - _OUTDENT, top, width)
                axes = self._draw_axes(
                    panel, [other for other in row if other.measure is panel.measure], left, top + header, width
                )
                if self._has_counts(row) and panel.measure is row[0].measure:
                    self._draw_counts(
                        panel, axes, left, top + header + self.plot_height + _X_AXIS, width, named=column == 0
                    )
                drawn.append((panel, axes))
            top += header + self.plot_height + self._footer_height(row)
        for index, line in enumerate(self.caption):
            self._text(_MARGIN, top + index * _LINE, line, _SIZE - 1, colour=self.theme.muted)
        return Drawing(self.figure, drawn)

    def _heading(self) -> str:
        return f"{QUESTIONS[self.view.question]}, by {self.view.estimators[0].title}"

    def _caption(self) -> str:
        title, count = self.results.analysis.title, self.results.replicate_count
        level = self.results.analysis.bootstrap.level
        bands = f"Bands: pointwise {level * 100:g}% limits from {count} bootstrap replicates"
        if any(curve.series[0].unreliable.any() for row in self.rows for panel in row for curve in panel.curves):
            bands += ", paler where more than 5% of them were undefined"
        components = self.names.components(self.view.active) if self.view.question is Estimand.SEPARABLE else ""
        return " ".join(f"{text.rstrip('.')}." for text in (title, components, bands if count else "") if text)

    def _plot_width(self, row: list[Panel]) -> float:
        return max((self.width - self.left - 0.4 - (len(row) - 1) * (_Y_AXIS + 0.3)) / len(row), 0.8)

    def _has_counts(self, row: list[Panel]) -> bool:
        return row is self.rows[0]

    def _title(self, panel: Panel, width: float) -> list[str]:
        return wrap(panel.title, width + _OUTDENT + 0.25, _SIZE + 0.5, bold=True)

    def _header_height(self, row: list[Panel]) -> float:
        width = self._plot_width(row)
        return 0.1 + _LINE * max(len(self._title(panel, width)) + self._keys(panel, width)[-1].row + 1 for panel in row)

    def _footer_height(self, row: list[Panel]) -> float:
        return _X_AXIS + _LINE * (len(self.names.arms) + 1) * self._has_counts(row) + 0.14 * (len(self.rows) > 1)

    def _keys(self, panel: Panel, width: float) -> list[_Key]:
        """The legend's entries, flowing into as many rows as they need."""
        lines: list[tuple[str, dict[str, Any]]] = [
            (curve.label, {"color": self.theme.colour(curve.style), "linestyle": dashes(curve.style), "linewidth": 1.7})
            for curve in panel.curves
        ]
        for estimator, marker in zip(self.view.estimators[1:], OVERLAY_MARKERS, strict=False):
            look = {"marker": marker, "markevery": [1], "markersize": 4, "markerfacecolor": self.theme.background}
            lines.append((f"by {estimator.title}", {"color": self.theme.muted, "linewidth": 0.8, **look}))
        keys, x, row, room = [], 0.0, 0, width + _OUTDENT + 0.25
        for label, line in lines:
            text = shorten(label, room - _KEY, _SIZE)
            if x and x + _KEY + text_width(text, _SIZE) > room:
                x, row = 0.0, row + 1
            keys.append(_Key(text, line, x, row))
            x += _KEY + text_width(text, _SIZE) + 0.2
        return keys

    def _draw_header(self, panel: Panel, left: float, top: float, width: float) -> None:
        for line in self._title(panel, width):
            self._text(left, top, line, _SIZE + 0.5, bold=True)
            top += _LINE
        for key in self._keys(panel, width):
            xs = (left + key.x + np.linspace(0, _KEY - 0.07, 3)) / self.width
            y = top + key.row * _LINE + 0.02
            self.figure.add_artist(Line2D(xs, [1 - (y + 0.075) / self.height] * 3, **key.line))
            self._text(left + key.x + _KEY, y, key.text, _SIZE)

    def _draw_axes(self, panel: Panel, alike: list[Panel], left: float, top: float, width: float) -> Axes:
        bottom = 1 - (top + self.plot_height) / self.height
        axes = self.figure.add_axes((left / self.width, bottom, width / self.width, self.plot_height / self.height))
        times = self.grid.times
        start, end = times[self.shown][[0, -1]]
        axes.set_xlim(start, end + 0.015 * (end - start))
        draw_curves(axes, panel, times, value_range(alike, self.shown), self.theme, _SIZE)
        ticks = times[self._ticks(panel, width)]
        axes.set_xticks(ticks, [f"{tick:.6g}" for tick in ticks])
        title = f"Time ({self.names.unit})" if self.names.unit else "Time"
        self._text(left + width / 2, top + self.plot_height + 0.25, shorten(title, width, _SIZE), _SIZE, align="center")
        # Fixed places spare matplotlib from measuring every tick label.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, 0)
        axes.yaxis.set_label_coords(-0.42 / width, 0.5)
        return axes

    def _ticks(self, panel: Panel, width: float) -> list[int]:
        person_time = self.results.study.person_time
        totals = ", ".join(str(person_time.exits.sum(axis=1).max(axis=0)[status]) for status in panel.counted)
        cell = text_width(f"{person_time.at_risk()[:, 1:].max()} ({totals})", _SIZE - 1) + 0.06
        most = min(max(math.floor(width / cell), 2), 8)
        return time_ticks(self.grid, self.shown.start, self.shown.stop - 1, most, self.names.unit)

    def _draw_counts(self, panel: Panel, axes: Axes, left: float, top: float, width: float, named: bool) -> None:
        person_time = self.results.study.person_time
        at_risk, totals = person_time.at_risk(), np.pad(person_time.exits.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
        kinds = ", ".join("events" if status is Status.EVENT else "competing events" for status in panel.counted)
        self._text(
            _MARGIN if named else left - 0.25, top, f"At risk ({kinds} so far)", _SIZE - 1, colour=self.theme.muted
        )
        (start, end), ticks = axes.get_xlim(), self._ticks(panel, width)
        for arm, name in enumerate(self.names.arms):
            y, colour = top + (arm + 1) * _LINE, self.theme.colour(arm)
            if named:
                self._text(_MARGIN, y, shorten(name, self.name_width, _SIZE - 1), _SIZE - 1, colour=colour)
            for position in ticks:
                counts = ", ".join(f"{totals[arm, position, status]}" for status in panel.counted)
                x = left + width * (position * self.grid.width - start) / (end - start)
                self._text(x, y, f"{at_risk[arm, position]} ({counts})", _SIZE - 1, colour=colour, align="center")

    def _text(
        self, x: float, top: float, text: str, size: float, bold: bool = False, colour: str = "", align: str = "left"
    ) -> None:
        position = x / self.width, 1 - (top + size / 72) / self.height
        self.figure.text(
            *position, text, font=font(size, bold), color=colour or self.theme.text, ha=align, parse_math=False
        )
