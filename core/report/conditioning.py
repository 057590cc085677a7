"""The section on the two estimands that are about those without the competing event, if they were asked for."""

import math

from core.inference.derived import DERIVED
from core.inference.measures import Measure
from core.inference.uncertainty import Series
from core.report.blocks import Block, FigureSlot, Heading, Paragraph, two_lines
from core.results.names import OTHER_FIGURES
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand
from core.tables.effects import limits_note, per_cent
from core.tables.hazard_words import conditional_caution, survivor_caution
from core.tables.numbers import EXTRAPOLATED, UNRELIABLE, footnotes, ratio, with_limits
from core.tables.result_table import ResultTable


def conditioning_section(results: Results) -> list[Block]:
    blocks = _conditional(results) if results.estimators_of(Estimand.CONDITIONAL) else []
    blocks += _survivor(results) if results.estimators_of(Estimand.SURVIVOR_LOWER) else []
    if DERIVED.keys() & results.analysis.estimate.also and not blocks:
        return [Paragraph("These need competing events, and a method that gives the total effect.")]
    return blocks


def _notes(results: Results, rows: list[tuple[str, ...]], more: str = "") -> Paragraph:
    return Paragraph(" ".join([limits_note(results) + more, *footnotes([c for row in rows for c in row[1:]])]), True)


def _conditional(results: Results) -> list[Block]:
    names, rows = results.names, list[tuple[str, ...]]()
    for active in range(1, len(names.arms)):
        contrast = Comparison(Estimand.CONDITIONAL, (active,), (0,))
        rows.append((names.versus(active),))
        for estimator in results.preferred(Estimand.CONDITIONAL):
            risks = [results.series(estimator, side, Measure.RISK) for side in contrast.sides]
            risks.append(results.series(estimator, contrast, Measure.RISK_DIFFERENCE))
            ratios = results.series(estimator, contrast, Measure.RISK_RATIO)
            for position in results.reported:
                show = per_cent(*(risk.estimate[position] for risk in risks))
                cells = [*(with_limits(risk, position, show) for risk in risks), with_limits(ratios, position, ratio)]
                time = names.time(results.findings.grid.times[position])
                rows.append((f"By {time}, {estimator.title}", *map(two_lines, cells)))
    return [
        Heading(OTHER_FIGURES["conditional"], 3),
        Paragraph(f"The risk of {names.outcome(Estimand.CONDITIONAL)} until then. {conditional_caution(names)}"),
        ResultTable(("", "Risk, %", "Reference, %", "Difference\n(% points)", "Ratio"), rows),
        _notes(results, rows),
        FigureSlot("conditional"),
    ]


def _survivor(results: Results) -> list[Block]:
    names, rows, arms = results.names, list[tuple[str, ...]](), len(results.findings.arms)
    for active in range(1, arms):
        rows.append((f"Risk of {names.event}, {names.versus(active)}, % points",))
        for estimator in results.preferred(Estimand.SURVIVOR_LOWER):
            bounds = [
                results.series(estimator, Comparison(estimand, (active,), (0,)), Measure.RISK_DIFFERENCE)
                for estimand in DERIVED["survivor"]
            ]
            for position in results.reported:
                time = names.time(results.findings.grid.times[position])
                cells = (_bounds(bounds[first], bounds[first + 1], position) for first in (0, 2))
                rows.append((f"By {time}, {estimator.title}", *cells))
    return [
        Heading(OTHER_FIGURES["survivor"], 3),
        Paragraph(survivor_caution(names)),
        ResultTable(("", "Without monotonicity", "With monotonicity"), rows),
        _notes(results, rows, " They are the outer limits of the two bounds." if results.replicate_count else ""),
        *(FigureSlot("survivor" + (f"_{active}" if arms > 2 else "")) for active in range(1, arms)),
    ]


def _bounds(low: Series, high: Series, position: int) -> str:
    show = per_cent(low.estimate[position], high.estimate[position])
    text = f"{show(low.estimate[position])} to {show(high.estimate[position])}"
    if not math.isnan(low.lower[position]):
        text += f"\n({show(low.lower[position])} to {show(high.upper[position])})"
    text += UNRELIABLE if low.unreliable[position] else ""
    return text + EXTRAPOLATED if low.extrapolated[position] else text
