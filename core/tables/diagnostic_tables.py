"""The diagnostics as tables for files. Results of the first project format have none, and give no rows."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise

from core.diagnostics.findings import Findings
from core.diagnostics.records import Diagnostics
from core.results.results import Results
from core.spec.study_kinds import OutcomeType
from core.tables.result_table import Cell, ResultTable

Rows = Iterator[Sequence[Cell]]
Tabulate = Callable[[Results], ResultTable[Cell]]


def _table(*headers: str) -> Callable[[Callable[[Diagnostics, Findings], Rows]], Tabulate]:
    def decorate(rows: Callable[[Diagnostics, Findings], Rows]) -> Tabulate:
        def table(results: Results) -> ResultTable[Cell]:
            diagnostics = results.findings.diagnostics
            return ResultTable(headers, rows(diagnostics, results.findings) if diagnostics else ())

        return table

    return decorate


@_table("covariate", "level", "arm", "versus", "before", "after")
def balance(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for row in diagnostics.balance:
        for arm, before, after in zip(findings.arms[1:], row.before, row.after, strict=True):
            yield row.name, row.level, arm, findings.arms[0], before, after


@_table("covariate", "arm", "versus", "variance_ratio_before", "variance_ratio_after", "gap_before", "gap_after")
def distributions(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for own in diagnostics.distributions:
        for arm, ratios, gaps in zip(findings.arms[1:], own.variance_ratios, own.largest_gaps, strict=False):
            yield own.name, arm, findings.arms[0], *ratios, *gaps


@_table("first", "second", "arm", "versus", "before", "after")
def products(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for own in diagnostics.products:
        yield own.first, own.second, findings.arms[own.arm], findings.arms[0], own.before, own.after


@_table("term", "formula", "models", "shown_by")
def additions(diagnostics: Diagnostics, findings: Findings) -> Rows:
    yield from (
        (own.words, " + ".join(own.terms), ", ".join(own.models), ", ".join(own.shown_by)) for own in findings.added
    )


@_table("arm", "from", "to", "share_of_arm", "share_of_others", "weighted_share_of_arm", "weighted_share_of_others")
def propensity(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for arm, own in zip(findings.arms[1:], diagnostics.propensity, strict=False):
        for ends, *shares in zip(pairwise(own.edges), *own.before, *own.after, strict=True):
            yield arm, *ends, *shares


@_table("kind", "arm", "time", "people", "mean", "smallest", "largest", "effective_size")
def weights(diagnostics: Diagnostics, findings: Findings) -> Rows:
    times = [
        float(findings.grid.times[k + 1]) if findings.outcome_type is OutcomeType.SURVIVAL else None
        for k in diagnostics.intervals
    ]
    for own in diagnostics.weights:
        for cells in zip(times, own.people, own.mean, own.smallest, own.largest, own.effective_size, strict=True):
            yield own.kind, findings.arms[own.arm], *cells


@_table("model", "term", "estimate", "standard_error")
def coefficients(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for model, rows in diagnostics.coefficients.items():
        yield from ((model, row.term, row.estimate, row.error) for row in rows)


@_table("estimator", "outcome", "arm", "time", "modelled", "observed")
def model_fit(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for own in diagnostics.fitted:
        for cells in zip(findings.grid.times.tolist(), own.modelled, own.observed, strict=True):
            yield own.estimator, own.cause, findings.arms[own.arm], *cells


@_table("covariate", "level", "arm", "time", "modelled", "observed")
def natural_course(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for own in diagnostics.means:
        for cells in zip(findings.grid.times[:-1].tolist(), own.modelled, own.observed, strict=True):
            yield own.name, own.level, findings.arms[own.arm], *cells


@_table("strategy", "time", "following", "departed_so_far", "adherence")
def followers(diagnostics: Diagnostics, findings: Findings) -> Rows:
    by_strategy = findings.arms, findings.numbers_at_risk, diagnostics.departures, findings.adherence.tolist()
    for name, counts, departures, shares in zip(*by_strategy, strict=False):
        columns = findings.grid.times.tolist(), counts, [departures[0], *accumulate(departures)], [shares[0], *shares]
        yield from ((name, *cells) for cells in zip(*columns, strict=True))


@_table("estimand", "strategy", "time", "simulated_people", "error_of_risk", "error_of_difference")
def simulation_errors(diagnostics: Diagnostics, findings: Findings) -> Rows:
    if simulated := diagnostics.simulated:
        for own in simulated.errors:
            strategy = " / ".join(findings.arms[arm] for arm in own.strategy)
            yield str(own.estimand), strategy, findings.grid.horizon, simulated.people, own.risk, own.difference


@_table("column", "missing")
def missing(diagnostics: Diagnostics, findings: Findings) -> Rows:
    yield from diagnostics.missing.items()


@_table("missing_columns", "people")
def missing_patterns(diagnostics: Diagnostics, findings: Findings) -> Rows:
    yield from ((", ".join(own.columns), own.people) for own in diagnostics.patterns)


@_table("column", "level", "from", "to", "observed_share", "imputed_share")
def imputed_values(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for own in findings.pooling.columns if findings.pooling else ():
        for place, ends in enumerate(pairwise(own.edges)):
            bar = (own.levels[place], None, None) if own.levels else (None, *ends)
            yield own.name, *bar, own.observed[place], own.imputed[place]


@_table("column", "level", "imputation", "round", "mean")
def imputation_rounds(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for own in findings.pooling.columns if findings.pooling else ():
        for number, trace in enumerate(own.traces, start=1):
            yield from ((own.name, own.traced_level, number, *each) for each in enumerate(trace, start=1))


@_table("column", "level", "kept", "dropped", "standardized_difference")
def dropped(diagnostics: Diagnostics, findings: Findings) -> Rows:
    yield from ((row.name, row.level, row.kept, row.dropped, row.difference) for row in diagnostics.dropped)


@_table("model", "learner", "weight", "loss", "bounded_people")
def learners(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for name, fit in findings.models.items():
        if own := fit.learning:
            yield from ((name, each.title, each.weight, each.loss, own.bounded) for each in own.learners)
            yield name, "ensemble", 1.0, own.loss, own.bounded


@_table("model", "fifth", "predicted", "observed")
def calibration(diagnostics: Diagnostics, findings: Findings) -> Rows:
    for name, fit in findings.models.items():
        pairs = zip(fit.learning.predicted, fit.learning.observed, strict=True) if fit.learning else ()
        yield from ((name, fifth, *pair) for fifth, pair in enumerate(pairs, start=1))
