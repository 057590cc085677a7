"""Dates in their usual spellings. The order of day and month is proven or stated, and never guessed."""

import re

import numpy as np
import pandas as pd

from core.arrays import Flags, Floats
from core.days import SECONDS_PER_DAY, UNIX_EPOCH

# Where the year, month and day stand.
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
LAST_SHORT_YEAR = 2029  # as in Excel, and not by the clock, so that a file reads the same in any year

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_CLOCK = r"(?:(?:t|[\s:,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(?:z|[a-z]{3,4}|[+-]\d\d(?::?\d\d)?)?)?"
_YEAR, _DAY = r"(\d{4}|\d\d)", r"(\d\d?)(?:st|nd|rd|th)?"
_SPELLINGS = [
    (re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{pattern}{_CLOCK}", re.ASCII), order)
    for pattern, order in (
        (r"(\d{4})[-/. ](\d\d?|[a-z]{3,9})[-/. ](\d\d?)", "year-first"),
        (rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?{_YEAR}", ""),
        (rf"{_DAY}[-/. ]*([a-z]{{3,9}})[-/., ]*{_YEAR}", "day-first"),
        (rf"([a-z]{{3,9}})[-/. ]*{_DAY}[-/., ]+{_YEAR}", "month-first"),
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")
_MANY = 5000


def _parts(text: str) -> tuple[float, ...]:
    """Three fields, the share of the day, and whether the fields' order is open. If not, they are year, month, day."""
    for pattern, order in _SPELLINGS:
        if match := pattern.fullmatch(text.lower()):
            fields = [int(field) if field.isdecimal() else _MONTH_NUMBERS.get(field, 0) for field in match.groups()[:3]]
            hour, minute, second, half = match.groups()[3:]
            hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
            seconds = 3600 * hours + 60 * int(minute or 0) + float(second or 0)
            if seconds <= SECONDS_PER_DAY and (fields[1] or not order or match[2].isdecimal()):
                ordered = [fields[place] for place in ORDERS[order]] if order else fields
                return *ordered, seconds / SECONDS_PER_DAY, not order
    return (np.nan,) * 5


def looks_like_date(text: str) -> bool:
    return not np.isnan(_parts(text)[0])


def serials(year: Floats, month: Floats, day: Floats) -> Floats:
    """NaN where there is no such day."""
    year = np.where(year < 100, LAST_SHORT_YEAR - (LAST_SHORT_YEAR - year) % 100, year)
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    first, following = ((months + step).astype("datetime64[M]").astype("datetime64[D]").astype(int) for step in (0, 1))
    return np.where(valid & (day <= following - first), first + day - 1 + UNIX_EPOCH, np.nan)


def from_compact(numbers: Floats) -> Floats:
    """From 20200131."""
    return serials(np.where(numbers > 1e7, numbers // 10_000, np.nan), numbers // 100 % 100, numbers % 100)


def _iso_parts(texts: list[str]) -> Floats | None:
    """The quick way, for a column in which every row has a moment of its own."""
    if len(texts) < _MANY or not _ISO.fullmatch(texts[0]) or len(set(map(len, texts))) > 1:
        return None
    pattern = "%Y-%m-%d" + f"{texts[0][10:11]}%H:%M" * (len(texts[0]) > 10) + ":%S" * (len(texts[0]) > 16)
    try:
        moments = pd.to_datetime(texts, format=pattern, cache=False)
    except ValueError:
        return None
    clock = (moments - moments.normalize()).total_seconds() / SECONDS_PER_DAY
    return np.array([moments.year, moments.month, moments.day, clock, np.zeros(len(texts))], np.float64)


class Dates:
    """A column's distinct texts, seen as dates."""

    def __init__(self, texts: list[str]) -> None:
        parts = _iso_parts(texts)
        parts = np.array([_parts(text) for text in texts]).reshape(-1, 5).T if parts is None else parts
        self._fields, self._clock = parts[:3], parts[3]
        self.is_date: Flags = ~np.isnan(self._clock)
        self.is_open: Flags = parts[4] == 1

    def values(self, order: str) -> Floats:
        year, month, day = (
            np.where(self.is_open, self._fields[at], self._fields[own]) for own, at in enumerate(ORDERS[order])
        )
        return np.asarray(serials(year, month, day) + self._clock)

    def has_short_years(self, order: str) -> bool:
        return bool((np.where(self.is_open, self._fields[ORDERS[order][0]], self._fields[0]) < 100).any())

    def fitting_orders(self) -> list[str]:
        """Those under which every date exists."""
        fitting = [order for order in ORDERS if not np.isnan(self.values(order)[self.is_open]).any()]
        first, _, last = (len(np.unique(field[self.is_open])) for field in self._fields)
        # Years with two digits hardly ever come first, and when they do they vary less than the days.
        return fitting[:-1] if len(fitting) > 1 and fitting[-1] == "year-first" and first >= last else fitting

    def needs_order(self, orders: list[str]) -> bool:
        readings = [self.values(order) for order in orders]
        return any(not np.array_equal(readings[0], other, equal_nan=True) for other in readings[1:])

    def is_half_swapped(self) -> bool:
        """A spreadsheet that expects the other order converts what it can, wrongly, and leaves the rest as text."""
        converted = self.is_date & ~self.is_open
        left_alone = self._fields[:2, self.is_open].max(axis=0, initial=0) > 12
        return bool(
            converted.sum() > 2
            and left_alone.sum() > 2
            and left_alone.all()
            and (self._fields[2, converted] <= 12).all()
        )
