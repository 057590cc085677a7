"""The report's sections on who was analysed and how well the models did."""

import math

import numpy as np

from core.estimands import Estimand
from core.histories import Status
from core.output.names import sentence_case
from core.output.numbers import fixed
from core.output.tables import flow
from core.report.blocks import Block, Cells, Heading, Paragraph
from core.results import Results
from core.table import Source


def cohort_section(results: Results, source: Source) -> list[Block]:
    findings, names = results.findings, results.names
    origin = f"The data are {source.name or 'one table'}, with {findings.rows_in_file:,} rows"
    steps = [(sentence_case(str(step)), f"{people:,}") for step, people in flow(results).rows]
    exits = findings.exits.sum(axis=1)
    unseen = findings.arm_sizes - exits.sum(axis=1) - findings.at_risk[:, -1]
    outcomes = [
        (names.event, exits[:, Status.EVENT]),
        *[(names.competing, exits[:, Status.COMPETING])] * findings.has_competing_events,
        ("censored", exits[:, Status.CENSORED]),
        ("followed to the horizon", findings.at_risk[:, -1]),
        *[("never counted as at risk", unseen)] * bool(unseen.any()),
    ]
    return [
        Heading("The cohort"),
        Paragraph(origin + f" (SHA-256 {source.checksum})" * bool(source.checksum) + "."),
        Cells(("Step", "People"), steps),
        Heading("Baseline characteristics", 3),
        _baseline(results) if findings.baseline else Paragraph("The analysis uses no covariates."),
        Heading(f"How follow-up ended, by {names.time(findings.grid.horizon)}", 3),
        Cells(("", *names.arms), [(sentence_case(name), *(f"{n:,}" for n in counts)) for name, counts in outcomes]),
    ]


def _baseline(results: Results) -> Cells:
    sizes, rows = results.findings.arm_sizes, []
    for row in results.findings.baseline:
        if row.level is not None:
            counts = (f"{own[0]:,.0f} ({100 * own[0] / size:.1f})" for own, size in zip(row.values, sizes, strict=True))
            rows.append((f"{row.name}: {row.level}, n (%)", *counts))
            continue
        spread = max((own[1] for own in row.values if 0 < own[1] < math.inf), default=1)
        decimals = min(max(1 - math.floor(math.log10(spread)), 1), 10)
        texts = [[fixed(value, decimals) for value in own] for own in row.values]
        rows.append((f"{row.name}, mean (SD)", *(f"{own[0]} ({own[1]})" for own in texts)))
        rows.append((f"{row.name}, median (quartiles)", *(f"{own[3]} ({own[2]} to {own[4]})" for own in texts)))
    return Cells(("", *(f"{arm} (n = {size:,})" for arm, size in zip(results.names.arms, sizes, strict=True))), rows)


def diagnostics_section(results: Results) -> list[Block]:
    findings = results.findings
    fits = [
        (
            name.capitalize(),
            "did not converge" if not fit.converged else "converged, with separation" if fit.separated else "converged",
            f"{fit.rows:,}",
            "" if fit.outcomes is None else f"{fit.outcomes:,}",
            f"{fit.coefficients}",
        )
        for name, fit in findings.models.items()
    ]
    blocks: list[Block] = [Heading("Diagnostics")]
    blocks += [Cells(("Model", "Fit", "Rows", "Outcomes", "Coefficients"), fits, 2)] * bool(fits)
    if findings.weights:
        rows = [
            (arm, *(fixed(value, 2) for value in (own.mean, own.smallest, own.largest)), f"{own.effective_size:,.0f}")
            for arm, own in zip(results.names.arms, findings.weights, strict=True)
        ]
        blocks.append(Cells(("Stabilized treatment weights", "Mean", "Smallest", "Largest", "Effective size"), rows))
        blocks.append(
            Paragraph("A mean far from 1, or a very large weight, points to a lack of overlap between arms.", True)
        )
    if {"gformula", "ipw"} <= findings.estimands.keys():
        gaps = [
            results.risks["gformula", Estimand.TOTAL, (arm,)] - results.risks["ipw", Estimand.TOTAL, (arm,)]
            for arm in range(len(findings.arms))
        ]
        text = (
            f"The g-formula's and weighting's risks of {results.names.event} differ by at most "
            f"{100 * np.nanmax(np.abs(gaps)):.2g} percentage points in any arm at any time. They rest on different "
            "models, so a gap well beyond chance means that one of those is wrong."
        )
        blocks.append(Paragraph(text))
    return blocks
