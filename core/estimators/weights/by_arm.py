"""Each arm's weights over time, whether or not the covariates change."""

from collections.abc import Collection, Iterator, Sequence

from core.estimators.sample import WeightedSample
from core.estimators.weights.baseline import BaselineWeights, stabilized_at_baseline
from core.estimators.weights.time_varying import TimeVaryingWeights, stabilized_over_time
from core.estimators.weights.treatment import ByKind


def weights_by_arm(sample: WeightedSample) -> Iterator[BaselineWeights | TimeVaryingWeights]:
    """Both have `sums`, `without_competing_events` and `events_with_competing_hazard_of`."""
    weigh = TimeVaryingWeights if sample.study.kind.is_time_varying else BaselineWeights
    return (weigh(sample, arm) for arm in range(sample.study.arms))


def stabilized_weights(
    sample: WeightedSample, arm: int, intervals: Sequence[int], models: Collection[str]
) -> Iterator[ByKind]:
    """Those of the people at risk in each of `intervals`. At baseline, only the weights by `models` are computed."""
    if sample.study.kind.is_time_varying:
        return stabilized_over_time(sample, arm, intervals)
    return stabilized_at_baseline(sample, arm, intervals, models)
