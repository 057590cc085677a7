"""Boosted trees, by scikit-learn."""

import os
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from core.common import Flags, Floats

_FEWEST_TO_STOP_EARLY = 20  # of the rarest outcome
_SETTINGS = {"learning_rate": 0.1, "max_leaf_nodes": 8, "min_samples_leaf": 30, "l2_regularization": 1.0}
Predict = Callable[[Floats], Floats]


def grow_trees(
    features: Floats, is_factor: Flags, response: Floats, weights: Floats, classes: int, seed: int
) -> Predict:
    """From (rows, features) to the log odds of each class against the first, as (classes − 1, rows).

    With no classes it is a measurement's mean, as (1, rows). One thread fixes the order of sums.
    """
    # Otherwise scikit-learn starts another program to count the cores, which fails noisily on some systems.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

    counts = np.bincount(response.astype(np.intp), minlength=classes) if classes else np.array([len(response)])
    if counts.min() < 2:
        totals = np.bincount(response.astype(np.intp), weights, classes) + 0.5 if classes else np.ones(1)
        level = np.log(totals[1:] / totals[0]) if classes else np.array([response.mean()])
        return lambda rows: np.repeat(level[:, None], len(rows), axis=1)
    stops_early = bool(counts.min() >= _FEWEST_TO_STOP_EARLY)
    model = (HistGradientBoostingClassifier if classes else HistGradientBoostingRegressor)(
        max_iter=300 if stops_early else 10,
        early_stopping=stops_early,
        validation_fraction=0.15,
        categorical_features=is_factor if is_factor.any() else None,
        random_state=seed,
        **_SETTINGS,
    )
    with threadpool_limits(1, "openmp"):
        model.fit(features, response, weights if np.ptp(weights) else None)

    def predict(rows: Floats) -> Floats:
        with threadpool_limits(1, "openmp"):
            scores = (model.decision_function if classes else model.predict)(rows).reshape(len(rows), -1).T
        return np.asarray(scores[1:] - scores[0] if classes > 2 else scores)

    return predict
