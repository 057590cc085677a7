"""The replicates of a study, in order, wherever they are computed."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from core.common import CancelCheck, Progress, unwatched
from core.estimators.study import EstimatedStudy
from core.inference.batches import Batches, Replicates
from core.inference.imputed import ImputedBatches, PooledStudy
from core.inference.local import ThisMachine
from core.spec.estimands import Risks


class Workers(Protocol):
    def compute(self, batches: Replicates, firsts: Sequence[int], check_cancelled: CancelCheck) -> Iterator[Risks]:
        """The batches that begin with these replicates, in order. Calls `check_cancelled` while it waits."""


def bootstrap(
    study: EstimatedStudy | PooledStudy,
    replicates: int,
    seed: int,
    workers: Workers | None = None,
    progress: Progress = unwatched,
    done: int = 0,
) -> Iterator[Risks]:
    """Yields the replicates after the first `done`, a batch at a time.

    Batches are set by the study alone and always computed whole, so that neither the workers nor the number of
    replicates can change a replicate by so much as a rounding error.
    """
    if done < replicates:
        batches: Replicates = (
            ImputedBatches(study.imputations, study.between, seed)
            if isinstance(study, PooledStudy)
            else Batches.of(study, seed)
        )
        firsts = range(done - done % batches.size, replicates, batches.size)
        computed = (workers or ThisMachine()).compute(batches, firsts, lambda: progress(done / replicates))
        for first, batch in zip(firsts, computed, strict=True):
            yield {key: risks[done - first : replicates - first] for key, risks in batch.items()}
            done = min(first + batches.size, replicates)
            progress(done / replicates)
    progress(1.0)
