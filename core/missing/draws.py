"""Drawing a column's missing values from a regression whose parameters are drawn first (van Buuren 2018).

Predictors are (columns, people), standardized, after a first column of ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.common import CancelCheck, Floats, Ints
from core.common.arrays import effective_size
from core.models.regression.likelihoods import class_probabilities, multinomial
from core.models.regression.newton import Likelihood

DONORS = 5
_NEAR = 0.1  # with normal means, their donors then lie within about a sixth of the residual spread
_RIDGE = 1e-5  # per person, against predictors that repeat each other
_PRIOR = 1 / 2.5**2  # the precision of each coefficient's normal prior, which keeps it finite under separation
_MOST_STEPS, _CLOSE = 50, 0.5  # the gain in deviance that is left for the last step
_ONLY = np.zeros(1, np.intp)
# So many values for each of the people who lack one, as (values, people).
Sampler = Callable[[int], Floats]


def scaled(weights: Floats) -> Floats:
    """So that a weighted fit claims only the information of its effective size."""
    return np.asarray(weights * effective_size(weights) / weights.sum())


class Posterior:
    """The normal approximation at the mode. Each call starts from the last one's."""

    def __init__(self) -> None:
        self._mode = np.zeros(0)

    def draw(self, likelihood: Likelihood, size: int, random: np.random.Generator) -> Floats:
        mode = self._mode if len(self._mode) == size else np.zeros(size)
        step, least, precision = np.zeros(size), np.inf, _PRIOR * np.eye(size)
        for _ in range(_MOST_STEPS):
            with np.errstate(over="ignore", invalid="ignore"):
                at = likelihood((trial := mode + step)[None], _ONLY)
            if not (deviance := at.deviance[0] + _PRIOR * trial @ trial) <= least:
                step /= 2
                continue
            mode, least, precision = trial, deviance, at.information[0] + _PRIOR * np.eye(size)
            score = at.score[0] - _PRIOR * mode
            if score @ (step := np.linalg.solve(precision, score)) < _CLOSE:
                mode = mode + step
                break
        self._mode = mode
        return mode + _noise(precision, random)


def _noise(precision: Floats, random: np.random.Generator) -> Floats:
    return np.asarray(np.linalg.solve(np.linalg.cholesky(precision).T, random.standard_normal(len(precision))))


@dataclass(frozen=True, eq=False)
class LinearDraw:
    fitted: Floats
    drawn: Floats
    spread: float

    @classmethod
    def of(cls, predictors: Floats, values: Floats, weights: Floats, random: np.random.Generator) -> "LinearDraw":
        weighted, total = predictors * weights, weights.sum()
        precision = weighted @ predictors.T
        precision += np.diag([0, *[_RIDGE * total] * (len(predictors) - 1)])
        fitted = np.asarray(np.linalg.solve(precision, weighted @ values))
        squares = weights @ (values - fitted @ predictors) ** 2
        spread = float(np.sqrt(squares / random.chisquare(max(total - len(predictors), 1))))
        return cls(fitted, fitted + spread * _noise(precision, random), spread)


def matching(
    seen: Floats, values: Floats, weights: Floats, unseen: Floats, donors: int, random: np.random.Generator
) -> Sampler:
    """Predictive mean matching: the value of one of the `donors` whose fitted means are nearest to the drawn mean.

    Where the predictors say nearly all, many donors would blur that, so there are fewer, down to five.
    """
    fit = LinearDraw.of(seen, values, weights, random)
    means = np.round(fit.fitted @ seen / (values.std() or 1), 9)
    order = np.argsort(means, kind="stable")
    near = _NEAR * len(values) * fit.spread / (values.std() or 1) / (means.std() or 1e-9)
    means, donors = means[order], min(int(np.clip(near, DONORS, donors)), len(values))
    starts = np.searchsorted((means[:-donors] + means[donors:]) / 2, fit.drawn @ unseen / (values.std() or 1))
    # All who tie with a donor are donors too. Their random shares then carry the uncertainty that the means cannot.
    firsts, ends = np.searchsorted(means, means[starts]), np.searchsorted(means, means[starts + donors - 1], "right")
    is_tied = np.append(False, np.diff(means) == 0)
    is_tied[:-1] |= is_tied[1:]
    so_far = np.append(0, np.cumsum(weights[order] * np.where(is_tied, random.exponential(size=len(means)), 1)))

    def sample(count: int) -> Floats:
        places = so_far[firsts] + random.random((count, len(firsts))) * (so_far[ends] - so_far[firsts])
        return np.asarray(values[order[(np.searchsorted(so_far, places, "right") - 1).clip(firsts, ends - 1)]])

    return sample


def categories(
    seen: Floats,
    classes: Ints,
    weights: Floats,
    unseen: Floats,
    levels: Floats,
    posterior: Posterior,
    random: np.random.Generator,
    check_cancelled: CancelCheck,
) -> Sampler:
    """From a logistic or multinomial model."""
    if len(levels) == 1:
        return lambda count: np.full((count, unseen.shape[1]), levels[0])
    likelihood = multinomial(seen, classes, len(levels), weights[None], check_cancelled)
    drawn = posterior.draw(likelihood, (len(levels) - 1) * len(seen), random).reshape(len(levels) - 1, -1)
    below = class_probabilities((drawn @ unseen)[None])[0, :-1].cumsum(axis=0)
    return lambda count: levels[(random.random((count, 1, unseen.shape[1])) > below).sum(axis=1)]
