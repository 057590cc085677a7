"""One question's answer, read aloud."""

import math

from core.figures.panels import View, estimands_shown
from core.inference.measures import Measure
from core.results.names import sentence_case
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand, separable_contrasts
from core.tables.effects import is_targeted, number_format, population_text, time_text
from core.tables.numbers import with_limits


def read_aloud(results: Results, view: View) -> str:
    """The first estimator's result at the last of the chosen times."""
    names, position = results.names, results.reported[-1]
    estimator = view.estimators[0]
    is_separable = view.question is Estimand.SEPARABLE
    main = Comparison(view.question, (view.active,) * (1 + is_separable), (0,) * (1 + is_separable))
    given, reference = (results.series(estimator, side, Measure.RISK).estimate[position] for side in main.sides)
    is_mean, time = results.findings.kind == "continuous", time_text(results, position)
    among = [f"among {population_text(results, estimator.is_adjusted)}"]
    is_told = results.analysis.data.keep or is_targeted(results) or not time
    by = sentence_case(", ".join([f"by {time}"] * bool(time) + among * bool(is_told)))
    if math.isnan(given - reference):
        return f"{by}, this effect cannot be estimated by {estimator.title}. The warnings say why."
    show, sign = number_format(results.findings.kind, given, reference), "%" * (not is_mean)

    def change(comparison: Comparison) -> str:
        series = results.series(estimator, comparison, Measure.RISK_DIFFERENCE)
        value = series.estimate[position]
        if math.isnan(value):
            return "an amount that cannot be estimated"
        number, _, limits = with_limits(series, position, show).partition(" ")
        if comparison is main:  # units are spelled out once
            number += " percentage points" * (not is_mean)
            limits = limits.replace("(", f"({results.analysis.bootstrap.level * 100:g}% limits ")
        return f"{'+' * bool(value > 0)}{number} {limits}".strip()

    active, control = names.arms[view.active], names.arms[0]
    if is_separable:
        direct, indirect = separable_contrasts(view.active)[:2]
        return (
            f"{by}, {active} instead of {control} changes the estimated risk of {names.event} by {change(main)}: "
            f"{change(direct)} directly, and {change(indirect)} through {names.competing}."
        )
    kind, whom = (
        ("estimated", ("if everyone is given", "if given"))
        if estimator.is_adjusted
        else ("crude", ("among those given",) * 2)
    )
    if is_targeted(results):
        whom = whom[0].replace("everyone is", "they are all"), whom[1]
    if results.findings.has_strategies:
        whom, active, control = ("if everyone follows", "under"), f"‘{active}’", f"‘{control}’"
    kind += " mean" if is_mean else " risk"
    sentence = (
        f"{by}, the {kind} of {names.outcome(view.question)}{',' * (view.question is Estimand.DIRECT)} is "
        f"{show(given)}{sign} {whom[0]} {active} and {show(reference)}{sign} {whom[1]} {control}, "
        f"a difference of {change(main)}"
    )
    if Estimand.TOTAL_COMPETING in estimands_shown(results, view.question):
        sentence += f"; for {names.competing} it is {change(main._replace(estimand=Estimand.TOTAL_COMPETING))}"
    return sentence + "."
