"""Computing batches on this machine. Threads start at once but share one interpreter, so long work gets processes."""

import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass

from core.common.progress import CancelCheck, Cancelled
from core.inference.batches import Replicates
from core.inference.helpers import LOST, Helper, affordable
from core.spec.estimands import Risks

WORTH_A_PROCESS = 6.0  # seconds of work to come; one takes about a second to start


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class ThisMachine:
    jobs: int | None = None

    def compute(self, batches: Replicates, firsts: Sequence[int], check_cancelled: CancelCheck) -> Iterator[Risks]:
        dispatcher = _Dispatcher(batches, firsts, self.jobs or available_cores())
        pool = ThreadPoolExecutor(dispatcher.jobs, "bootstrap", _give_way)
        try:
            for batch in [pool.submit(dispatcher.compute, first) for first in firsts]:
                while not wait([batch], timeout=0.02).done:
                    check_cancelled()
                yield batch.result()
        finally:
            dispatcher.stop()
            pool.shutdown(cancel_futures=True)
            dispatcher.close()


class _Dispatcher:
    """Every thread but one may hand its batches to a process. If that fails, it computes them itself."""

    def __init__(self, batches: Replicates, firsts: Sequence[int], jobs: int) -> None:
        self._batches, self._firsts, self.jobs = batches, firsts, jobs
        self._is_stopped, self._lock, self._own = threading.Event(), threading.Lock(), threading.local()
        self._helpers, self._most = list[Helper](), affordable(jobs)

    def compute(self, first: int) -> Risks:
        self._check_cancelled()
        if helper := getattr(self._own, "helper", None):
            with suppress(*LOST):
                risks: Risks = helper.ask(first)
                return risks
            self._own.helper = None
            self._check_cancelled()
        start = time.monotonic()
        risks = self._batches.compute(first, self._check_cancelled)
        to_come = (self._firsts[-1] - first) / self._batches.size / self.jobs * (time.monotonic() - start)
        if to_come > WORTH_A_PROCESS and not hasattr(self._own, "helper"):
            self._own.helper = self._recruit()
        return risks

    def _recruit(self) -> Helper | None:
        with suppress(*LOST):
            with self._lock:
                if self._is_stopped.is_set() or len(self._helpers) >= self._most:
                    return None
                self._helpers.append(helper := Helper(type(self._batches)))
            helper.ask(self._batches)
            return helper
        return None

    def _check_cancelled(self) -> None:
        if self._is_stopped.is_set():
            raise Cancelled

    def stop(self) -> None:
        with self._lock:
            self._is_stopped.set()
            for helper in self._helpers:
                helper.kill()

    def close(self) -> None:
        for helper in self._helpers:
            helper.close()


def _give_way() -> None:
    """Lets the window have a core whenever it wants one. Only Linux gives each thread a priority of its own."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(5)
