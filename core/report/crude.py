"""The section that describes the arms as they are, with no adjustment."""

import math

from core.hazard_ratios.records import RISK_OF, Interval
from core.report.blocks import Block, FigureSlot, Paragraph
from core.results.names import sentence_case
from core.results.results import Results
from core.tables.effects import per_cent
from core.tables.numbers import limited, p_value
from core.tables.result_table import ResultTable

_TESTS = {"log_rank": "Log-rank", "gray": "Gray's test"}


def crude_section(results: Results) -> list[Block]:
    if not results.computed_hazard_ratios.crude:
        return []
    computed, names, times = results.computed_hazard_ratios, results.names, results.findings.grid.times
    has_competing, rows = len(computed.causes) > 1, list[tuple[str, ...]]()
    outcomes = {outcome: sentence_case(names.outcome(estimand)) for outcome, estimand in RISK_OF.items()}
    outcomes = dict(list(outcomes.items())[: 3 if has_competing else 1])
    is_overlaid = results.analysis.figure.kaplan_meier and has_competing
    for position in results.reported:
        rows.append((f"Risk by {names.time(times[position])}, %",))
        for outcome, title in outcomes.items():
            values = [[part[position] for part in own.risks[RISK_OF[outcome]]] for own in computed.crude]
            show = per_cent(*(value[0] for value in values))
            rows.append((title, *(limited(value, show) for value in values)))
            for cause in (cause for cause in computed.causes if is_overlaid and cause == outcome):
                ignoring = (show(own.one_minus_kaplan_meier[cause][position]) for own in computed.crude)
                rows.append(("… overstated by 1 − Kaplan–Meier as", *ignoring))
    rows.append((f"Time to {'either' if has_competing else 'the'} event{f', {names.unit}' if names.unit else ''}",))
    rows.append(("Median", *(_median(own.median) for own in computed.crude)))
    tests = {(str(test.name), str(test.outcome)): p_value(test.p) for test in computed.tests}
    kinds = [name for name in _TESTS if (name, "event") in tests]
    compared = [(title, *(tests.get((name, outcome), "") for name in kinds)) for outcome, title in outcomes.items()]
    notes = (
        f"In brackets: {results.analysis.bootstrap.level * 100:g}% log–log limits. The median and the tests use "
        "follow-up to the horizon. The log-rank test compares cause-specific hazards"
        + (", and Gray's test compares risks" if "gray" in kinds else "")
    )
    return [
        Paragraph("What happened in each arm, by Aalen–Johansen and Kaplan–Meier. Nothing here is adjusted."),
        FigureSlot("crude"),
        ResultTable(("", *names.arms), rows),
        ResultTable(("Do the arms differ?", *(_TESTS[name] for name in kinds)), compared),
        Paragraph(f"{notes}.", True),
        *([FigureSlot("crude_stacked")] if has_competing else []),
        FigureSlot("kaplan_meier"),
    ]


def _median(median: Interval) -> str:
    estimate, lower, upper = ("not reached" if math.isnan(value) else f"{float(f'{value:.3g}'):g}" for value in median)
    return estimate + (f" ({lower} to {upper})" if not math.isnan(median.lower) else "")
