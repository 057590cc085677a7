"""The regressions of one interval's pseudo-outcomes on the history so far, for all later times at once."""

from collections.abc import Collection

import numpy as np

from core.common import Flags, Floats, share
from core.models.regression.factors import natural_spline
from core.person_time.adherence import asked_by
from core.person_time.person_periods import PersonPeriods
from core.spec.rules import Rule

_PRIOR = 0.25  # the precision of a normal prior on each standardized slope, which only keeps a thin fit finite
_MOST_STEPS, _LARGEST_STEP, _TOLERANCE = 60, 3.0, 1e-7
_KNOTS = 0.05, 0.35, 0.65, 0.95


def history_columns(periods: PersonPeriods, used: Collection[str], with_curves: bool) -> Floats:
    """The covariates, and the last values of all that changes, as (columns, person-periods)."""
    place = np.arange(len(periods)) - np.array([rows.start for rows in periods.spans])[periods.interval]
    found = []
    for name in (name for name in dict.fromkeys([*used, *periods.columns]) if name in periods.baseline):
        column, is_varying = periods.columns.get(name, periods.baseline[name]), name in periods.columns
        now = column.values if is_varying else column.values[place]
        levels, knots = np.unique(now), np.unique(np.quantile(now, _KNOTS))
        present = [] if name == periods.treatment else [now]  # which the strategy sets
        for values in (*present, *([np.nan_to_num(periods.earlier(now), nan=levels[0])] if is_varying else [])):
            if column.is_factor:
                found += [(values == level).astype(np.float64) for level in levels[1:]]
            else:
                found += natural_spline(values, knots) if with_curves and len(knots) == len(_KNOTS) else [values]
    return np.array(found).reshape(len(found), len(periods))


def asked_columns(periods: PersonPeriods, rule: Rule | None) -> Flags:
    """Where the treatment is left free it is no part of the history, so that the regression averages over it."""
    columns = np.zeros((len(periods.arm_values), len(periods)), bool)
    for moment, rows in zip(periods.moments(), periods.spans, strict=True) if rule else ():
        given, is_free = asked_by(rule, moment, periods, [])
        columns[0, rows], columns[1:, rows] = is_free, (given == periods.arm_values[1:, None]) & ~is_free
    return columns


def regress(columns: Floats, responses: Floats, weights: Floats) -> Floats:
    """Every row's fitted values from weighted logistic regressions of (responses, rows) that lie from 0 to 1.

    The intercept is free, so the weighted residuals of each sum to 0. They are NaN if no row has weight.
    """
    fitted = np.flatnonzero(weights != 0)
    if not len(fitted) or not np.isfinite(weights).all():
        return np.full(responses.shape, np.nan)
    own, weights, wanted = columns[:, fitted], weights[fitted] / weights[fitted].mean(), responses[:, fitted]
    spread = own.std(axis=1, keepdims=True)
    is_varied = spread[:, 0] > 1e-9 * np.abs(own).max(axis=1, initial=0)
    design = np.vstack([np.ones(columns.shape[1]), share(columns - own.mean(axis=1, keepdims=True), spread)[is_varied]])
    own, means = design[:, fitted], wanted @ weights / weights.sum()
    is_open = (means > 1e-12) & (means < 1 - 1e-12)
    prior, (first, second) = np.append(1e-9, np.full(len(own) - 1, _PRIOR)), np.triu_indices(len(own))
    products, wanted = (own[first] * own[second] * weights).T, wanted[is_open]
    coefficients, information = np.zeros((len(wanted), len(own))), np.empty((len(wanted), len(own), len(own)))
    coefficients[:, 0] = np.log(means[is_open] / (1 - means[is_open]))
    for _ in range(_MOST_STEPS if len(wanted) else 0):
        risks = _risks(coefficients @ own)
        information[:, first, second] = information[:, second, first] = (risks * (1 - risks)) @ products
        score = ((wanted - risks) * weights) @ own.T - prior * coefficients
        step = np.linalg.solve(information + np.diag(prior), score[..., None])[..., 0]
        size = np.abs(step).sum(axis=1, keepdims=True)
        coefficients += step * _LARGEST_STEP / np.maximum(size, _LARGEST_STEP)
        if size.max() < _TOLERANCE:
            break
    predictions = np.repeat(means[:, None], columns.shape[1], axis=1)
    predictions[is_open] = _risks(coefficients @ design)
    return predictions


def _risks(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds.clip(-30, 30))))
