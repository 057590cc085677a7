"""The figures of hazard ratios, counterfactual hazards, and the estimands that condition on survival."""

from dataclasses import fields, replace
from itertools import pairwise, product

import numpy as np

from core.figures.crude_figures import incidence_panels
from core.figures.forest import Forest, Line
from core.figures.panels import Curve, Panel, PanelFigure, build_panels
from core.hazard_ratios.records import RISK_OF, Cause, RatioModel, main_model
from core.inference.derived import DERIVED
from core.inference.measures import Measure
from core.inference.uncertainty import Series
from core.results.counterfactual_hazards import hazard_series, hazards_by
from core.results.names import sentence_case
from core.results.results import Results
from core.results.view import View
from core.spec.estimands import Comparison, Estimand
from core.tables.hazard_words import (
    HAZARD_TITLES,
    NO_LONGER_ALIKE,
    RateUnit,
    among_whom,
    conditional_caution,
    model_title,
    survivor_caution,
)
from core.tables.numbers import limited, ratio

_WINDOWS = 10


def _level_in_spans(label: str, style: int, series: Series, cuts: list[float], factor: float = 1) -> Curve:
    """A curve that is flat from each cut to the next."""
    doubled = {part.name: np.repeat(getattr(series, part.name), 2) for part in fields(series)}
    doubled |= {name: factor * doubled[name] for name in ("estimate", "lower", "upper")}
    return Curve(label, style, (Series(**doubled),), np.repeat(cuts, 2)[1:-1])


def _ratio_panel(results: Results, cause: Cause, curves: list[Curve], quantity: str) -> Panel:
    title = sentence_case(results.names.outcome(RISK_OF[cause]))
    return Panel(title, Measure.RISK_RATIO, tuple(curves), (), quantity, "lines")


def beside_the_risks(results: Results, active: int) -> PanelFigure:
    computed, names, estimator = results.computed_hazard_ratios, results.names, results.leading_adjusted
    model, cuts = main_model(computed.adjusted_for), computed.cuts
    if estimator:
        risks = build_panels(results, View(Estimand.TOTAL, (estimator,)), Measure.RISK, names)
    else:
        risks = incidence_panels(results, with_kaplan_meier=False)
    ratios = []
    for cause in computed.causes[: len(risks)]:
        curves = []
        for arm in range(1, len(names.arms)):
            values = [computed.ratio(model, cause, arm, period) for period in computed.periods[: len(cuts) - 1]]
            curves.append(_level_in_spans(names.versus(arm), arm, Series.plain(*np.array(values).T), cuts))
        ratios.append(_ratio_panel(results, cause, curves, "Hazard ratio"))
    sentences = [
        f"Risks: {estimator.title if estimator else 'crude'}. Hazard ratios: {model_title(computed, model)}",
        NO_LONGER_ALIKE,
    ]
    panels = [[replace(panel, cuts=tuple(cuts[1:-1])) for panel in row] for row in (risks, ratios)]
    return PanelFigure(panels, sentences, estimator is not None, "Wald limits for the hazard ratios")


def forest(results: Results, active: int) -> Forest:
    computed, names, lines = results.computed_hazard_ratios, results.names, []
    for cause, arm in product(computed.causes, range(1, len(names.arms))):
        lines.append(Line(f"{sentence_case(names.outcome(RISK_OF[cause]))}: {names.versus(arm)}"))
        for model in (model for model in RatioModel if model in computed.adjusted_for):
            lines.append(Line(model_title(computed, model), 1))
            for period in computed.periods:
                if value := computed.ratio(model, cause, arm, period):
                    label, events = names.period(period.start, period.stop), period.events[cause]
                    detail, is_whole = f"{events[arm]:,} vs {events[0]:,}", period is computed.periods[-1]
                    lines.append(Line(label, 2, value, limited(value, ratio), detail, arm, is_whole))
    limits = f"Ratio ({results.analysis.bootstrap.level * 100:g}% limits)"
    return Forest(lines, "Hazard ratio", limits, "Events", True, f"Diamonds: all follow-up. {NO_LONGER_ALIKE}")


