"""The one callback that long work takes."""

from collections.abc import Callable

# Called often with the share of the work that is done. It cancels the work by raising.
Progress = Callable[[float], None]
# The same for the steps of long work, which do not know their share of it.
CancelCheck = Callable[[], None]


class Cancelled(Exception):
    """Raised by a progress callback whose caller no longer wants the result."""


def unwatched(share: float) -> None:
    """The callback of a caller who neither shows progress nor cancels."""


def uncancelled() -> None:
    """The check of a caller who never cancels."""
