"""One table and forest plot of every method that was run."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from core.figures.familiar_figures import what_is_compared
from core.inference.uncertainty import Series
from core.report.blocks import Block, FigureSlot, Paragraph
from core.results.names import sentence_case
from core.results.results import Results
from core.tables.effects import number_format
from core.tables.every_method import every_method
from core.tables.numbers import footnotes, ratio, with_limits
from core.tables.result_table import ResultTable


def section(results: Results) -> list[Block]:
    if not (effects := every_method(results)):
        return []
    names, is_risk, rows = results.names, results.outcome_type.is_risk, list[tuple[str, ...]]()
    show = number_format(
        results.outcome_type, *(own.difference.estimate[0] * (1 if is_risk else 10) for own in effects)
    )

    def cell(series: Series, form: Callable[[float], str]) -> str:
        return "" if np.isnan(series.estimate[0]) and form is show else with_limits(series, 0, form)

    for (arm, whom), members in groupby(effects, lambda own: (own.arm, own.whom)):
        rows.append((sentence_case(f"{names.versus(arm)}: {whom}" if len(names.arms) > 2 else whom),))
        rows += [
            (sentence_case(own.method), own.ratio_of, cell(own.ratio, ratio), cell(own.difference, show))
            for own in members
        ]
    arms, notes = len(names.arms), footnotes([cell for row in rows for cell in row[2:]])
    return [
        Paragraph(
            f"The effect on {names.event}, under headings that say whom each is about. {what_is_compared(results)}"
        ),
        *(FigureSlot("methods" + (f"_{active}" if arms > 2 else "")) for active in range(1, arms)),
        ResultTable(("Method", "Of the", "Ratio", "Difference (% points)" if is_risk else "Difference"), rows, 2),
        Paragraph(" ".join([f"In brackets: {results.analysis.bootstrap.level * 100:g}% limits.", *notes]), True),
    ]
