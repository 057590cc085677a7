"""One question's answer at the chosen times: a table, and a sentence that reads it aloud."""

import csv
import html
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from core.estimands import Comparison, Estimand, separable_contrasts
from core.measures import Measure
from core.messages import listed
from core.output.names import QUESTIONS, Names, sentence_case
from core.output.numbers import UNDEFINED, decimals_for, fixed, footnotes, ratio, typeset, with_limits
from core.output.panels import View, estimands_shown
from core.output.table_files import as_spreadsheet_text
from core.results import Results, Series

CRUDE_LIMITS = "Crude risks are not adjusted, and have log–log limits of their own."


@dataclass(frozen=True)
class EffectsTable:
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    labels: int  # how many columns come before the numbers
    notes: tuple[str, ...]
    origin: str = ""  # what a reader of the copied table must know besides

    def as_text(self) -> str:
        buffer = io.StringIO()
        rows = [self.headers, *self.rows, *((note,) for note in (self.origin, *self.notes))]
        csv.writer(buffer, "excel-tab", lineterminator="\n").writerows(map(as_spreadsheet_text, row) for row in rows)
        return buffer.getvalue()

    def as_html(self) -> str:
        def line(cells: tuple[str, ...], tag: str) -> str:
            # The style keeps Excel from reading a cell as a date.
            start = f"<{tag} style='mso-number-format:\"\\@\"'>"
            return f"<tr>{''.join(f'{start}{html.escape(as_spreadsheet_text(cell))}</{tag}>' for cell in cells)}</tr>"

        body = line(self.headers, "th") + "".join(line(row, "td") for row in self.rows)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in (self.origin, *self.notes))
        return f'<meta charset="utf-8"><table border="1" cellspacing="0" cellpadding="4">{body}</table>{notes}'


def per_cent(*risks: float) -> Callable[[float], str]:
    """Shows proportions as percentages, with enough decimals for these risks."""
    decimals = decimals_for(*risks, least=3) - 2
    return lambda value: typeset(fixed(100 * value, decimals))


def effects_table(results: Results, view: View) -> EffectsTable:
    names = results.names
    series = cache(results.series)
    contrasts = _contrasts(results, view, names)
    with_method = len(view.estimators) > 1
    rows = tuple(
        (
            names.time(results.findings.grid.times[position]),
            title,
            *[estimator.title] * with_method,
            *_numbers(partial(series, estimator), comparison, position),
        )
        for position in results.reported
        for title, comparison in contrasts
        for estimator in view.estimators
    )
    is_separable, one_pair = view.question is Estimand.SEPARABLE, len(names.arms) == 2
    sides = ("with it", "without it") if is_separable else (names.arms[1] if one_pair else "this arm", names.arms[0])
    labels = ("By", "Effect" if is_separable else "Risk of" if one_pair else "Arm", *["Method"] * with_method)
    headers = (
        *labels,
        *(f"Risk, % ({side})" for side in sides),
        "Difference (% points)",
        "Risk ratio",
        "Number needed (to treat or harm)",
        f"Time lost ({names.unit or 'difference'}{' more' * bool(names.unit)})",
    )
    notes = [limits_note(results), *footnotes([cell for row in rows for cell in row[len(labels) :]])]
    notes += [CRUDE_LIMITS] * any(not estimator.is_adjusted for estimator in view.estimators)
    notes += [names.components(view.active)] * is_separable
    return EffectsTable(headers, rows, len(labels), tuple(notes), _origin(results, view))


def _origin(results: Results, view: View) -> str:
    methods, covariates = listed([estimator.title for estimator in view.estimators]), results.findings.covariates
    is_adjusted = covariates and any(estimator.is_adjusted for estimator in view.estimators)
    adjusted = f"adjusted for {listed(covariates, 30)}" if is_adjusted else "with no covariates"
    return f"{QUESTIONS[view.question]} among {_people(results)}, by {methods}, {adjusted}."


def _people(results: Results) -> str:
    keep = results.analysis.data.keep
    return f"the {results.findings.people:,} people {f'with {keep}' if keep else 'analysed'}"


def limits_note(results: Results) -> str:
    method = f"{results.analysis.bootstrap.level * 100:g}% limits from {results.replicate_count:,}"
    if not results.replicate_count:
        return "No limits." if results.is_complete else "No limits yet."
    if results.is_complete:
        return f"In brackets: {method} bootstrap replicates."
    return f"In brackets: provisional {method} of {results.analysis.bootstrap.replicates:,} replicates."


