"""Each person's follow-up, whichever way the file recorded it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from core.common import Floats, Ints


class Status(IntEnum):
    """How follow-up ended, in the order in which these happen within an interval."""

    CENSORED = 0
    COMPETING = 1
    EVENT = 2


ROLES = {Status.EVENT: "event", Status.COMPETING: "competing", Status.CENSORED: "censored"}  # as keys of [outcome]


@dataclass(frozen=True, eq=False)
class Histories:
    entry: Floats  # later than `time` for someone who was never seen through an interval
    time: Floats
    status: Ints
    step: float | None = (
        None  # where the file records intervals, their length; an event's time is then the end of its own
    )
    values: Floats | None = None  # of an outcome at a fixed time; NaN where it is missing
    measured: Floats | None = None  # for each row, the time from which its values hold; NaN after follow-up


def is_binary(values: Floats) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())
