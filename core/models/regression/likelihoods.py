"""The likelihoods of plain regressions. Columns are (coefficients, rows), and weights (replicates, rows)."""

from itertools import combinations_with_replacement

import numpy as np

from core.common import CancelCheck, Floats, Ints
from core.models.regression.newton import Derivatives, Likelihood

LARGEST_LOG_ODDS = 300.0
_BLOCK_CELLS = 200_000


def _blocks(columns: Floats, weights: Floats) -> list[slice]:
    length = max(_BLOCK_CELLS // (len(weights) * len(columns)), 64)
    return [slice(start, start + length) for start in range(0, columns.shape[1], length)]


def regression(
    columns: Floats, values: Floats, weights: Floats, is_logistic: bool, check_cancelled: CancelCheck
) -> Likelihood:
    """Of values 0 and 1 if it is logistic, and otherwise by least squares."""
    size, against = len(columns), 1 - 2 * values

    def derivatives(coefficients: Floats, replicates: Ints) -> Derivatives:
        count = len(replicates)
        total = Derivatives(np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size)))
        for part in _blocks(columns, weights):
            check_cancelled()
            own, weight = columns[:, part], weights[replicates, part]
            predictor = coefficients @ own
            if is_logistic:
                # By the odds of the other outcome, so that no chance near 1 is subtracted from 1.
                odds = np.exp(np.minimum(predictor * against[part], LARGEST_LOG_ODDS))
                total.deviance[:] += 2 * np.vecdot(weight, np.log1p(odds))
                other = weight * odds / (1 + odds)
                total.score[:] -= (other * against[part]) @ own.T
                curvature = other / (1 + odds)
            else:
                residuals, curvature = values[part] - predictor, weight
                total.deviance[:] += np.vecdot(weight * residuals, residuals)
                total.score[:] += (weight * residuals) @ own.T
            total.information[:] += (curvature[:, None] * own) @ own.T
        return total

    return derivatives


def class_probabilities(predictors: Floats) -> Floats:
    """From each other class's log odds against the first, along the second axis, to the chances of all."""
    odds = np.ones((len(predictors), predictors.shape[1] + 1, *predictors.shape[2:]))
    np.exp(predictors.clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS), out=odds[:, 1:])
    odds /= odds.sum(axis=1, keepdims=True)
    return odds


def multinomial(
    columns: Floats, classes: Ints, count: int, weights: Floats, check_cancelled: CancelCheck
) -> Likelihood:
    """One set of coefficients for each of the `count` classes but the first."""
    if count == 2:
        return regression(columns, classes.astype(np.float64), weights, True, check_cancelled)
    size, others = len(columns), count - 1

    def derivatives(coefficients: Floats, replicates: Ints) -> Derivatives:
        batch = len(replicates)
        deviance, score = np.zeros(batch), np.zeros((batch, others, size))
        information = np.zeros((batch, others, size, others, size))
        for part in _blocks(columns, weights):
            check_cancelled()
            own, seen, weight = columns[:, part], classes[part], weights[replicates, part]
            probabilities = class_probabilities(coefficients.reshape(batch, others, size) @ own)
            deviance -= 2 * np.vecdot(np.log(probabilities[:, seen, np.arange(len(seen))]), weight)
            probabilities = probabilities[:, 1:]
            score += (((seen == np.arange(1, count)[:, None]) - probabilities) * weight[:, None]) @ own.T
            for a, b in combinations_with_replacement(range(others), 2):
                covariance = weight * probabilities[:, a] * ((a == b) - probabilities[:, b])
                information[:, a, :, b] += (own * covariance[:, None]) @ own.T
                information[:, b, :, a] = information[:, a, :, b]
        return Derivatives(deviance, score.reshape(batch, -1), information.reshape(batch, others * size, -1))

    return derivatives
