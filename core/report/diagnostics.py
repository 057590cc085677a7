"""The section on whether the adjustment worked, in parts that the Diagnostics tab shows one at a time."""

import math
from collections.abc import Callable

import numpy as np

from core.common.messages import counted
from core.diagnostics.balance import FEWEST_TO_DESCRIBE
from core.diagnostics.findings import ModelFit
from core.diagnostics.records import Diagnostics
from core.diagnostics.thresholds import IMBALANCE
from core.estimators.catalogue import ESTIMATORS
from core.figures.diagnostic_figures import WEIGHT_TITLES, variable_title
from core.figures.effect_forests import leading_contrasts
from core.hazard_ratios.records import RISK_OF
from core.report import time_varying as course
from core.report.blocks import Block, Cells, FigureSlot, Heading, Paragraph
from core.results.e_values import e_values_of
from core.results.names import sentence_case
from core.results.results import Results
from core.spec.analysis import Setting
from core.spec.estimands import Estimand
from core.tables.effects import time_text, timed
from core.tables.numbers import UNDEFINED, fixed, ratio, typeset

_TOO_OLD = "These results were saved without the other diagnostics. Any change that refits the models computes them."


def _signed(value: float) -> str:
    return typeset(fixed(value, 2))


def _digits(value: float) -> str:
    return UNDEFINED if math.isnan(value) else typeset(f"{value:z.4g}").replace("inf", "∞")


def _balance(results: Results, diagnostics: Diagnostics) -> list[Block]:
    if not diagnostics.balance:
        return [Paragraph("The analysis uses no covariates, so there is nothing to compare.")]
    names, rows = results.names, list[tuple[str, ...]]()
    for place in range(len(names.arms) - 1):
        rows += [(names.versus(place + 1),)] * (len(names.arms) > 2)
        for row in diagnostics.balance:
            after = _signed(row.after[place]) + " *" * (abs(row.after[place]) > IMBALANCE)
            rows.append((variable_title(row.name, row.level), _signed(row.before[place]), after))
    chance = " In a trial, some differences of that size arise by chance." * results.analysis.treatment.randomized
    return [
        Paragraph(
            f"How far each covariate's mean is from that with {names.arms[0]}, in standard deviations: before "
            "weighting (hollow) and after (filled)."
        ),
        FigureSlot("balance"),
        Cells(("Covariate", "Before weighting", "After"), rows),
        *[Paragraph(f"* Above {IMBALANCE:g}, the usual mark of an imbalance that matters.{chance}", True)]
        * any(row[-1].endswith("*") for row in rows),
    ]


def _overlap(results: Results, diagnostics: Diagnostics) -> list[Block]:
    if not diagnostics.propensity:
        return [
            Paragraph("The treatment model has no covariates or no fit, so there are no propensity scores to show.")
        ]
    text = "Each person's modelled chance of the treatment. After weighting, the two sides should mirror each other."
    return [Paragraph(text), FigureSlot("propensity")]


def _weights(results: Results, diagnostics: Diagnostics) -> list[Block]:
    findings, rows, last = results.findings, list[tuple[str, ...]](), len(diagnostics.intervals) - 1
    if not diagnostics.weights:
        return [Paragraph("The treatment model has no fit, so there are no weights to show.")]
    for kind, title in WEIGHT_TITLES.items():
        # Treatment weights are all there at the start, and the others grow until the end.
        place = 0 if kind == "treatment" and not findings.has_strategies else last
        own = [each for each in diagnostics.weights if each.kind == kind]
        rows += [(timed(title, time_text(results, diagnostics.intervals[place] + 1) * bool(place)),)] * bool(own)
        for each in own:
            spread = (fixed(part[place], 2) for part in (each.mean, each.smallest, each.largest))
            size = fixed(each.effective_size[place], 0)
            rows.append((results.names.arms[each.arm], f"{each.people[place]:,}", *spread, size))
    return [
        Paragraph(
            "Stabilized weights of those at risk. A mean far from 1 or a very large weight points to poor overlap."
        ),
        Cells(("", "People", "Mean", "Smallest", "Largest", "Effective size"), rows),
        *[FigureSlot("weights")] * (findings.grid.intervals > 1),
    ]


def _state(fit: ModelFit) -> str:
    return "did not converge" if not fit.converged else "converged, with separation" if fit.separated else "converged"


def _fits(results: Results) -> list[Block]:
    rows = [
        (
            sentence_case(name),
            _state(fit),
            f"{fit.rows:,}",
            "" if fit.outcomes is None else f"{fit.outcomes:,}",
            f"{fit.coefficients}",
            f"{fit.outcomes / fit.coefficients:,.1f}" if fit.outcomes is not None and fit.coefficients else "",
        )
        for name, fit in results.findings.models.items()
    ]
    headers = "RatioModel", "Fit", "Rows", "Outcomes", "Coefficients", "Outcomes per coefficient"
    return [Cells(headers, rows, 2)] if rows else [Paragraph("No model was fitted.")]


def _models(results: Results, diagnostics: Diagnostics) -> list[Block]:
    rows: list[tuple[str, ...]] = []
    for name, coefficients in diagnostics.coefficients.items():
        rows.append((f"{sentence_case(name)} model",))
        rows += [(row.term, _digits(row.estimate), _digits(row.error)) for row in coefficients]
    notes = (
        "Coefficients are log odds, log hazards for Cox models, and the outcome's units for a linear one, in all the "
        "data before any trimming. Those of a spline's or a polynomial's parts mean little alone. The outcomes of the "
        "treatment model are the people, or person-intervals, in its smallest arm."
    )
    table = Cells(("Term", "Coefficient", "Standard error"), rows)
    return [*_fits(results), table, Paragraph(notes, True)] if rows else _fits(results)


