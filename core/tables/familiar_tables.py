"""The familiar methods' results as tables for files."""

from collections.abc import Sequence
from itertools import product

from core.estimators.estimator import AS_TREATED, ASSIGNED, TOTALS
from core.inference.measures import Measure
from core.inference.uncertainty import Series
from core.results.bias import bias_problems, confounded, misclassified
from core.results.familiar import contrast_of, modified_effects, share_of_compliers
from core.results.results import Results
from core.stratified.records import Homogeneity
from core.tables.every_method import every_method, interval_of
from core.tables.result_table import Cell, ResultTable

_LIMITS = "estimate", "lower", "upper"
BESIDE_THE_COMPLIERS = {ASSIGNED: "intention_to_treat", AS_TREATED: "as_treated"}


def _at(series: Series, position: int) -> list[float]:
    return [float(own[position]) for own in (series.estimate, series.lower, series.upper)]


def _measure(results: Results, measure: Measure) -> str:
    return measure.replace("risk", results.outcome_type.quantity)


def stratified(results: Results) -> ResultTable[Cell]:
    table, arms, level = results.findings.familiar.stratified, results.findings.arms, results.analysis.bootstrap.level
    rows = [
        (own.name, own.kind, arms[own.arm], arms[0], *interval_of(own, level))
        for own in (table.summaries if table else ())
    ]
    return ResultTable(("method", "measure", "strategy", "versus", *_LIMITS), rows)


def strata(results: Results) -> ResultTable[Cell]:
    table = results.findings.familiar.stratified
    rows = [
        (own.name, *cells)
        for own in (table.strata if table else ())
        for cells in zip(results.findings.arms, own.events, own.totals, own.rates, strict=True)
    ]
    return ResultTable(
        ("stratum", "arm", "events", *(("person_time", "rate") if results.kind.has_follow_up else ("people", "risk"))),
        rows,
    )


def homogeneity_tests(results: Results) -> list[tuple[Homogeneity, float]]:
    """With their p-values. There are none where the strata themselves were imputed."""
    table, pooling = results.findings.familiar.stratified, results.findings.pooling
    if not table or (
        pooling
        and (
            results.findings.diagnostics
            and any(results.findings.diagnostics.missing.get(name, 1) for name in results.analysis.estimate.strata)
        )
    ):
        return []
    from scipy.special import chdtrc

    return [(own, float(chdtrc(own.freedom, own.chi_square))) for own in table.tests]


def homogeneity(results: Results) -> ResultTable[Cell]:
    arms = results.findings.arms
    rows = [(own.kind, arms[own.arm], arms[0], own.chi_square, own.freedom, p) for own, p in homogeneity_tests(results)]
    return ResultTable(("measure", "strategy", "versus", "chi_square", "degrees_of_freedom", "p"), rows)


def unmatched(results: Results) -> ResultTable[Cell]:
    matching = results.findings.familiar.matching
    rows = [[value for _, value in own] for own in (matching.compared if matching else ())]
    return ResultTable(("covariate", "level", "matched", "unmatched", "standardized_difference"), rows)


def adherence(results: Results) -> ResultTable[Cell]:
    """What stands beside the effect in compliers, at every time."""
    rows: list[Sequence[Cell]] = []
    if results.findings.familiar.instrument:
        rows.append(("compliers", None, "share", None, *_at(share_of_compliers(results), -1)))
        causes, positions = TOTALS[: 1 + results.findings.has_competing_events], range(1, len(results.times))
        for (part, name), cause, measure in product(
            BESIDE_THE_COMPLIERS.items(), causes, (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO)
        ):
            series, key = (
                contrast_of(results, f"{part} {cause}", measure),
                (name, str(cause), _measure(results, measure)),
            )
            rows += [(*key, float(results.times[position]), *_at(series, position)) for position in positions]
    return ResultTable(("analysis", "estimand", "measure", "time", *_LIMITS), rows)


def modified(results: Results) -> ResultTable[Cell]:
    return ResultTable(
        ("effect", *_LIMITS), [(title, *_at(own, -1)) for title, own in modified_effects(results).items()]
    )


def bias(results: Results) -> ResultTable[Cell]:
    arms, rows, is_sound = results.findings.arms, list[Sequence[Cell]](), not any(bias_problems(results))
    measure = _measure(results, Measure.RISK_RATIO if results.outcome_type.is_risk else Measure.RISK_DIFFERENCE)
    for own in confounded(results) if is_sound else ():
        key = own.estimator.name, measure, arms[own.comparison.strategy[0]], arms[0], float(results.times[own.position])
        rows.append(("confounder", *key, own.observed.estimate, *own.corrected))
    if is_sound and (tables := misclassified(results)):
        for name, value in tables[1].measures.items():
            key = "crude", str(name), arms[1], arms[0], float(results.times[-1])
            rows.append(("misclassification", *key, tables[0].measures[name].estimate, *value))
    return ResultTable(("bias", "estimator", "measure", "strategy", "versus", "time", "uncorrected", *_LIMITS), rows)


def methods(results: Results) -> ResultTable[Cell]:
    arms = results.findings.arms
    rows: list[Sequence[Cell]] = [
        (own.method, own.whom, arms[own.arm], arms[0], own.ratio_of, *_at(own.ratio, 0), *_at(own.difference, 0))
        for own in every_method(results)
    ]
    numbers = (f"{name}{end}" for name in ("ratio", "difference") for end in ("", "_lower", "_upper"))
    return ResultTable(("method", "about", "strategy", "versus", "ratio_of", *numbers), rows)
