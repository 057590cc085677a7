"""Which curves a figure shows, apart from how they are drawn."""

from dataclasses import dataclass, field
from typing import Literal

from core.cohort.histories import Status
from core.common import Floats
from core.inference.measures import Measure
from core.inference.uncertainty import Series
from core.results.names import Names, sentence_case
from core.results.results import Results
from core.results.view import View, estimands_shown
from core.spec.estimands import ON_COMPETING, Comparison, Estimand, separable_contrasts


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    style: int  # a position among the colours and line styles
    series: tuple[Series, ...]  # one for each of the view's estimators
    times: Floats


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    measure: Measure
    curves: tuple[Curve, ...]
    counted: tuple[Status, ...]  # the outcomes whose running totals stand beside the numbers at risk
    quantity: str = ""  # the axis's title, for anything but a risk or its contrasts; values are then shown as they are
    shape: Literal["steps", "lines", "stack"] = "steps"
    cuts: tuple[float, ...] = ()  # times to mark
    widest_ratios: tuple[float, float] = (0.05, 20)  # of an automatic axis


@dataclass(frozen=True, eq=False)
class PanelFigure:
    """A figure's panels, in rows, and what its caption must say."""

    panels: list[list[Panel]]
    sentences: list[str]
    is_resampled: bool = False  # whether any band is from the bootstrap
    own_limits: str = ""  # what the others are
    overlaid: list[str] = field(default_factory=list)


def build_panels(results: Results, view: View, measure: Measure, names: Names) -> list[Panel]:
    find = results.banded if view.simultaneous else results.series
    both = (Status.EVENT, Status.COMPETING)

    def curve(label: str, style: int, comparison: Comparison) -> Curve:
        series = tuple(find(estimator, comparison, measure) for estimator in view.estimators)
        return Curve(label, style, series, results.findings.grid.times)

    if view.question is not Estimand.SEPARABLE:
        panels = []
        for estimand in estimands_shown(results, view.question):
            curves = tuple(
                curve(name, arm, Comparison(estimand, (arm,)))
                if measure is Measure.RISK
                else curve(names.versus(arm), arm, Comparison(estimand, (arm,), (0,)))
                for arm, name in enumerate(names.arms)
                if arm or measure is Measure.RISK
            )
            counted = both[:1] if estimand in ON_COMPETING else both[1:] if estimand in ON_COMPETING.values() else both
            panels.append(Panel(sentence_case(names.outcome(estimand)), measure, curves, counted))
        return panels

    active = view.active
    of_direct, of_indirect, *_ = (style for style in (2, 3, 1) if style != active)
    if measure is Measure.RISK:
        strategies = {
            (0, 0): (names.arms[0], 0),
            (active, active): (names.arms[active], active),
            (active, 0): ("only its direct component", of_direct),
            (0, active): ("only its indirect component", of_indirect),
        }
        curves = tuple(curve(*look, Comparison(view.question, pair)) for pair, look in strategies.items())
        return [Panel(sentence_case(names.event), measure, curves, both)]
    contrasts = separable_contrasts(active)
    total = curve("total", active, Comparison(Estimand.SEPARABLE, (active, active), (0, 0)))
    panels = []
    for first, (direct, indirect) in {"Direct": contrasts[:2], "Indirect": contrasts[2:]}.items():
        curves = total, curve("direct", of_direct, direct), curve("indirect", of_indirect, indirect)
        panels.append(Panel(f"{first} component added first", measure, curves, both))
    return panels