def _fit(results: Results, diagnostics: Diagnostics) -> list[Block]:
    if not diagnostics.fitted:
        return [Paragraph("There are no modelled risk curves to check: no chosen method models the events over time.")]
    rows = [
        (
            f"{sentence_case(results.names.outcome(RISK_OF[own.cause]))}, {results.names.arms[own.arm]}",
            ESTIMATORS[own.estimator].title,
            fixed(100 * np.fmax.reduce(np.abs(np.subtract(own.modelled, own.observed))), 1),
        )
        for own in diagnostics.fitted
    ]
    text = (
        "Under the treatment that people really had, the models should give the risks that were seen. A wide gap "
        "points to a wrong shape in time, or to censoring that depends on the covariates."
    )
    if diagnostics.simulated:
        text = text.replace(", or to censoring that depends on the covariates", " or in a covariate")
    table = Cells(("Risk", "Models of", "Largest gap (% points)"), rows, 2)
    return [Paragraph(text), FigureSlot("model_fit"), table, *course.covariate_fit(results, diagnostics)]


def _e_values(results: Results, diagnostics: Diagnostics) -> list[Block]:
    rows: list[tuple[str, ...]] = []
    for title, comparison in leading_contrasts(results)[1]:
        question = comparison.curve_estimand
        for position in results.reported if question is not Estimand.TOTAL_COMPETING else ():
            rows.append((timed(title, time_text(results, position)),))
            for estimator in results.estimators_of(question):
                rows.append((estimator.title, *map(ratio, e_values_of(results, estimator, comparison, position))))
    text = (
        "An unmeasured confounder could explain the effect away only if its risk ratios with both the treatment and "
        "the outcome, beyond the covariates, reached the E-value. That of the limit would let the limits reach 1."
    )
    text += " The risk ratio is approximated from the standardized difference." * (
        results.findings.kind == "continuous"
    )
    text += " Randomization already rules such confounding of the treatment out." * (
        results.analysis.treatment.randomized and not results.findings.has_strategies
    )
    return [Paragraph(text), Cells(("", "Risk ratio", "E-value", "Of the nearer limit"), rows)]


def _missing(results: Results, diagnostics: Diagnostics) -> list[Block]:
    findings = results.findings
    dropped = sum(each.people for each in findings.exclusions if each.reason == "with missing values")
    if not dropped and not any(diagnostics.missing.values()):
        return [Paragraph("No column that the analysis uses has a missing value.")]
    counts = [
        (name, f"{count:,}", f"{100 * count / (findings.people + dropped):.1f}")
        for name, count in diagnostics.missing.items()
    ]
    blocks: list[Block] = [Cells(("Column", "Missing", "%"), counts)]
    rows = [
        (
            variable_title(row.name, row.level),
            *(_digits(value) if row.level is None else f"{100 * value:.1f}%" for value in (row.kept, row.dropped)),
            _signed(row.difference),
        )
        for row in diagnostics.dropped
    ]
    if rows:
        text = "Where those left out differ from those kept, the results may not hold for everyone."
        headers = "Mean or share", f"Kept\n({findings.people:,})", f"Left out\n({dropped:,})", "Standardized difference"
        blocks += [Paragraph(text), Cells(headers, rows)]
    elif dropped:
        blocks.append(
            Paragraph(
                f"Left out: {counted(dropped, 'person', 'people')}. It takes {FEWEST_TO_DESCRIBE} to describe them."
            )
        )
    return blocks


PARTS: dict[str, Callable[[Results, Diagnostics], list[Block]]] = {
    "Balance": _balance,
    "Overlap": _overlap,
    "Followers": course.followers,
    "Weights": _weights,
    "Models": _models,
    "Fit": _fit,
    "Simulation": course.simulation,
    "E-value": _e_values,
    "Missing values": _missing,
}


def parts_for(setting: Setting) -> list[str]:
    lacking = {"sustained": ("Balance", "Overlap"), "varying": ("Followers",)}.get(setting, ("Followers", "Simulation"))
    return [title for title in PARTS if title not in lacking]


def diagnostics_part(title: str, results: Results) -> list[Block]:
    findings = results.findings
    if findings.diagnostics:
        return PARTS[title](results, findings.diagnostics)
    rows = [
        (arm, *(fixed(value, 2) for value in (own.mean, own.smallest, own.largest)), f"{own.effective_size:,.0f}")
        for arm, own in zip(results.names.arms, findings.weights, strict=False)
    ]
    weights = Cells(("Stabilized treatment weights", "Mean", "Smallest", "Largest", "Effective size"), rows)
    return [*_fits(results), *[weights] * bool(rows), Paragraph(_TOO_OLD)]


def diagnostics_section(results: Results, in_brief: bool) -> list[Block]:
    """In brief, it has no coefficients, and only the parts that have a table."""
    if not results.findings.diagnostics:
        return diagnostics_part("", results)
    parts = {title: diagnostics_part(title, results) for title in parts_for(results.analysis.setting)}
    if in_brief:
        parts["Models"] = _fits(results)
        parts = {title: blocks for title, blocks in parts.items() if any(isinstance(each, Cells) for each in blocks)}
    return [block for title, blocks in parts.items() for block in (Heading(title, 3), *blocks)]
