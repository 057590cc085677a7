"""The one callback that long work takes."""

from collections.abc import Callable

# Called often with the share of the work that is done. It cancels the work by raising.
Progress = Callable[[float], None]


class Cancelled(Exception):
    """Raised by a progress callback whose caller no longer wants the result."""


def unwatched(share: float) -> None:
    """The callback of a caller who neither shows progress nor cancels."""
