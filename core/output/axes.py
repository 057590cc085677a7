"""Drawing one panel's step curves and bands."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from core.arrays import Floats
from core.measures import Measure
from core.output.panels import Panel
from core.output.style import Theme, dashes, font
from core.person_time import Grid, in_widths

OVERLAY_MARKERS = "os^"
_AXIS_TITLES = {
    Measure.RISK: "Risk (%)",
    Measure.RISK_DIFFERENCE: "Difference (% points)",
    Measure.RISK_RATIO: "Risk ratio",
}


def time_ticks(grid: Grid, first: int, last: int, most: int, unit: str) -> list[int]:
    """Round times that end an interval, as positions on the grid, so that the numbers at risk there are exact."""
    span = (last - first) * grid.width
    power = math.floor(math.log10(span))
    steps = [digit * 10.0**exponent for exponent in (power - 1, power) for digit in (1, 2, 2.5, 3, 4, 5)]
    if unit.lower().startswith("month"):
        steps = [3, 6, 12, 24, 36, 60, 120, *steps]
    fitting = (float(in_widths(step, grid.width)) for step in steps if 2 <= span / step <= most)
    usable = [int(step) for step in fitting if step.is_integer() and step]
    step = min(usable, key=lambda step: last % step > 0, default=math.ceil((last - first) / most))
    return list(range(math.ceil(first / step) * step, last + 1, step))


def value_range(panels: list[Panel], shown: slice) -> tuple[float, float]:
    """The y range that panels of one measure share."""
    every = [series for panel in panels for curve in panel.curves for series in curve.series]
    values = np.array([(series.estimate, series.lower, series.upper) for series in every])[..., shown]
    if panels[0].measure is Measure.RISK_RATIO:
        # Ratios of the first few events swing widely, and would flatten the rest.
        late = values[..., values.shape[-1] // 4 :]
        late = late[(late > 0) & np.isfinite(late)].clip(0.05, 20)
        return float(late.min(initial=0.9)) / 1.1, float(late.max(initial=1.1)) * 1.1
    values = 100 * values[np.isfinite(values)]
    from_zero = panels[0].measure is not Measure.RISK or not shown.start or not values.size
    low, high = (values.min(initial=0), values.max(initial=0)) if from_zero else (values.min(), values.max())
    margin = 0.05 * (high - low) or 1
    return float(low - margin * (low != 0 or panels[0].measure is not Measure.RISK)), float(high + margin)


def draw_curves(
    axes: Axes, panel: Panel, times: Floats, limits: tuple[float, float], theme: Theme, size: float
) -> None:
    is_ratio = panel.measure is Measure.RISK_RATIO

    def placed(values: Floats) -> Floats:
        return values.clip(limits[0] / 2, limits[1] * 2) if is_ratio else 100 * values

    if is_ratio:
        axes.set_yscale("log")
    axes.set_ylim(limits)
    if panel.measure is not Measure.RISK:
        axes.axhline(float(is_ratio), color=theme.muted, linewidth=0.8)
    opacity = 0.17 if len(panel.curves) <= 2 else 0.1
    for curve in panel.curves:
        colour, main = theme.colour(curve.style), curve.series[0]
        for unreliable in np.unique(main.unreliable[~np.isnan(main.lower)]):
            steps = main.unreliable == unreliable
            axes.fill_between(
                *(times, placed(main.lower), placed(main.upper), (steps | np.roll(steps, 1)).tolist()),
                step="post",
                color=colour,
                alpha=opacity / 2.5 if unreliable else opacity,
                linewidth=0,
            )
        for index, series in enumerate(curve.series):
            (line,) = axes.step(
                times, placed(series.estimate), where="post", color=colour, linestyle=dashes(curve.style)
            )
            line.set_linewidth(0.8 if index else 1.7)
            if index:
                every = max(len(times) // 8, 1)  # staggered, since overlaid curves often coincide
                line.set(marker=OVERLAY_MARKERS[index - 1], markevery=(every // index, every), markersize=4)
                line.set_markerfacecolor(theme.background)
    extrapolated = np.any([series.extrapolated for curve in panel.curves for series in curve.series], axis=0)
    if extrapolated.any():
        axes.axvspan(times[extrapolated.argmax() - 1], times[-1] * 1.1, color=theme.muted, alpha=0.12, linewidth=0)
        axes.text(
            0.99, 0.02, "extrapolated", transform=axes.transAxes, ha="right", color=theme.muted, font=font(size - 1)
        )
    _style_axes(axes, panel.measure, limits, theme, size)


def _style_axes(axes: Axes, measure: Measure, limits: tuple[float, float], theme: Theme, size: float) -> None:
    if measure is Measure.RISK_RATIO:
        spread = limits[1] / limits[0]
        ticks = (0.8, 0.9, 1, 1.1, 1.25) if spread < 1.8 else (0.2, 0.33, 0.5, 0.75, 1, 1.5, 2, 3, 5)
        ticks_shown: tuple[float, ...] = ticks if spread < 8 else (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        ticks_shown = tuple(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*limits))
    axes.set_yticks([tick for tick in ticks_shown if limits[0] <= tick <= limits[1]])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z.6g}".replace("-", "−")))
    axes.set_ylabel(_AXIS_TITLES[measure], font=font(size), color=theme.text)
    axes.tick_params(labelsize=size, colors=theme.muted, labelcolor=theme.text, length=3)
    axes.set_facecolor(theme.background)
    axes.grid(axis="y", color=theme.grid, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(theme.muted)
