"""Background work in which only the latest request counts."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from core.common import InputError
from core.common.progress import Cancelled, Progress

Value = TypeVar("Value")
_SECONDS_BETWEEN_REPORTS = 0.1


class Worker(QObject):
    """Runs one job at a time off the main thread. A new job cancels the old, of which nothing more is heard."""

    progressed = Signal(float)
    refused = Signal(object)  # an InputError
    crashed = Signal(object)  # any other exception
    busy_changed = Signal()
    _posted = Signal(int, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.busy = False
        self._latest = 0
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="window")
        self._closed = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(self, job: Callable[[Progress], Iterable[Value]], receive: Callable[[Value], None]) -> None:
        """Each value that `job` gives is passed to `receive`, on the main thread."""
        if not self._closed:
            self._latest += 1
            self._thread.submit(self._run, self._latest, job, receive)
            self._set_busy(True)

    def cancel(self) -> None:
        self._latest += 1
        self._set_busy(False)

    def close(self) -> None:
        """The latest job still starts, and runs until it first reports its progress."""
        self._latest += not self._closed
        self._closed = True
        self._thread.shutdown()

    def _run(self, number: int, job: Callable[[Progress], Iterable[Any]], receive: Callable[[Any], None]) -> None:
        post, reported = partial(self._posted.emit, number), time.monotonic()

        def progress(share: float) -> None:
            nonlocal reported
            if number != self._latest:
                raise Cancelled
            if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                post(partial(self.progressed.emit, share))

        try:
            if number != self._latest and not (self._closed and number == self._latest - 1):
                return
            for value in job(progress):
                post(partial(receive, value))
        except Cancelled:
            return
        except InputError as problem:
            post(partial(self.refused.emit, problem.with_traceback(None)))
        except Exception as error:
            post(partial(self.crashed.emit, error))
        post(partial(self._set_busy, False))

    def _deliver(self, number: int, action: Callable[[], None]) -> None:
        if number == self._latest:
            action()

    def _set_busy(self, busy: bool) -> None:
        self.busy = busy
        self.busy_changed.emit()
