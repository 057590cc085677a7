"""Weighting learners by their cross-validated loss: the super learner of van der Laan, Polley and Hubbard (2007)."""

from collections.abc import Mapping

import numpy as np

from core.common import Floats
from core.models.model import Learner, Learning
from core.models.regression.likelihoods import class_probabilities

_PARTS = 5


def combine(scores: Mapping[str, Floats], response: Floats, weights: Floats, classes: int) -> Learning:
    """The shares, not below 0 and summing to 1, whose mixture of the learners' scores has the least loss.

    `scores` are (classes − 1, rows) log odds against the first class or, with no classes, (1, rows) means. They were
    all predicted without the row's own person. `weights` say how many rows each stands for.
    """
    from scipy.optimize import minimize

    stacked, weights = np.array(list(scores.values())), weights / weights.sum()
    wanted = (response == np.arange(classes)[:, None]) if classes else response[None]

    def means(shares: Floats) -> Floats:
        mixed = np.tensordot(shares, stacked, 1)
        return class_probabilities(mixed[None])[0] if classes else mixed

    def loss(shares: Floats) -> tuple[float, Floats]:
        fitted = means(shares)
        residuals = (fitted - wanted)[1:] if classes else 2 * (fitted - wanted)
        each = -np.log((fitted * wanted).sum(axis=0)) if classes else ((fitted - wanted) ** 2)[0]
        return float(each @ weights), (stacked * residuals).sum(axis=1) @ weights

    alone = [loss(each)[0] for each in np.eye(len(stacked))]
    scale = 1000 / (min(alone) or 1)
    shares = (
        minimize(
            lambda own: tuple(scale * part for part in loss(own)),
            np.full(len(stacked), 1 / len(stacked)),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(stacked),
            constraints={"type": "eq", "fun": lambda own: own.sum() - 1},
        )
        .x.round(4)
        .clip(0)
    )
    shares /= shares.sum()
    predicted, observed = (1 - each[0] if classes else each[0] for each in (means(shares), wanted))
    order = np.argsort(predicted, kind="stable")
    parts = np.split(order, np.searchsorted(weights[order].cumsum(), np.arange(1, _PARTS) / _PARTS))
    parts = [part for part in parts if len(part)]
    return Learning(
        learners=[Learner(title=t, weight=w, loss=x) for t, w, x in zip(scores, shares.tolist(), alone, strict=True)],
        loss=loss(shares)[0],
        predicted=[float(np.average(predicted[part], weights=weights[part])) for part in parts],
        observed=[float(np.average(observed[part], weights=weights[part])) for part in parts],
    )
