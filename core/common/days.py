"""Dates are held as Excel's serial numbers, so that a date and a serial can be subtracted."""

from datetime import datetime, timedelta

_DAY_ZERO = datetime(1899, 12, 30)
SECONDS_PER_DAY = 86_400


def serial(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _DAY_ZERO) / timedelta(days=1)


UNIX_EPOCH = serial(datetime(1970, 1, 1))


def date_text(days: float) -> str:
    """As 2020-01-31, with the time of day if there is one."""
    try:
        moment = _DAY_ZERO + timedelta(seconds=round(days * SECONDS_PER_DAY))
    except OverflowError:
        return f"{days:g}"
    return moment.isoformat(" ").removesuffix(" 00:00:00")
