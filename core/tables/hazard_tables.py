"""The hazard ratios, rates, counterfactual hazards and crude description as tables for files."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from core.hazard_ratios.periods import rate, rate_difference, rate_ratio
from core.hazard_ratios.records import CAUSES, RISK_OF, HazardRatio
from core.inference.measures import Measure
from core.results.counterfactual_hazards import HAZARD_MEASURES, hazard_series, hazards_by
from core.results.results import Results
from core.spec.estimands import Estimand
from core.tables.hazard_words import NO_LONGER_ALIKE
from core.tables.numbers import NOT_ESTIMABLE
from core.tables.result_table import Cell, ResultTable

_LIMITED = ("estimate", "lower", "upper")


def _note(ratio: float) -> str:
    return NOT_ESTIMABLE if math.isnan(ratio) else NO_LONGER_ALIKE


def _ratios(results: Results, ratios: Sequence[HazardRatio]) -> ResultTable[Cell]:
    arms = results.findings.arms
    rows: list[Sequence[Cell]] = [
        [
            *(str(ratio.model), ratio.cause, arms[ratio.arm], arms[0], ratio.start, ratio.stop, *ratio.value),
            _note(ratio.value.estimate),
        ]
        for ratio in sorted(ratios, key=lambda ratio: (ratio.model, -CAUSES[ratio.cause], ratio.arm))
    ]
    return ResultTable(("model", "outcome", "strategy", "versus", "start", "stop", *_LIMITED, "note"), rows)


def hazard_ratios(results: Results) -> ResultTable[Cell]:
    return _ratios(results, results.hazard_ratios.ratios if results.hazard_ratios else [])


def average_hazard_ratios(results: Results) -> ResultTable[Cell]:
    return _ratios(results, results.hazard_ratios.averages if results.hazard_ratios else [])


def rates(results: Results) -> ResultTable[Cell]:
    computed, level, rows = results.hazard_ratios, results.analysis.bootstrap.level, list[Sequence[Cell]]()
    for cause, period in product(computed.causes, computed.periods) if computed else ():
        for arm, name in enumerate(results.findings.arms):
            counts = period.events[cause][arm], period.person_time[arm], rate(period, cause, arm)
            contrasts = (value for of in (rate_ratio, rate_difference) for value in of(period, cause, arm, level))
            is_compared = arm and not results.kind.has_strategies  # strategies share people
            rows.append([cause, period.start, period.stop, name, *counts, *(contrasts if is_compared else [None] * 6)])
    limited = (f"rate_{kind}{end}" for kind in ("ratio", "difference") for end in ("", "_lower", "_upper"))
    return ResultTable(("outcome", "start", "stop", "arm", "events", "person_time", "rate", *limited), rows)


def counterfactual_hazards(results: Results) -> ResultTable[Cell]:
    """In each period, and then in each interval."""
    arms, grid = results.findings.arms, results.findings.grid
    periods = [(period.start, period.stop) for period in results.hazard_ratios.periods] if results.hazard_ratios else []
    spans = [*periods, *pairwise(grid.times.tolist())]

    def rows() -> Iterator[Sequence[Cell]]:
        for estimator in results.estimators_of(Estimand.TOTAL) if results.kind.has_follow_up else ():
            for hazard, (measure, name) in product(hazards_by(results, estimator), HAZARD_MEASURES.items()):
                is_contrast = measure is not Measure.RISK
                for arm in range(is_contrast, len(arms)):
                    series = hazard_series(results, estimator, hazard, measure, arm, spans)
                    key = estimator.name, str(hazard), name, arms[arm], arms[0] if is_contrast else ""
                    columns = series.estimate, series.lower, series.upper, series.unreliable, series.extrapolated
                    for place, cells in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
                        is_period = place < len(periods)
                        note = _note(cells[0]) if is_period and measure is Measure.RISK_RATIO else ""
                        yield (*key, "period" if is_period else "interval", *spans[place], *cells, note)

    keys = "estimator", "hazard", "measure", "strategy", "versus", "span", "start", "stop"
    return ResultTable((*keys, *_LIMITED, "unreliable_limits", "extrapolated", "note"), rows())


def crude(results: Results) -> ResultTable[Cell]:
    computed, times, rows = results.hazard_ratios, results.findings.grid.times.tolist(), list[Sequence[Cell]]()
    for name, own in zip(results.findings.arms, computed.crude, strict=False) if computed else ():
        ignoring = {str(cause): curve for cause, curve in own.one_minus_kaplan_meier.items()}
        for outcome, estimand in list(RISK_OF.items())[: 3 if computed and len(computed.causes) > 1 else 1]:
            columns = times, *own.risks[estimand], ignoring.get(outcome, own.risks[estimand][0])
            rows += [[outcome, name, *cells] for cells in zip(*columns, strict=True)]
    return ResultTable(("outcome", "arm", "time", "risk", "lower", "upper", "one_minus_kaplan_meier"), rows)


def medians(results: Results) -> ResultTable[Cell]:
    arms = zip(results.findings.arms, results.hazard_ratios.crude, strict=False) if results.hazard_ratios else ()
    return ResultTable(("arm", "median", "lower", "upper"), [[name, *own.median] for name, own in arms])


def tests(results: Results) -> ResultTable[Cell]:
    found = results.hazard_ratios.tests if results.hazard_ratios else []
    rows: list[Sequence[Cell]] = [[test.name, test.outcome, test.chi_square, test.freedom, test.p] for test in found]
    return ResultTable(("test", "outcome", "chi_square", "degrees_of_freedom", "p"), rows)