def _contrasts(results: Results, view: View, names: Names) -> list[tuple[str, Comparison]]:
    if view.question is Estimand.SEPARABLE:
        total = Comparison(view.question, (view.active,) * 2, (0, 0))
        first_direct, then_indirect, then_direct, first_indirect = separable_contrasts(view.active)
        return [
            (f"Total ({names.arms[view.active]})", total),
            ("Direct component (added first)", first_direct),
            ("Indirect component (added second)", then_indirect),
            ("Indirect component (added first)", first_indirect),
            ("Direct component (added second)", then_direct),
        ]
    return [
        (
            f"{arm} ({names.outcome(estimand)})" if len(names.arms) > 2 else _title(estimand, names),
            Comparison(estimand, (active,), (0,)),
        )
        for estimand in estimands_shown(results, view.question)
        for active, arm in enumerate(names.arms[1:], start=1)
    ]


def _title(estimand: Estimand, names: Names) -> str:
    if estimand is Estimand.DIRECT:
        return f"{sentence_case(names.event)} (eliminating {names.competing})"
    return sentence_case(names.outcome(estimand))


def _numbers(series: Callable[[Comparison, Measure], Series], comparison: Comparison, position: int) -> tuple[str, ...]:
    risks = [series(side, Measure.RISK) for side in comparison.sides]
    show = per_cent(*(risk.estimate[position] for risk in risks))
    difference, lost = series(comparison, Measure.RISK_DIFFERENCE), series(comparison, Measure.TIME_LOST_DIFFERENCE)
    decimals = decimals_for(lost.estimate[position], lost.lower[position], lost.upper[position], least=1)
    return (
        *(with_limits(risk, position, show) for risk in (*risks, difference)),
        with_limits(series(comparison, Measure.RISK_RATIO), position, ratio),
        number_needed(difference, position),
        with_limits(lost, position, lambda value: typeset(fixed(value, decimals))),
    )


def number_needed(difference: Series, position: int) -> str:
    """1 / the risk difference, rounded up. Where the limits straddle no effect, the range passes through infinity."""

    def show(value: float) -> str:
        if math.isnan(value):
            return UNDEFINED
        return "∞" if abs(value) < 1e-9 else f"{'NNT' if value < 0 else 'NNH'} {math.ceil(round(1 / abs(value), 6)):,}"

    text = with_limits(difference, position, show)
    return (
        text.replace(" to ", " to ∞ to ")
        if difference.lower[position] < -1e-9 < 1e-9 < difference.upper[position]
        else text
    )


def read_aloud(results: Results, view: View) -> str:
    """The first estimator's result at the last of the chosen times."""
    names, position = results.names, results.reported[-1]
    estimator = view.estimators[0]
    is_separable = view.question is Estimand.SEPARABLE
    main = Comparison(view.question, (view.active,) * (1 + is_separable), (0,) * (1 + is_separable))
    given, reference = (results.series(estimator, side, Measure.RISK).estimate[position] for side in main.sides)
    by = f"By {names.time(results.findings.grid.times[position])}"
    if results.analysis.data.keep:
        by += f", among {_people(results)}"
    if math.isnan(given - reference):
        return f"{by}, this effect cannot be estimated by {estimator.title}. The warnings say why."
    show = per_cent(given, reference)

    def change(comparison: Comparison) -> str:
        series = results.series(estimator, comparison, Measure.RISK_DIFFERENCE)
        value = series.estimate[position]
        if math.isnan(value):
            return "an amount that cannot be estimated"
        number, _, limits = with_limits(series, position, show).partition(" ")
        if comparison is main:  # units are spelled out once
            number += " percentage points"
            limits = limits.replace("(", f"({results.analysis.bootstrap.level * 100:g}% limits ")
        return f"{'+' * bool(value > 0)}{number} {limits}".strip()

    active, control = names.arms[view.active], names.arms[0]
    if is_separable:
        direct, indirect = separable_contrasts(view.active)[:2]
        return (
            f"{by}, {active} instead of {control} changes the estimated risk of {names.event} by {change(main)}: "
            f"{change(direct)} directly, and {change(indirect)} through {names.competing}."
        )
    kind, whom = ("estimated", ("if everyone is", "if")) if estimator.is_adjusted else ("crude", ("among those",) * 2)
    sentence = (
        f"{by}, the {kind} risk of {names.outcome(view.question)}{',' * (view.question is Estimand.DIRECT)} is "
        f"{show(given)}% {whom[0]} given {active} and {show(reference)}% {whom[1]} given {control}, "
        f"a difference of {change(main)}"
    )
    if Estimand.TOTAL_COMPETING in estimands_shown(results, view.question):
        sentence += f"; for {names.competing} it is {change(main._replace(estimand=Estimand.TOTAL_COMPETING))}"
    return sentence + "."
