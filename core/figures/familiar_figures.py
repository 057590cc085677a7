"""The figures of the familiar methods: every method's effect, an instrument's three, and attributable fractions."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from core.estimators.estimator import AS_TREATED, ASSIGNED, TOTALS
from core.figures.forest import Forest, Line
from core.figures.panels import Curve, Panel, PanelFigure
from core.inference.measures import ATTRIBUTABLE, Measure
from core.results.familiar import contrast_of
from core.results.names import sentence_case
from core.results.results import Results
from core.spec.estimands import COMPLIERS, Comparison, Estimand
from core.tables.effects import number_format, time_text
from core.tables.every_method import every_method
from core.tables.numbers import footnotes, ratio, with_limits


def what_is_compared(results: Results) -> str:
    text = "Only those under one heading, and of one kind of ratio, answer the same question."
    if not results.kind.has_follow_up:
        return text
    horizon = results.names.time(results.findings.grid.horizon)
    return f"Risks are by {time_text(results, results.reported[-1])}; rates and hazards are up to {horizon}. {text}"


def methods_forest(results: Results, active: int) -> Forest:
    effects, is_ratio, lines = (
        [own for own in every_method(results) if own.arm == active],
        results.outcome_type.is_risk,
        [],
    )
    show = (
        ratio
        if is_ratio
        else number_format(results.outcome_type, *(10 * own.difference.estimate[0] for own in effects))
    )
    styles = list(dict.fromkeys(own.ratio_of for own in effects))
    for whom, members in groupby(effects, lambda own: own.whom):
        lines.append(Line(sentence_case(whom)))
        for own in members:
            series = own.ratio if is_ratio else own.difference
            value, text = [series.estimate[0], series.lower[0], series.upper[0]], with_limits(series, 0, show)
            lines.append(
                Line(
                    own.method,
                    1,
                    value,
                    f"{own.ratio_of} {text}" if len(styles) > 1 else text,
                    style=styles.index(own.ratio_of),
                )
            )
    title = "Ratio" if is_ratio else "Difference"
    sentences = [f"{sentence_case(results.names.event)}: {results.names.versus(active)}.", what_is_compared(results)]
    sentences += [f"{note}." for note in footnotes([line.text for line in lines])]
    return Forest(
        lines, title, f"{title} ({results.analysis.bootstrap.level * 100:g}% limits)", "", is_ratio, " ".join(sentences)
    )


def beside_the_compliers(results: Results, active: int) -> PanelFigure:
    (estimator,), measure, panels = results.estimators_of(Estimand.COMPLIER), Measure.RISK_DIFFERENCE, []
    for total, complier in list(zip(TOTALS, COMPLIERS, strict=True))[: 1 + results.findings.has_competing_events]:
        series = {
            "in compliers": results.series(estimator, Comparison(complier, (1,), (0,)), measure),
            "intention to treat": contrast_of(results, f"{ASSIGNED} {total}", measure),
            "as treated": contrast_of(results, f"{AS_TREATED} {total}", measure),
        }
        curves = tuple(Curve(name, style, (own,), results.times) for style, (name, own) in enumerate(series.items(), 1))
        panels.append(Panel(sentence_case(results.names.outcome(total)), measure, curves, ()))
    return PanelFigure(
        [panels],
        [f"{sentence_case(results.names.versus(1))}, with {results.analysis.treatment.instrument} as the instrument"],
        True,
    )


def attributable(results: Results, active: int) -> PanelFigure:
    estimator, names, panels = results.attributing()[0], results.names, []
    for measure, title in zip(ATTRIBUTABLE, ("In the population", "In the exposed"), strict=True):
        curves = []
        for arm in range(1, len(names.arms)):
            own = results.series(estimator, comparison := Comparison(Estimand.TOTAL, (arm,), (0,)), measure)
            # The share of a few first events swings so widely that it would flatten the rest.
            is_early = results.is_sparse(comparison) & ~results.is_sparse(comparison)[-1]
            values = {
                key: np.where(is_early, np.nan, 100 * getattr(own, key)) for key in ("estimate", "lower", "upper")
            }
            curves.append(Curve(names.arms[arm], arm, (replace(own, **values),), results.times))
        panels.append(Panel(title, Measure.RISK_DIFFERENCE, tuple(curves), (), "Attributable fraction (%)"))
    return PanelFigure(
        [panels], [f"The share of {names.event} that {names.arms[0]} would have avoided, by {estimator.title}"], True
    )
