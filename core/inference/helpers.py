"""Other processes that take a share of numbered tasks, for work that threads would only slow down."""

import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol, Self, TypeVar

import psutil

from core.common import limits
from core.common.child_processes import start_child
from core.common.progress import CancelCheck, uncancelled

Result = TypeVar("Result", covariant=True)
LOST = OSError, EOFError, ValueError, pickle.UnpicklingError  # what talking to a process that has ended raises


class Work(Protocol[Result]):
    def compute(self, first: Any, check_cancelled: CancelCheck = uncancelled) -> Result: ...


def affordable(jobs: int) -> int:
    """A helper needs no more memory than this process, which holds the table too."""
    return min(jobs - 1, int(0.5 * limits.free_memory() / psutil.Process().memory_info().rss))


class Helper:
    def __init__(self, kind: type[Work[Any]]) -> None:
        """It imports what that kind of work needs, while the work itself may still be in the making."""
        self._process: subprocess.Popen[bytes] = start_child(__name__)
        with suppress(*LOST):
            self._send(kind)

    def ask(self, message: Work[Any] | Hashable) -> Any:
        """First with the work, which it answers once it is ready, and then with a task, such as its number."""
        self._send(message)
        assert self._process.stdout
        return pickle.load(self._process.stdout)

    def _send(self, message: object) -> None:
        assert self._process.stdin
        pickle.dump(message, self._process.stdin, pickle.HIGHEST_PROTOCOL)
        self._process.stdin.flush()

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with suppress(OSError), self._process:
            pass


class Team:
    """This thread and its helpers, which start at once. A task that a helper fails at is done here."""

    def __init__(self, jobs: int, kind: type[Work[Any]]) -> None:
        self._helpers, self._threads = list[Helper](), list[threading.Thread]()
        self._waiting, self._done, self._change = deque[Hashable](), dict[Hashable, Any](), threading.Condition()
        self._work: Work[Any] | None = None
        self._is_closed = False
        with suppress(OSError):
            self._helpers.extend(Helper(kind) for _ in range(affordable(jobs)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._change:
            self._is_closed = True
            self._change.notify_all()
        for helper in self._helpers:
            helper.kill()
        for thread in self._threads:
            thread.join()
        for helper in self._helpers:
            helper.close()

    def compute(self, work: Work[Result], numbers: Sequence[int], check_cancelled: CancelCheck) -> Iterator[Result]:
        """In order."""
        self.begin(work, numbers)
        return (self.result(number, check_cancelled) for number in numbers)

    def begin(self, work: Work[Any], tasks: Sequence[Hashable]) -> None:
        """The helpers set about them. A team only ever has one work."""
        assert self._work in (None, work)
        with self._change:
            self._waiting.extend(tasks)
            self._change.notify_all()
        if self._work is None:
            self._work = work
            self._threads = [threading.Thread(target=self._feed, args=(each, work)) for each in self._helpers]
            for thread in self._threads:
                thread.start()

    def result(self, task: Hashable, check_cancelled: CancelCheck) -> Any:
        """Until it is there, this thread takes tasks too."""
        assert self._work
        while task not in self._done:
            check_cancelled()
            if (taken := self._take(0.01)) is not None:
                self._done[taken] = self._work.compute(taken, check_cancelled)
        return self._done.pop(task)

    def _take(self, patience: float | None) -> Hashable | None:
        with self._change:
            self._change.wait_for(lambda: self._waiting or self._is_closed, patience)
            return self._waiting.popleft() if self._waiting and not self._is_closed else None

    def _feed(self, helper: Helper, work: Work[Any]) -> None:
        number = None
        try:
            with suppress(*LOST):
                helper.ask(work)
                while (number := self._take(None)) is not None:
                    self._done[number] = helper.ask(number)
        finally:
            with self._change:
                self._waiting.extendleft(() if number is None else [number])


def serve() -> None:
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    _, work, answer = pickle.load(requests), pickle.load(requests), None
    with suppress(EOFError):
        while True:
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            answer = work.compute(pickle.load(requests))


if __name__ == "__main__":
    serve()
