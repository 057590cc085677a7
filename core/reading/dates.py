"""Dates in their usual spellings. The order of day and month is proven or stated, and never guessed."""

import re
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.common import Flags, Floats
from core.common.days import SECONDS_PER_DAY, UNIX_EPOCH
from core.reading.months import ENGLISH, in_english

# Where the year, month and day stand.
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
LAST_SHORT_YEAR = 2029  # as in Excel, and not by the clock, so that a file reads the same in any year

_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(ENGLISH.split(), 1) for size in (3, 4, 9)}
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
_SHAPE = str.maketrans("012345678", "9" * 9)


def _match(text: str) -> tuple[re.Match[str], str] | None:
    for pattern, order in _SPELLINGS if len(text) < 80 else ():
        if (match := pattern.fullmatch(text)) and all(f.isdecimal() or f in _MONTH_NUMBERS for f in match.groups()[:3]):
            return match, order
    return None


def _is_foreign(text: str) -> bool:
    return 7 < len(text) < 60 and any(map(str.isdecimal, text)) and _match(in_english(text)) is not None


def looks_like_date(text: str) -> bool:
    return _match(text.lower()) is not None or _is_foreign(text.lower())


def _parts(texts: NDArray[Any], shape: str) -> Floats:
    """Three fields, the share of the day, and whether the fields' order is open. If not, they are year, month, day.

    The texts have one shape, such as 99 jan 9999, so each field is read from the same places in all of them.
    """
    if (found := _match(shape)) is None:
        return np.full((5, len(texts)), np.nan)
    match, order = found
    digits = np.frombuffer("".join(texts).encode("ascii", "replace"), np.uint8).reshape(len(texts), -1)

    def field(group: int) -> Floats:
        text = match[group] or ""
        if text.isalpha():
            return np.full(len(texts), _MONTH_NUMBERS[text], np.float64)
        places = [place for place in range(*match.span(group)) if shape[place] == "9"]
        powers = 10.0 ** (np.arange(len(places))[::-1] - len(text.partition(".")[2]))
        return np.asarray((digits[:, places] - ord("0")) @ powers)

    *fields, hours, minutes, seconds = map(field, range(1, 7))
    seconds += 3600 * (hours % 12 + 12 * (match[7] == "pm") if match[7] else hours) + 60 * minutes
    clock = np.where(seconds <= SECONDS_PER_DAY, seconds / SECONDS_PER_DAY, np.nan)
    # The year 0001 is no short way to write 2001.
    fields = [
        np.where(own < 100, np.nan, own) if len(match[place]) == 4 and match[place].isdecimal() else own
        for place, own in enumerate(fields, start=1)
    ]
    ordered = [fields[place] for place in ORDERS[order]] if order else fields
    return np.array([*ordered, clock, np.full(len(texts), not order)])


def serials(year: Floats, month: Floats, day: Floats) -> Floats:
    """NaN where there is no such day."""
    year = np.where(year < 100, LAST_SHORT_YEAR - (LAST_SHORT_YEAR - year) % 100, year)
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    span = np.arange(earliest := months.min(initial=0), months.max(initial=0) + 2)
    starts = span.astype("datetime64[M]").astype("datetime64[D]").astype(int)
    first, following = starts[months - earliest], starts[months - earliest + 1]
    return np.where(valid & (day <= following - first), first + day - 1 + UNIX_EPOCH, np.nan)


def from_compact(numbers: Floats) -> Floats:
    """From 20200131."""
    return serials(np.where(numbers > 1e7, numbers // 10_000, np.nan), numbers // 100 % 100, numbers % 100)


class Dates:
    """A column's distinct texts, seen as dates."""

    def __init__(self, texts: list[str]) -> None:
        import pandas as pd  # late, since the window needs this module before it appears

        codes, shapes = pd.factorize(
            np.array("\0".join(texts).translate(_SHAPE).lower().split("\0")[: len(texts)], object)
        )
        parts, every, order = np.empty((5, len(texts))), np.array(texts, object), np.argsort(codes, kind="stable")
        for shape, alike in zip(shapes, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=False):
            if not _match(shape) and _is_foreign(shape):
                every[alike] = [in_english(text.lower()) for text in every[alike]]
                shape = every[alike[0]].translate(_SHAPE)
            parts[:, alike] = _parts(every[alike], shape)
        self._fields, self._clock = parts[:3], parts[3]
        self.is_date: Flags = ~np.isnan(self._clock)
        self.is_open: Flags = parts[4] == 1

        self.values = cache(self._values)

    def _values(self, order: str) -> Floats:
        year, month, day = (
            np.where(self.is_open, self._fields[at], self._fields[own]) for own, at in enumerate(ORDERS[order])
        )
        return np.asarray(serials(year, month, day) + self._clock)

    def has_short_years(self, order: str) -> bool:
        return bool((np.where(self.is_open, self._fields[ORDERS[order][0]], self._fields[0]) < 100).any())

    @cached_property
    def fitting_orders(self) -> list[str]:
        """Those under which every date exists, or all but so few that those may be mistyped."""
        failures = {order: int(np.isnan(self.values(order)[self.is_open]).sum()) for order in ORDERS}
        allowed = min(self.is_open.sum() // 20, 2) if 0 in failures.values() else 0
        fitting = [order for order, count in failures.items() if count <= allowed]
        if len(fitting) < 2 or fitting[-1] != "year-first":
            return fitting
        first, last = (len(np.unique(field[self.is_open])) for field in self._fields[::2])
        # Years with two digits hardly ever come first, and when they do they vary less than the days.
        return fitting[:-1] if first >= last else fitting

    def needs_order(self, orders: list[str]) -> bool:
        readings = [self.values(order) for order in orders]
        return any(not np.array_equal(readings[0], other, equal_nan=True) for other in readings[1:])

    def is_half_swapped(self) -> bool:
        """A spreadsheet that expects the other order converts what it can, wrongly, and leaves the rest as text."""
        converted = self.is_date & ~self.is_open
        left_alone = self._fields[:2, self.is_open].max(axis=0, initial=0) > 12
        is_early = self._fields[2, converted] <= 12
        is_enough = len(is_early) > 5 - min(len(left_alone), 3)
        return bool(is_enough and left_alone.any() and left_alone.all() and is_early.mean() > 0.9)