def averages(results: Results, active: int) -> PanelFigure:
    computed, names, panels = results.computed_hazard_ratios, results.names, []
    for cause in computed.causes:
        curves = []
        for arm in range(1, len(names.arms)):
            own = [each for each in computed.averages if (each.cause, each.arm) == (cause, arm)]
            series = Series.plain(*np.array([each.value for each in own]).reshape(-1, 3).T)
            curves.append(Curve(names.versus(arm), arm, (series,), np.array([each.stop for each in own])))
        panels.append(_ratio_panel(results, cause, curves, "Hazard ratio from 0 to this time"))
    title = model_title(computed, main_model(computed.adjusted_for))
    return PanelFigure(
        [panels], [f"{title}, had the study ended at each time", NO_LONGER_ALIKE], own_limits="Wald limits"
    )


def counterfactual(results: Results, active: int) -> PanelFigure:
    names, grid, estimator = results.names, results.findings.grid, results.leading_adjusted
    assert estimator, "the section offers no figure without one"
    unit, hazards = RateUnit.of(results.computed_hazard_ratios, names), hazards_by(results, estimator)
    count = grid.intervals if estimator.has_smooth_hazards else min(_WINDOWS, grid.intervals)
    cuts = grid.times[np.arange(count + 1) * grid.intervals // count].tolist()
    quantities = {Measure.RISK: "Hazard", Measure.RISK_RATIO: "Hazard ratio", Measure.RISK_DIFFERENCE: "Difference"}
    rows: list[list[Panel]] = []
    for measure, quantity in quantities.items():
        is_contrast, factor = measure is not Measure.RISK, 1 if measure is Measure.RISK_RATIO else unit.factor
        rows.append([])
        for hazard in hazards:
            curves = []
            for arm in range(is_contrast, len(names.arms)):
                label = names.versus(arm) if is_contrast else names.arms[arm]
                series = hazard_series(results, estimator, hazard, measure, arm, list(pairwise(cuts)))
                curves.append(_level_in_spans(label, arm, series, cuts, factor))
            rows[-1].append(Panel(HAZARD_TITLES[hazard], measure, tuple(curves), (), quantity, "lines"))
    sentences = [
        f"Hazards of {names.event} and their differences, {unit.title}, from the risks by {estimator.title}",
        *(f"{HAZARD_TITLES[hazard]}: {among_whom(hazard, names)}" for hazard in hazards if len(hazards) > 1),
        NO_LONGER_ALIKE,
    ]
    return PanelFigure(rows, sentences, is_resampled=True)


def conditional(results: Results, active: int) -> PanelFigure:
    names, estimator = results.names, results.preferred(Estimand.CONDITIONAL)[0]
    view = View(Estimand.CONDITIONAL, (estimator,))
    panels = [build_panels(results, view, measure, names) for measure in view.measures]
    return PanelFigure(panels, [f"By {estimator.title}", conditional_caution(names)], is_resampled=True)


def survivor(results: Results, active: int) -> PanelFigure:
    names, estimator, bounds = results.names, results.preferred(Estimand.SURVIVOR_LOWER)[0], DERIVED["survivor"]
    panels = []
    for title, pair in {"Without monotonicity": bounds[:2], "With monotonicity": bounds[2:]}.items():
        curves = []
        for label, style, estimand in zip(("lower bound", "upper bound"), (2, 3), pair, strict=True):
            series = results.series(estimator, Comparison(estimand, (active,), (0,)), Measure.RISK_DIFFERENCE)
            curves.append(Curve(label, style, (series,), results.findings.grid.times))
        panels.append(Panel(title, Measure.RISK_DIFFERENCE, tuple(curves), ()))
    sentences = [f"Risk of {names.event}, {names.versus(active)}, by {estimator.title}", survivor_caution(names)]
    return PanelFigure([panels], sentences, is_resampled=True)
