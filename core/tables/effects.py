"""One question's answer at the chosen times, as a table."""

import csv
import html
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from core.common.messages import listed
from core.estimators.population import BY_ARM, TILTED
from core.figures.panels import View, estimands_shown
from core.inference.measures import Measure
from core.results.names import QUESTIONS, Names, sentence_case
from core.results.results import Results, Series
from core.spec.estimands import Comparison, Estimand, separable_contrasts
from core.tables.numbers import UNDEFINED, decimals_for, fixed, footnotes, ratio, typeset, with_limits
from core.tables.table_files import as_spreadsheet_text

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
    names, kind = results.names, results.findings.kind
    series = cache(results.series)
    contrasts = contrasts_of(results, view)
    with_method = len(view.estimators) > 1
    rows = tuple(
        (
            time_text(results, position),
            title,
            *[estimator.title] * with_method,
            *_numbers(partial(series, estimator), comparison, position, kind),
        )
        for position in results.reported
        for title, comparison in contrasts
        for estimator in view.estimators
    )
    is_separable, one_pair = view.question is Estimand.SEPARABLE, len(names.arms) == 2
    sides = (
        ("with it", "without it")
        if is_separable
        else (
            names.arms[1] if one_pair else "this strategy" if results.findings.has_strategies else "this arm",
            names.arms[0],
        )
    )
    subject = "Effect" if is_separable else "Arm" if not one_pair else "Mean of" if kind == "continuous" else "Risk of"
    subject = "Strategy" if subject == "Arm" and results.findings.has_strategies else subject
    labels = ("By", subject, *["Method"] * with_method)
    if kind == "continuous":
        headers = (*labels, *(f"Mean ({side})" for side in sides), "Difference", "Ratio")
    else:
        lost = f"Time lost ({names.unit or 'difference'}{' more' * bool(names.unit)})"
        headers = (
            *labels,
            *(f"Risk, % ({side})" for side in sides),
            "Difference (% points)",
            "Risk ratio",
            *(("Odds ratio",) if kind == "binary" else ("Number needed (to treat or harm)", lost)),
        )
    notes = [limits_note(results), *footnotes([cell for row in rows for cell in row[len(labels) :]])]
    notes += [CRUDE_LIMITS] * any(not estimator.is_adjusted for estimator in view.estimators)
    notes += [names.components(view.active)] * is_separable
    return EffectsTable(headers, rows, len(labels), tuple(notes), _origin(results, view))


def _origin(results: Results, view: View) -> str:
    methods, covariates = listed([estimator.title for estimator in view.estimators]), results.findings.covariates
    is_adjusted = covariates and any(estimator.is_adjusted for estimator in view.estimators)
    adjusted = f"adjusted for {listed(covariates, 30)}" if is_adjusted else "with no covariates"
    whom = population_text(results, view.estimators[0].is_adjusted)
    return f"{QUESTIONS[view.question]} among {whom}, by {methods}, {adjusted}."


def population_size(results: Results) -> int:
    findings, population = results.findings, results.analysis.estimate.population
    sizes = np.subtract(findings.arm_sizes, findings.diagnostics.trimmed if findings.diagnostics else 0)
    return int(sizes[BY_ARM[population]]) if population in BY_ARM else findings.count(sizes)


def population_text(results: Results, is_adjusted: bool = True) -> str:
    """Whom the effects are about."""
    settings, keep = results.analysis.estimate, results.analysis.data.keep
    size, clauses = population_size(results) if is_adjusted else results.findings.people, [f"with {keep}"] * bool(keep)
    if is_adjusted and settings.trim:
        clauses.append(f"whose propensity score is from {settings.trim[0]:g} to {settings.trim[1]:g}")
    if is_adjusted and settings.population in BY_ARM:
        clauses.append(f"who had {results.names.arms[BY_ARM[settings.population]]}")
    tilted = f" under {settings.population} weights" * (is_adjusted and settings.population in TILTED)
    return f"the {size:,} people {' and '.join(clauses) or 'analysed'}{tilted}"


def is_targeted(results: Results) -> bool:
    """Whether the effects are about others than everyone who is analysed."""
    return bool(results.analysis.estimate.trim) or results.analysis.estimate.population != "everyone"


def time_text(results: Results, position: int) -> str:
    return "" if results.findings.is_fixed_time else results.names.time(results.findings.grid.times[position])


def timed(title: str, time: str) -> str:
    return title + f", by {time}" * bool(time)


def number_format(kind: str, *values: float) -> Callable[[float], str]:
    """For risks as percentages, or for means to four digits."""
    if kind != "continuous":
        return per_cent(*values)
    decimals = decimals_for(*(value / 100 for value in values), least=0)
    return lambda value: typeset(fixed(value, decimals))


def limits_note(results: Results) -> str:
    method = f"{results.analysis.bootstrap.level * 100:g}% limits from {results.replicate_count:,}"
    if not results.replicate_count:
        return "No limits." if results.is_complete else "No limits yet."
    if results.is_complete:
        return f"In brackets: {method} bootstrap replicates."
    return f"In brackets: provisional {method} of {results.analysis.bootstrap.replicates:,} replicates."


def contrasts_of(results: Results, view: View) -> list[tuple[str, Comparison]]:
    names = results.names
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


def _numbers(
    series: Callable[[Comparison, Measure], Series], comparison: Comparison, position: int, kind: str
) -> tuple[str, ...]:
    risks = [series(side, Measure.RISK) for side in comparison.sides]
    show = number_format(kind, *(risk.estimate[position] for risk in risks))
    difference = series(comparison, Measure.RISK_DIFFERENCE)
    ratios = (Measure.RISK_RATIO, Measure.ODDS_RATIO)[: 1 + (kind == "binary")]
    cells = [with_limits(risk, position, show) for risk in (*risks, difference)]
    cells += [with_limits(series(comparison, measure), position, ratio) for measure in ratios]
    if kind != "survival":
        return tuple(cells)
    lost = series(comparison, Measure.TIME_LOST_DIFFERENCE)
    decimals = decimals_for(lost.estimate[position], lost.lower[position], lost.upper[position], least=1)
    return (
        *cells,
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
