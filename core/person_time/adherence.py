"""The rules that say which treatment to give, and who kept to each."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from core.cohort.histories import Status
from core.cohort.visits import is_measurement
from core.common import Column, Flags, Floats, InputError, Kind, Notice, quoted, warning
from core.person_time.grid import PersonTime
from core.person_time.person_periods import PersonPeriods
from core.spec.expressions.formula import TIME
from core.spec.expressions.syntax import Expression

Rules = Mapping[str, Expression | None]  # the natural course has none


@dataclass(frozen=True, eq=False)
class Adherence:
    """Who was under each strategy or, with a treatment at baseline, in each arm."""

    rules: Rules
    rows: Flags  # (strategies, person-periods): up to the interval before the first departure
    members: Flags  # (strategies, people): those who began under it
    person_time: PersonTime  # with a copy of each member for each strategy; departing counts as censoring
    given: Floats  # (strategies, person-periods): the treatment that each would give; NaN for an arm


def treatment_given(outcome: Column, treatment: Column) -> Floats:
    """A rule's outcome as the values that the treatment column holds; NaN where it names none of them."""
    if Kind.TEXT not in (outcome.kind, treatment.kind):
        return outcome.values
    given = np.full(outcome.values.shape, np.nan)
    codes = range(len(outcome.levels)) if outcome.kind is Kind.TEXT else np.unique(outcome.values[~outcome.missing])
    for code in codes:
        given[outcome.values == code] = treatment.value_of(outcome.level_of(float(code)))
    return given


def find_adherence(
    periods: PersonPeriods | None, rules: Rules, everyone: PersonTime, notices: list[Notice]
) -> Adherence:
    if not (periods and rules):
        members = everyone.arm == np.arange(everyone.arms)[:, None]
        rows = members[:, periods.person if periods else []]
        return Adherence(rules, rows, members, everyone, np.broadcast_to(np.nan, rows.shape))
    given = np.array([_given_by(rule, periods, notices) for rule in rules.values()])
    rows = np.array(
        [periods.products(np.where(own == periods.columns[periods.treatment].values, 1.0, 0.0)) > 0 for own in given]
    )
    kept = np.array([np.bincount(periods.person[own], minlength=len(everyone)) for own in rows])
    has_departed = kept < np.bincount(periods.person)
    exits, members = np.where(has_departed, 3 * kept + Status.CENSORED, everyone.exit), kept > 0
    strategy = np.nonzero(members)[0]
    copies = PersonTime(everyone.grid, strategy, len(rules), np.zeros_like(strategy), exits[members])
    return Adherence(rules, rows, members, copies, given)


def _given_by(rule: Expression | None, periods: PersonPeriods, notices: list[Notice]) -> Floats:
    if rule is None:
        return periods.columns[periods.treatment].values
    treatment, outcome = periods.columns[periods.treatment], periods.evaluate(rule, rule.tree, notices)
    given = treatment_given(outcome, treatment)
    if (is_unknown := ~np.isin(given, periods.arm_values)).any():
        value = outcome.label_of(outcome.values[is_unknown][0]) or "no value"
        arms = quoted(map(treatment.label_of, periods.arm_values.tolist()))
        problem = f"\"{rule.text}\" gives {value}, but '{periods.treatment}' has the values {arms}."
        raise InputError(f"{problem} Let it give one of those, with text in quotes.", rule.key)
    notices += _warn_of_first_lags(rule, periods)
    return given


def _warn_of_first_lags(rule: Expression, periods: PersonPeriods) -> Iterator[Notice]:
    lags = (node for node in ast.walk(rule.tree) if isinstance(node, ast.Call) and ast.unparse(node.func) == "lag")
    for name in dict.fromkeys(lag.args[0].id for lag in lags if isinstance(lag.args[0], ast.Name)):
        column = periods.columns.get(name)
        if column and is_measurement(column) and TIME not in rule.columns and (column.values > 0).all():
            text = (
                f"In the first interval the lag of '{name}' is 0, far from any real value, and \"{rule.text}\" acts on "
                f"that. Add 'and time > 0' to the condition or use '{name}' itself, which is measured before treatment."
            )
            yield warning("first_lag", text)
