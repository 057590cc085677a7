"""The stabilized weights of those at risk, over time."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.cohort.histories import Status
from core.common.arrays import Floats, share
from core.diagnostics.records import WeightKind, WeightsOverTime
from core.estimators.sample import WeightedSample


def stabilized_treatment_weights(sample: WeightedSample) -> Floats:
    """Each arm's should have a mean near 1. Those who are trimmed have 0."""
    arm, retained = sample.prepared.cohort.arm, sample.weights[0]
    return np.asarray(retained * sample.treatment_weights[0] * np.bincount(arm, retained)[arm] / sample.target.sum())


def weights_over_time(
    sample: WeightedSample, treatment: Floats, modelled: Sequence[Status], intervals: Sequence[int]
) -> Iterator[WeightsOverTime]:
    """Each product of 1 / (1 − hazard) is stabilized by the same product of the arm's own crude hazards."""
    person_time = sample.prepared.person_time
    exits, entering = person_time.exits.astype(np.float64), person_time.at_risk()[:, :-1].astype(np.float64)
    crude = {
        Status.CENSORED: share(exits[:, :, Status.CENSORED], entering),
        Status.COMPETING: share(exits[:, :, Status.COMPETING], entering - exits[:, :, Status.CENSORED]),
    }
    kinds: list[WeightKind] = ["treatment"]
    kinds += ["censoring", "total"] if Status.CENSORED in modelled else []
    kinds += ["competing", "direct"] if Status.COMPETING in modelled else []
    for arm in range(person_time.arms):
        people = np.flatnonzero((person_time.arm == arm) & (sample.weights[0] > 0))
        people = people[np.argsort(-person_time.exit[people], kind="stable")]
        reaching = np.searchsorted(-person_time.exit[people], -np.arange(3 * intervals[-1] + 3), side="right")
        odds = {status: sample.odds(status, arm, people, np.ones((1, len(people)))) for status in modelled}
        own, entry, products = treatment[people], person_time.entry[people], np.ones((2, len(people)))
        rows: dict[WeightKind, list[tuple[float, ...]]] = {kind: [] for kind in kinds}
        for k in range(intervals[-1] + 1):
            sample.check_cancelled()
            present = slice(reaching[3 * k + 1])
            entered = entry[present] <= k
            for status in modelled:
                factor = (1 + odds[status](k, present)[0]) * (1 - crude[status][arm, k])
                products[status, present] *= np.where(entered, factor, 1) if status is Status.CENSORED else factor
            if k in intervals:
                first, (censoring, competing) = own[present][entered], products[:, present][:, entered]
                spared = slice(int(entered[: reaching[3 * k + 2]].sum()))
                weights = {"treatment": first, "censoring": censoring, "total": first * censoring}
                weights |= {"competing": competing[spared], "direct": (weights["total"] * competing)[spared]}
                weights |= {} if k else {"treatment": own}  # with those who enter later or are censored at once
                for kind in kinds:
                    rows[kind].append(summarize_weights(weights[kind]))
        yield from (weights_record(kind, arm, values) for kind, values in rows.items())


def weights_record(kind: WeightKind, arm: int, summaries: Sequence[tuple[float, ...]]) -> WeightsOverTime:
    columns = zip(
        ("people", "mean", "smallest", "largest", "effective_size"), zip(*summaries, strict=True), strict=True
    )
    return WeightsOverTime.model_validate({"kind": kind, "arm": arm, **dict(columns)})


def summarize_weights(weights: Floats) -> tuple[int, float, float, float, float]:
    """Their number, mean, extremes and Kish's effective sample size."""
    if not len(weights):
        return 0, np.nan, np.nan, np.nan, np.nan
    total = weights.sum()
    return len(weights), total / len(weights), weights.min(), weights.max(), total**2 / (weights @ weights)
