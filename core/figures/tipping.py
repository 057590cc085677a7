"""Where an unmeasured confounder tips an effect: its strength against its prevalence in the active arm."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator

from core.figures.axes import ValueAxis, ratio_ticks, style_axes
from core.figures.canvas import SIZE
from core.figures.layout import Drawing
from core.figures.page import Page, Tiles
from core.figures.style import Theme
from core.results.bias import confounded, tipping_strength
from core.results.results import Results
from core.spec.figure_settings import FigureSettings
from core.tables.effects import time_text, timed


@dataclass(frozen=True, eq=False)
class Tipping:
    values: dict[str, float]  # by the title of each plot: the estimate, and the limit nearer to no effect
    prevalences: tuple[float, ...]
    strength: float
    is_risk: bool
    arm: str
    caption: str
    heading: str = ""


def tipping(results: Results, active: int) -> Tipping:
    bias, is_risk, arms = results.analysis.bias, results.outcome_type.is_risk, results.names.arms
    own = [each for each in confounded(results) if each.comparison.strategy == (active,)][-1]
    values, nearer = {"To bring the estimate to no effect": own.observed.estimate}, np.clip(is_risk, *own.observed[1:])
    values |= {"To bring a limit to no effect": float(nearer)} if np.isfinite(nearer) and nearer != is_risk else {}
    caption = (
        f"{timed(results.names.versus(active), time_text(results, own.position))}, by {own.estimator.title}, with "
        f"the confounder in {bias.confounder_prevalence[0]:.0%} of those with {arms[0]}. Any confounder in the shaded "
        "part would do it. The dot is the one that was given."
    )
    return Tipping(values, bias.confounder_prevalence, bias.confounder_strength or 0, is_risk, arms[active], caption)


def draw_tipping(content: Tipping, settings: FigureSettings, theme: Theme) -> Drawing:
    tiles = Tiles(Page(content.heading, content.caption, settings), len(content.values), theme)
    shares, is_risk, given = np.linspace(0, 1, 1001), content.is_risk, content.strength
    if is_risk:
        low, high = 1 / (most := max(10, 1.2 * given, 1.2 / given)), most
        ticks = tuple(tick for tick in ratio_ticks(low, high) if low <= tick <= high)
    else:
        most = max(1.2 * abs(given), *(5 * abs(value) for value in content.values.values() if np.isfinite(value))) or 1
        ticks = tuple(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True).tick_values(-most, most))
        low, high = ticks[0], ticks[-1]
    for place, (title, value) in enumerate(content.values.items()):
        upwards = "Its risk ratio with the outcome" if is_risk else "Its effect on the mean"
        axes, _, _ = tiles.begin(place, title, f"Its prevalence with {content.arm} (%)", upwards)
        strengths = tipping_strength(value, content.prevalences[0], shares, is_risk)
        for is_side, edge in (strengths > is_risk, high), (strengths < is_risk, low):
            own = np.where(is_side, strengths, np.nan)
            axes.fill_between(100 * shares, own.clip(low, high), edge, color=theme.colour(1), alpha=0.2, linewidth=0)
            axes.plot(100 * shares, own, color=theme.colour(1), linewidth=1.3 * tiles.scale)
        axes.plot(100 * content.prevalences[1], given, "o", color=theme.text, markersize=4 * tiles.scale, clip_on=False)
        axes.set(yscale="log" if is_risk else "linear", xlim=(0, 100), ylim=(low, high))
        style_axes(axes, ValueAxis("", "", (low, high), ticks, 1), theme, SIZE * tiles.scale)
        axes.yaxis.set_minor_locator(NullLocator())
    return Drawing(tiles.canvas.figure, [], [])
