"""Resampling people. A replicate is a vector of counts that depends on the seed and its own number alone."""

import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress

import numpy as np

from core.arrays import Floats, Ints, rank_rows
from core.progress import Cancelled, Progress, unwatched
from core.study import Risks, Study

_LARGEST_BATCH = 250
_LARGE_COHORT = 20_000


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def draw_order(study: Study) -> Ints:
    """People sorted by what the analysis knows of them, so that the file's row order changes no replicate."""
    if study.timeline:
        return study.timeline.people
    prepared, treatment = study.prepared, study.prepared.models.treatment
    keys: list[Ints | Floats] = [prepared.by_history.index, *([treatment.design.profile] if treatment else [])]
    if any(estimator.is_continuous for estimator in study.estimands):
        keys += [study.cohort.time, study.cohort.status, study.cohort.entry]
    keys += [model.design.profile for model, _ in prepared.models.by_name.values()] + [study.subgroups.index]
    keys += [] if study.cohort.values is None else [study.cohort.values]
    return np.argsort(rank_rows(keys, len(study.cohort)), kind="stable")


def resample(order: Ints, seed: int, replicate: int) -> Floats:
    """How often each person is drawn."""
    draws = np.random.default_rng([seed, replicate]).integers(len(order), size=len(order))
    return np.bincount(order[draws], minlength=len(order)).astype(np.float64)


def bootstrap(
    study: Study, replicates: int, seed: int, jobs: int | None = None, progress: Progress = unwatched, done: int = 0
) -> Iterator[Risks]:
    """Yields the replicates' risks in order, a batch at a time, after the `done` that earlier batches held.

    Batches are set by the study alone and always computed whole, so that neither the number of jobs nor the
    number of replicates can change a replicate by so much as a rounding error.
    """
    size, order, stop = _batch_size(study), draw_order(study), threading.Event()

    def pause() -> None:
        if stop.is_set():
            raise Cancelled

    def run(first: int) -> Risks:
        pause()
        weights = np.array([resample(order, seed, replicate) for replicate in range(first, first + size)])
        return {key: risks[: replicates - first] for key, risks in study.estimate(weights, pause).items()}

    pool = ThreadPoolExecutor(jobs or available_cores(), "bootstrap", _give_way)
    try:
        batches = {first: pool.submit(run, first) for first in range(done, replicates, size)}
        for first, batch in batches.items():
            progress(first / replicates)
            while not wait([batch], timeout=0.02).done:
                progress(first / replicates)
            yield batch.result()
        progress(1.0)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def count_replicates(risks: Risks) -> int:
    return len(next(iter(risks.values()), ()))


def join_batches(batches: list[Risks]) -> Risks:
    return {key: np.vstack([batch[key] for batch in batches]) for key in (batches[0] if batches else ())}


def _give_way() -> None:
    """Lets the window have a core whenever it wants one. Only Linux gives each thread a priority of its own."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(5)


def _batch_size(study: Study) -> int:
    """Small cohorts are fitted many replicates at a time, or Python's overhead would outweigh the arithmetic."""
    if study.timeline or len(study.cohort) > _LARGE_COHORT:
        return 1  # alone, a replicate can skip the third of people whom it did not draw
    models = (model for name, (model, _) in study.prepared.models.by_name.items() if name != "treatment")
    coefficients = max((len(model.design.reach) for model in models), default=1)
    bounds_on_memory = (200_000 // len(study.cohort), 1_000_000 // coefficients**2, 30_000 // study.grid.intervals)
    return max(min(_LARGEST_BATCH, *bounds_on_memory), 1)
