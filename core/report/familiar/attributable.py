"""Attributable fractions, in the population and in the exposed."""

from collections.abc import Iterator

from core.inference.measures import ATTRIBUTABLE
from core.report.blocks import Block, FigureSlot, Paragraph
from core.report.references import Citations
from core.results.names import sentence_case
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand
from core.tables.effects import limits_note, per_cent, time_text, timed
from core.tables.numbers import footnotes, with_limits
from core.tables.result_table import ResultTable


def section(results: Results) -> list[Block]:
    names, rows = results.names, list[tuple[str, ...]]()
    for arm in range(1, len(names.arms)) if results.attributing() else ():
        rows.append((sentence_case(names.versus(arm)),))
        for estimator in results.attributing():
            series = [
                results.series(estimator, Comparison(Estimand.TOTAL, (arm,), (0,)), each) for each in ATTRIBUTABLE
            ]
            for position in results.reported:
                cells = (with_limits(own, position, per_cent(own.estimate[position])) for own in series)
                rows.append((timed(sentence_case(estimator.title), time_text(results, position)), *cells))
    if not rows:
        return []
    text = (
        f"The share of {names.event} that would not have happened, had the exposed had {names.arms[0]}: of all cases, "
        "and of those among the exposed. Below 0, the exposure prevents cases, and there would have been that much "
        "more. The first holds only where the exposure is as common as it is here."
    )
    return [
        Paragraph(text),
        ResultTable(("", "In the population, %", "In the exposed, %"), rows),
        Paragraph(" ".join([limits_note(results), *footnotes([cell for row in rows for cell in row[1:]])]), True),
        *([FigureSlot("attributable")] if results.kind.has_follow_up else []),
    ]


def sentences(results: Results, cite: Citations) -> Iterator[str]:
    if results.attributing():
        yield "Attributable fractions compared the modelled risk under people's own arms with that under the reference."
