"""A model's data as plain rows, on which many terms can be tried quickly.

Most person-intervals have no outcome, and add little. All those with one are kept, and a share of the others: that
changes only the intercept of a logistic model (Prentice and Pyke 1979). The share is spread evenly over people in an
order that the file's own order does not affect, so nothing is left to chance.
"""

import ast
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from core.cohort.histories import Status
from core.common import Column, Flags, Floats, Ints, rank_rows
from core.models.regression.hazard import HazardModel, hazard_domain
from core.models.regression.outcome import OutcomeModel
from core.models.regression.person_period import PersonPeriodModel, Response
from core.models.regression.terms import Domain
from core.models.regression.treatment import TreatmentModel
from core.person_time.discretized import DiscretizedStudy
from core.person_time.grid import PersonTime
from core.person_time.person_periods import PersonPeriods
from core.spec.expressions.evaluate import Interpreter
from core.spec.expressions.formula import TIME
from core.spec.expressions.syntax import Expression

Evaluate = Callable[[Expression, ast.expr], Column]
_OTHERS_PER_OUTCOME, _FEWEST_OTHERS = 8, 4000
_MOST_OUTCOMES, _MOST_OTHERS = 40_000, 100_000
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class SearchRows:
    response: Floats
    is_binary: bool
    outcomes: int  # in all the data: the rarer value, or the rows for a measurement
    evaluate: Evaluate  # in these rows
    everywhere: Evaluate  # for every person or person-period, since a term must have a value for all of them
    has_time: bool


def order_of_people(study: DiscretizedStudy) -> Ints:
    """By all that the models know of them, so that the file's own order has no say."""
    cohort, own = study.cohort, study.person_time
    names = (*study.specification.covariates.columns, *study.covariates)
    keys = cohort.arm, own.exit, own.entry, *([] if cohort.values is None else [cohort.values])
    columns = (cohort.table.columns[name].values for name in names)
    ranks = rank_rows([*keys, *columns, cohort.case_weights.frequencies, *cohort.design.keys], len(cohort))
    return np.argsort(ranks, kind="stable")


def spread(count: int, wanted: int) -> Ints:
    """About so many of the numbers below `count`, evenly, but with no period that the data could share."""
    return np.arange(count) if count <= wanted else np.unique((np.arange(wanted) * _GOLDEN % 1 * count).astype(np.intp))


def _others(count: int, outcomes: int) -> Ints:
    return spread(count, min(max(_OTHERS_PER_OUTCOME * outcomes, _FEWEST_OTHERS), _MOST_OTHERS))


def _samples(values: Floats, levels: Sequence[float], among: Ints) -> Iterator[tuple[Ints, Floats, int]]:
    """The rows, their response and the number of outcomes: of a measurement, or of each level against the first."""
    if not levels:
        rows = among[spread(len(among), _MOST_OTHERS)]
        yield rows, values[rows], len(among)
    for level in levels[1:]:
        rarer, others = sorted((among[values[among] == each] for each in (level, levels[0])), key=len)
        rows = np.concatenate([rarer[spread(len(rarer), _MOST_OUTCOMES)], others[_others(len(others), len(rarer))]])
        yield rows, (values[rows] == level).astype(np.float64), len(rarer)


def _at_baseline(domain: Domain, people: Ints | None = None, times: Floats | None = None) -> Evaluate:
    table = domain.cohort.table

    def evaluate(expression: Expression, node: ast.expr) -> Column:
        columns = {name: table.columns[name] for name in expression.columns if name != TIME}
        columns = columns if people is None else {name: column.take(people) for name, column in columns.items()}
        with np.errstate(over="ignore"):
            return Interpreter(
                expression, columns | {TIME: Column(domain.starts[:1] if times is None else times)}, []
            ).value(node)

    return evaluate


@dataclass(frozen=True, eq=False)
class HazardCells:
    """Person-intervals: those with the outcome, and then a share of the others."""

    people: Ints
    intervals: Ints  # among the model's own
    response: Floats
    totals: tuple[int, int]  # in all the data: without the outcome, and with it


def hazard_cells(order: Ints, domain: Domain, person_time: PersonTime, status: Status) -> HazardCells:
    has_outcome = np.isin(order, person_time.ends_in(status))
    counts = (domain.spans - domain.entries)[order] - has_outcome
    outcomes, ends = order[has_outcome], counts.cumsum()
    cells, kept = _others(int(ends[-1]), len(outcomes)), outcomes[spread(len(outcomes), _MOST_OUTCOMES)]
    places = np.searchsorted(ends, cells, side="right")
    people = np.concatenate([kept, order[places]])
    intervals = np.concatenate(
        [domain.spans[kept] - 1, domain.entries[order[places]] + cells - (ends - counts)[places]]
    )
    response = (np.arange(len(people)) < len(kept)).astype(np.float64)
    return HazardCells(people, intervals, response, (int(ends[-1]), len(outcomes)))


def hazard_rows(order: Ints, baseline: Domain, person_time: PersonTime, status: Status) -> Iterator[SearchRows]:
    cells = hazard_cells(order, domain := hazard_domain(baseline, person_time, status), person_time, status)
    evaluate = _at_baseline(domain, cells.people, domain.starts[cells.intervals])
    yield SearchRows(cells.response, True, min(cells.totals), evaluate, _at_baseline(domain), has_time=True)


def treatment_rows(order: Ints, domain: Domain) -> Iterator[SearchRows]:
    for people, response, outcomes in _samples(
        domain.cohort.arm.astype(np.float64), range(len(domain.cohort.arms)), order
    ):
        yield SearchRows(response, True, outcomes, _at_baseline(domain, people), _at_baseline(domain), has_time=False)


def outcome_rows(order: Ints, domain: Domain, values: Floats) -> Iterator[SearchRows]:
    is_binary = domain.cohort.outcome_type.is_risk
    for people, response, outcomes in _samples(values, (0, 1) if is_binary else (), order[~np.isnan(values[order])]):
        yield SearchRows(
            response, is_binary, outcomes, _at_baseline(domain, people), _at_baseline(domain), has_time=False
        )


def period_rows(
    order: Ints, periods: PersonPeriods, fitted: Flags, response: Response, domain: Domain
) -> Iterator[SearchRows]:
    """Person-periods have an order of their own that the file's does not affect."""

    @cache
    def everywhere(expression: Expression, node: ast.expr) -> Column:
        return periods.evaluate(expression, node, [], response.ahead)

    def in_rows(rows: Ints, expression: Expression, node: ast.expr) -> Column:
        return everywhere(expression, node).take(rows)

    for rows, values, outcomes in _samples(response.values, response.levels, np.flatnonzero(fitted)):
        yield SearchRows(values, bool(response.levels), outcomes, partial(in_rows, rows), everywhere, has_time=True)


# By the class of a model. Each takes an order of the people, and then what that class takes.
ROWS: dict[object, Callable[..., Iterator[SearchRows]]] = {
    HazardModel: hazard_rows,
    TreatmentModel: treatment_rows,
    OutcomeModel: outcome_rows,
    PersonPeriodModel: period_rows,
}
