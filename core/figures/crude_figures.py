"""The crude description's figures."""

import numpy as np

from core.cohort.histories import Status
from core.figures.panels import Curve, Panel, PanelFigure
from core.hazard_ratios.records import CAUSES, RISK_OF
from core.inference.measures import Measure
from core.inference.uncertainty import Series
from core.results.names import sentence_case
from core.results.results import Results
from core.spec.estimands import Estimand

_UNADJUSTED = "Not adjusted for any covariate"
_LIMITS = "pointwise log–log limits"
_ARMS_IN_A_ROW = 3


def incidence_panels(results: Results, with_kaplan_meier: bool) -> list[Panel]:
    computed, names, panels = results.computed_hazard_ratios, results.names, []
    for cause in computed.causes:
        curves = []
        for arm, own in enumerate(computed.crude):
            series = [Series.plain(*np.array(own.risks[RISK_OF[cause]]))]
            series += [Series.plain(np.array(own.one_minus_kaplan_meier[cause]))] if with_kaplan_meier else []
            curves.append(Curve(names.arms[arm], arm, tuple(series), results.findings.grid.times))
        title = sentence_case(names.outcome(RISK_OF[cause]))
        panels.append(Panel(title, Measure.RISK, tuple(curves), (CAUSES[cause],)))
    return panels


def incidence(results: Results, active: int) -> PanelFigure:
    is_overlaid = results.analysis.figure.kaplan_meier and len(results.computed_hazard_ratios.causes) > 1
    sentences = [
        f"Aalen–Johansen estimates. {_UNADJUSTED}",
        "1 − Kaplan–Meier takes the other event for censoring, and so overstates the risk" if is_overlaid else "",
    ]
    overlaid = ["1 − Kaplan–Meier"] if is_overlaid else []
    return PanelFigure([incidence_panels(results, is_overlaid)], sentences, own_limits=_LIMITS, overlaid=overlaid)


def stacked(results: Results, active: int) -> PanelFigure:
    names, times, panels = results.names, results.findings.grid.times, []
    layers = {Estimand.TOTAL: (names.event, 2), Estimand.COMPOSITE: (f"{names.competing}, on top", 3)}
    for name, own in zip(names.arms, results.computed_hazard_ratios.crude, strict=True):
        curves = (
            Curve(*look, (Series.plain(np.array(own.risks[estimand][0])),), times) for estimand, look in layers.items()
        )
        panels.append(Panel(sentence_case(name), Measure.RISK, tuple(curves), (), shape="stack"))
    rows = [panels[first : first + _ARMS_IN_A_ROW] for first in range(0, len(panels), _ARMS_IN_A_ROW)]
    return PanelFigure(rows, [f"Aalen–Johansen estimates; the upper edge is the risk of either event. {_UNADJUSTED}"])


def kaplan_meier(results: Results, active: int) -> PanelFigure:
    computed, names = results.computed_hazard_ratios, results.names
    is_percent = results.analysis.figure.scale == "percent"
    curves = []
    for arm, own in enumerate(computed.crude):
        free = (1 - np.array(own.risks[Estimand.COMPOSITE])[[0, 2, 1]]) * (100 if is_percent else 1)
        curves.append(Curve(names.arms[arm], arm, (Series.plain(*free),), results.findings.grid.times))
    outcomes = " and of ".join(names.outcome(RISK_OF[cause]) for cause in computed.causes)
    counted = (Status.EVENT, Status.COMPETING)[: len(computed.causes)]
    unit = " (%)" if is_percent else ""
    panel = Panel(f"Free of {outcomes}", Measure.RISK, tuple(curves), counted, f"Event-free{unit}")
    return PanelFigure([[panel]], [_UNADJUSTED], own_limits=_LIMITS)
