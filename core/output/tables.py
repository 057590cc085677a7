"""The results as tables for files."""

from collections.abc import Callable, Iterator, Sequence

from core.estimands import Strategy
from core.histories import Status
from core.output import classical_tables
from core.output.sheet import Cell, Sheet
from core.results import Results

ESTIMATE_COLUMNS = (
    *("estimator", "estimand", "measure", "strategy", "versus", "time", "estimate", "lower", "upper"),
    *("undefined_replicates", "unreliable_limits", "extrapolated", "simultaneous_lower", "simultaneous_upper"),
)


def estimates(results: Results, positions: Sequence[int] | slice = slice(None)) -> Sheet:
    """Every measure at every grid time."""
    arms, times = results.findings.arms, results.findings.grid.times

    def name(strategy: Strategy) -> str:
        return " / ".join(arms[arm] for arm in strategy)

    def rows() -> Iterator[Sequence[Cell]]:
        for estimator, comparison, measure in results.all_series():
            series = results.series(estimator, comparison, measure)
            band = results.banded(estimator, comparison, measure, series)
            key = (
                estimator.name,
                str(comparison.estimand),
                str(measure),
                name(comparison.strategy),
                name(comparison.versus),
            )
            limits = series.estimate, series.lower, series.upper
            columns = times, *limits, series.undefined, series.unreliable, series.extrapolated, band.lower, band.upper
            yield from ((*key, *cells) for cells in zip(*(each[positions].tolist() for each in columns), strict=True))

    return Sheet(ESTIMATE_COLUMNS, rows())


def at_chosen_times(results: Results) -> Sheet:
    return estimates(results, results.reported)


def baseline(results: Results) -> Sheet:
    findings, rows = results.findings, list[Sequence[Cell]]()
    for row in findings.baseline:
        for arm, size, values in zip(findings.arms, findings.arm_sizes, row.values, strict=True):
            count: list[Cell] = [size, None] if row.level is None else [int(values[0]), values[0] / size]
            rows.append([row.name, row.level, arm, *count, *(values if row.level is None else [None] * 5)])
    return Sheet(
        ("covariate", "level", "arm", "people", "share", "mean", "sd", "quartile_1", "median", "quartile_3"), rows
    )


def at_risk(results: Results) -> Sheet:
    findings = results.findings
    totals = findings.exits_so_far[:, :, list(reversed(Status))].tolist()
    rows = [
        [name, time, findings.numbers_at_risk[arm][position], *totals[arm][position]]
        for arm, name in enumerate(findings.arms)
        for position, time in enumerate(findings.grid.times.tolist())
    ]
    return Sheet(("arm", "time", "at_risk", "events_so_far", "competing_so_far", "censored_so_far"), rows)


def flow(results: Results) -> Sheet:
    findings = results.findings
    rows: list[Sequence[Cell]] = [("in the file", findings.people_in_file)]
    rows += [(f"left out, {exclusion.reason}", exclusion.people) for exclusion in findings.exclusions]
    rows += [("analysed", findings.people)]
    rows += [(f"analysed, with {arm}", size) for arm, size in zip(results.names.arms, findings.arm_sizes, strict=True)]
    return Sheet(("step", "people"), rows)


def messages(results: Results) -> Sheet:
    return Sheet(("severity", "message"), [(str(notice.severity), notice.text) for notice in results.all_notices()])


TABLES: dict[str, Callable[[Results], Sheet]] = {
    "effects": at_chosen_times,
    "estimates": estimates,
    "hazard_ratios": classical_tables.hazard_ratios,
    "average_hazard_ratios": classical_tables.average_hazard_ratios,
    "rates": classical_tables.rates,
    "counterfactual_hazards": classical_tables.counterfactual_hazards,
    "crude": classical_tables.crude,
    "medians": classical_tables.medians,
    "tests": classical_tables.tests,
    "baseline": baseline,
    "at_risk": at_risk,
    "flow": flow,
    "messages": messages,
}
