"""The effect in compliers, beside intention to treat and as treated."""

import math
from collections.abc import Iterator

from core.estimators.estimator import AS_TREATED, ASSIGNED
from core.inference.measures import Measure
from core.report.blocks import Block, Bullets, FigureSlot, Paragraph, two_lines
from core.report.questions import assumptions
from core.report.references import ANGRIST, Citations
from core.results.familiar import contrast_of, share_of_compliers
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand
from core.tables.effects import limits_note, number_format, per_cent, time_text, timed
from core.tables.numbers import footnotes, ratio, with_limits
from core.tables.result_table import ResultTable

_MEASURES = Measure.RISK_DIFFERENCE, Measure.RISK_RATIO


def section(results: Results) -> list[Block]:
    if not (own := results.findings.familiar.instrument):
        return []
    names, column, rows = results.names, f"‘{results.analysis.treatment.instrument}’", list[tuple[str, ...]]()
    (estimator,), contrast = results.estimators_of(Estimand.COMPLIER), Comparison(Estimand.COMPLIER, (1,), (0,))
    effects = {
        "In compliers": [results.series(estimator, contrast, each) for each in _MEASURES],
        "Intention to treat": [contrast_of(results, f"{ASSIGNED} {Estimand.TOTAL}", each) for each in _MEASURES],
        "As treated": [contrast_of(results, f"{AS_TREATED} {Estimand.TOTAL}", each) for each in _MEASURES],
    }
    for position in results.reported:
        rows.append((timed(f"Effect on {names.event}", time_text(results, position)),))
        size = results.series(estimator, contrast.sides[1], Measure.RISK).estimate[position]
        forms = number_format(results.outcome_type, size), ratio
        for title, series in effects.items():
            rows.append((title, *(with_limits(each, position, form) for each, form in zip(series, forms, strict=True))))
    strength = "as everyone complied" if math.isinf(own.strength) else f"with F = {own.strength:,.0f}"
    text = (
        f"The compliers are those who have {names.arms[1]} when {column} is {own.levels[1]}, and only then. Their "
        f"share, in per cent, is {with_limits(share_of_compliers(results), -1, per_cent(own.compliers))}, {strength}. "
        f"Intention to treat is the effect of {column} itself. As treated compares what people had, by weighting, and "
        "holds only if the covariates explain who had it."
    )
    counts = [
        (f"{column} = {level}", *(f"{each:,}" for each in people))
        for level, people in zip(own.levels, own.people, strict=True)
    ]
    return [
        Paragraph(text),
        ResultTable(("People", *names.arms), counts),
        ResultTable(
            ("", two_lines("Difference (% points)") if results.outcome_type.is_risk else "Difference", "Ratio"), rows
        ),
        Paragraph(" ".join([limits_note(results), *footnotes([cell for row in rows for cell in row[1:]])]), True),
        *([FigureSlot("beside_compliers")] if results.kind.has_follow_up else []),
        Paragraph("The effect in compliers assumes:"),
        Bullets(assumptions(Estimand.COMPLIER, names, results.analysis)),
    ]


def sentences(results: Results, cite: Citations) -> Iterator[str]:
    if own := results.findings.familiar.instrument:
        model = "no covariates" if (terms := own.formulas["treatment"]) == "1" else f"a logistic model of {terms}"
        censoring = (
            f", and censoring a logistic model of {own.formulas['censoring']}" if "censoring" in own.formulas else ""
        )
        yield (
            f"In the weights for the instrument {cite(ANGRIST)}, it had {model}{censoring}. "
            f"The compliers were {own.compliers:.0%} of all."
        )
