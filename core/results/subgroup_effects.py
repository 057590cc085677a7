"""How an effect differs between subgroups. They share their replicates, so the limits come from the same bootstrap."""

from dataclasses import replace

import numpy as np

from core.common import Floats
from core.diagnostics.coverage import Limits
from core.estimators.estimator import Estimator
from core.inference.measures import Measure
from core.inference.uncertainty import Series, scale_of
from core.results.results import Results
from core.spec.estimands import Comparison, Risks


def between_subgroups(
    results: Results, subgroup: int, estimator: Estimator, comparison: Comparison, measure: Measure
) -> Series:
    """Against the first subgroup: the difference of two differences, or the ratio of two ratios."""
    both = [replace(results, subgroup=index) for index in (subgroup, 0)]

    def compute(risks: Risks) -> Floats:
        own, first = (each.values(risks, estimator, comparison, measure) for each in both)
        with np.errstate(divide="ignore", invalid="ignore"):
            return own / first if measure in (Measure.RISK_RATIO, Measure.ODDS_RATIO) else own - first

    last = min(each.last_supported(estimator, comparison) for each in both)
    is_extrapolated = np.arange(results.findings.grid.intervals + 1) > last
    source = results.uncertainty_of(comparison, measure)
    series = results.with_limits(compute, is_extrapolated, scale_of(measure), source)
    if results.uncertainty.centre:  # normal limits mean nothing for an arm that has had no event
        series = series.without_limits(both[0].is_sparse(comparison, 1) | both[1].is_sparse(comparison, 1))
    is_sparse = both[0].is_sparse(comparison) | both[1].is_sparse(comparison)
    limits = Limits(results.findings, results.analysis, estimator, comparison, measure)
    is_narrow = replace(limits, subgroup=subgroup).are_narrow | replace(limits, subgroup=0).are_narrow
    exist = ~np.isnan(series.lower)
    return replace(series, sparse=is_sparse & exist, narrow=is_narrow & exist)
