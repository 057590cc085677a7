"""Holding BLAS to one thread while Riskfork computes.

The matrices are small, and the bootstrap has threads of its own. One thread also fixes the order of sums.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []
_libraries = cache(ThreadpoolController)  # finding them takes milliseconds


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first computation to begin sets it and the last to end lifts it."""
    with _lock:
        _limits.append(_limits[0] if _limits else _libraries().limit(limits=1, user_api="blas"))
        _yield_control()
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
                _yield_control()


def _yield_control() -> None:
    """Since 3.8, threadpoolctl ignores every thread but the one that first set a limit, until that one lets go."""
    for library in _libraries().lib_controllers:
        getattr(library, "clear_controlling_thread", lambda: None)()
