"""The stabilized weights of those at risk, over time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from core.common import Floats
from core.diagnostics.records import WeightsOverTime
from core.estimators.sample import WeightedSample
from core.estimators.weights.by_arm import stabilized_weights
from core.estimators.weights.treatment import WeightKind

_FIELDS = "people", "mean", "smallest", "largest", "effective_size"


def weights_over_time(
    sample: WeightedSample, intervals: Sequence[int], models: Collection[str]
) -> Iterator[WeightsOverTime]:
    for arm in range(sample.study.arms):
        summaries: dict[WeightKind, list[tuple[float, ...]]] = defaultdict(list)
        for weights in stabilized_weights(sample, arm, intervals, models):
            for kind, values in weights.items():
                summaries[kind].append(_summary(values))
        for kind, rows in summaries.items():
            columns = zip(_FIELDS, zip(*rows, strict=True), strict=True)
            yield WeightsOverTime.model_validate({"kind": kind, "arm": arm, **dict(columns)})


def _summary(weights: Floats) -> tuple[int, float, float, float, float]:
    """Their number, mean, extremes and Kish's effective sample size."""
    if not len(weights):
        return 0, np.nan, np.nan, np.nan, np.nan
    total = weights.sum()
    return len(weights), total / len(weights), weights.min(), weights.max(), total**2 / (weights @ weights)
