"""Telling a code for unknown, such as 999 or 1900-01-01, from a real value.

A value must look like a code, and occur more often than the column's other values make at all likely. An extreme
value alone is no reason, so skewed measurements raise no alarm.
"""

import math
import re

import numpy as np

from core.common import Floats, Ints, label
from core.common.days import date_text

_NINES = re.compile(r"9{2,}(\.9+)?")
_HIGH = re.compile(r"9+[5-9](?:\.9+)?|9{2,}\d|9{2,}\.9+[5-8]?|9\.99+|([678])\1+(?:\.\1+)?")
_LOW = re.compile(r"-([1-9]|9+\d|9+\.9+|([1-8])\2+)")
_PLACEHOLDER = re.compile(
    r"(1[0-8]\d\d|190[0-4]|20[5-9]\d|2[1-9]\d\d|[3-9]\d{3})-(01-01|12-3[01]|09-09|11-11|10-1[45]|01-02)"
    r"|19(10|20|30|40|50|60|70|80)-01-01|2000-01-01|19[09]9-09-09|1911-11-11|1969-12-31"
)
_FEWEST_OTHERS, _FEWEST_VALUES, _TAIL = 20, 7, 10
_DECADES = 11_000  # days
_BY_CHANCE, _AMID_OTHERS = 1e-4, 1e-7


def placeholder_dates(days: Floats) -> list[float]:
    values, counts = np.unique(np.floor(days[np.isfinite(days)]), return_counts=True)
    is_like = np.array([bool(_PLACEHOLDER.fullmatch(date_text(day))) for day in values.tolist()], bool)
    # Any other date passes for one if it stands decades apart from the rest.
    middle = int(np.searchsorted(counts.cumsum(), counts.sum() / 2))
    era = np.cumsum(np.diff(values, prepend=values[:1]) > _DECADES)
    is_like |= (era != era[middle : middle + 1]) & (np.bincount(era)[era] <= 3) if len(values) else False
    others = values[~is_like], counts[~is_like]
    if others[1].sum() < _FEWEST_OTHERS / 2:
        return []
    found = []
    for day, count in zip(values[is_like].tolist(), counts[is_like].tolist(), strict=True):
        beyond = max(day - others[0][-1], others[0][0] - day)
        if beyond > 366 and _is_unlikely(count, _in_the_tail(day, *others, 1), _BY_CHANCE):
            found.append(day)
    return found


def unknown_codes(numbers: Floats) -> list[float]:
    values, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    found: list[float] = []
    suspects = [
        each for each in _suspects(values).tolist() if _HIGH.fullmatch(label(each)) or _LOW.fullmatch(label(each))
    ]
    if len(values) < _FEWEST_VALUES + 1 and 9 in values:
        suspects.append(9.0)
    is_ordinary = ~np.isin(values, suspects)
    if not is_ordinary.any():
        return []
    low, high = values[is_ordinary][[0, -1]]
    # From the middle outwards, so that real values that look like codes count as ordinary for those beyond them.
    for value in sorted(suspects, key=lambda each: max(low - each, each - high, 0)):
        is_other = (is_ordinary | ((values > low) & (values < high))) & (values != value) & ~np.isin(values, found)
        if counts[is_other].sum() >= _FEWEST_OTHERS and _is_code(
            value, int(counts[values == value][0]), values[is_other], counts[is_other], value - 1 in values
        ):
            found.append(value)
        else:
            is_ordinary |= values == value
    return sorted(found)


def _suspects(values: Floats) -> Floats:
    """A quick sieve, before any value is written out."""
    sizes = np.abs(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        leading = sizes / 10 ** np.floor(np.log10(sizes))
    is_short = (np.round(values, 3) == values) & ((leading > 9.49) | (np.abs(leading % (10 / 9) - 5 / 9) > 0.45))
    return np.asarray(values[is_short | ((values < 0) & (values == np.round(values)) & (values > -100))])


def _is_code(value: float, count: int, others: Floats, counts: Ints, goes_on: bool) -> bool:
    """`goes_on` says whether the whole number below it occurs too."""
    step = next((10.0**-digits for digits in range(3) if (np.round(others, digits) == others).all()), 1e-3)
    is_nines, span = bool(_NINES.fullmatch(label(abs(value)))), float(np.ptp(others))
    beyond = max(value - others[-1], others[0] - value)
    place = int(np.searchsorted(others, value))
    near = slice(max(place - 5, 0), place + 5)
    beside = counts[near][np.abs(others[near] - value) <= max(3 * step, 0.03 * abs(value))].max(initial=0)
    if len(others) < _FEWEST_VALUES:
        # Among a few whole codes, such as 0, 1 and 9, only a gap can tell.
        is_scale = len(others) > 1 and step == 1 and span < len(others) + 1 and beyond >= 4 and count > 1
        is_rare_minus = value == -1 and others[0] >= 0 and 1 < count < counts.sum() / 10 and not goes_on
        return is_rare_minus or bool(is_scale and (is_nines or abs(value) == 9 or beyond > 5 * span))
    if beyond <= 0:
        usual = counts[near].sum() * step / (np.ptp(others[near]) or step)
        return is_nines and count > 4 * beside and _is_unlikely(count, max(usual, beside / 2, 0.05), _AMID_OTHERS)
    if value < 0 <= others[0] and count >= (2 if value <= -7 else _TAIL) and not goes_on:
        return True  # a real scale would thin out before it ends
    # Follow-up often ends for many at once, so anything but nines needs a clear gap.
    if not (is_nines or value < 0 or beyond > span / 4) or count <= 3 * beside:
        return False
    return _is_unlikely(count, max(_in_the_tail(value, others, counts, step), beside), _BY_CHANCE)


def _in_the_tail(value: float, others: Floats, counts: Ints, step: float) -> float:
    """How many would be expected at just this value, by an exponential tail or, if that is more, by Hill's."""
    if value < others[0]:
        value, others, counts = -value, -others[::-1], counts[::-1]
    above = counts[::-1].cumsum()[::-1] - counts
    place = max(int(np.count_nonzero(above >= max(_TAIL, counts.sum() // 50))) - 1, 0)
    start, tail, weights = others[place], others[place + 1 :], counts[place + 1 :]
    if not len(tail):
        return 0.0
    scale = np.average(tail - start, weights=weights)
    density = math.exp((start - value) / scale) / scale
    if start > 0:
        index = 1 / np.average(np.log(tail / start), weights=weights)
        density = max(density, index / value * (start / value) ** index)
    return float(weights.sum() * density * step)


def _is_unlikely(count: int, expected: float, level: float) -> bool:
    from scipy.special import pdtrc

    return bool(pdtrc(count - 1, expected) < level)
