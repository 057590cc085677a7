"""One column of text: what it mostly holds, and its values once the file's conventions are known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.common import Column, Flags, Floats, Ints, Kind
from core.common.days import time_unit
from core.common.messages import counted, import_setting, note, quoted, warning
from core.common.spelling import MISSING_WORDS, plain, tidy, unescaped
from core.reading.dates import LAST_SHORT_YEAR, ORDERS, Dates, from_compact, looks_like_date
from core.reading.levels import MOST_CATEGORIES, as_levels, as_truth, count_codes, distinct_labels
from core.reading.numbers import Form, Numbers, without_unit
from core.reading.raw import Texts
from core.spec.analysis_tables import ColumnType

MISSING = frozenset(
    ("", ".", "NA", "na", "N/A", "n/a", "N/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "#NULL!")
)
_FEW_CATEGORIES = 20
_GLANCE = 300


def _clean(texts: Texts, missing: set[str]) -> tuple[Ints, list[str]]:
    """Without stray spaces, and with a code of -1 for what is missing."""
    distinct, joined = texts.distinct, "\0".join(["", *texts.distinct, ""])
    is_untidy = not joined.isascii() or any(mark in joined for mark in (*"\t\r\n'", "  ", "\0 ", " \0"))
    if not is_untidy and missing.isdisjoint(distinct):
        return texts.codes, distinct
    if is_untidy:
        distinct = [unescaped(tidy(text)) if "'" in text else tidy(text) for text in distinct]
    codes, kept = pd.factorize(np.array([None if text in missing else text for text in distinct], object))
    return np.append(codes, -1)[texts.codes], list(kept)


@dataclass(frozen=True)
class Conventions:
    """The decimal marks and orders of day and month that a file's columns prove, or the one that the user stated."""

    marks: set[str]
    orders: set[str]
    is_mark_stated: bool
    delimiter: str


class TextColumn:
    def __init__(self, name: str, texts: Texts, rows: Ints, stated: ColumnType | None, missing: list[str]) -> None:
        self._name, self._rows, self._stated = name, rows, stated
        self._is_factor, self._labels = texts.is_factor or bool(texts.labels), texts.labels
        blanks = {"", *missing} if stated == "verbatim" or texts.is_factor else {*MISSING, *missing}
        if missing and len(texts.distinct) <= MOST_CATEGORIES and stated != "verbatim":
            spellings = set(map(plain, missing))
            blanks |= {tidy(text) for text in texts.distinct if plain(text) in spellings}
        self._codes, self._texts = _clean(texts, blanks)
        self._counts = count_codes(self._codes, self._texts)
        self.numbers: Numbers | None = None
        self.dates: Dates | None = None
        self._words: tuple[str, ...] = ()
        self._which_word: NDArray[np.uint8] | None = None
        self._day_zero, self._unit, self._assumed = texts.day_zero, texts.unit, list(texts.notices)
        if stated in ("text", "verbatim"):
            return
        if stated == "category" or (self._is_factor and not stated):
            numbers = Numbers(self._texts)
            is_coded = numbers.readable.all() and len(np.unique(numbers.values("."))) == len(self._texts)
            self.numbers = numbers if is_coded or (stated and numbers.readable.all()) else None
            self.dates = Dates(self._texts) if self._texts and all(map(looks_like_date, self._texts)) else None
            return
        self._pass_over_missing_words()
        if stated != "date" and (stated or len(self._texts) > _FEW_CATEGORIES):
            self._take_off_unit()
        glance = self._texts[:: len(self._texts) // _GLANCE + 1]
        if stated == "date" or (not stated and any(map(looks_like_date, glance))):
            dates = Dates(self._texts)
            if stated or self._prevails(dates.is_date | ~np.isnan(self._serials(dates))):
                self.dates = dates
                return
        if stated or len(self._texts) <= MOST_CATEGORIES or Numbers(glance).forms.any():
            numbers = Numbers(self._texts)
            is_measured = numbers.having(Form.MEASURE).sum() > _FEW_CATEGORIES and self._prevails(numbers.forms > 0)
            if stated or is_measured or (self._prevails(numbers.readable) and not numbers.having(Form.LONG).any()):
                self.numbers = numbers

    def _pass_over_missing_words(self) -> None:
        """Among measurements or dates. Among a few codes they may be categories, which the analysis decides."""
        if not (words := MISSING_WORDS.intersection(self._texts)):
            return
        is_word = np.array([text in words for text in self._texts])
        others = [text for text in self._texts if text not in words]
        glance = others[:: len(others) // _GLANCE + 1]
        is_measured = len(others) > _FEW_CATEGORIES / 2 and (Numbers(glance).readable.all() or without_unit(glance))
        if self._stated or is_measured or (others and all(map(looks_like_date, glance))):
            rows = counted(int(self._counts[is_word].sum()), "row")
            text = f"In '{self._name}', {quoted(sorted(words), 4)} counts as missing, in {rows}."
            self._assumed.append(note("missing_words", text))
            self._words = tuple(sorted(words))
            places = [self._words.index(text) + 1 if text in words else 0 for text in self._texts]
            self._which_word = np.array([*places, 0], np.uint8)[self._codes]
            self._codes = np.append(np.where(is_word, -1, np.cumsum(~is_word) - 1), -1)[self._codes]
            self._texts, self._counts = others, self._counts[~is_word]

    def _take_off_unit(self) -> None:
        if found := without_unit(self._texts):
            self._texts, self._unit = found[0], time_unit(found[1])
            text = f"Every value in '{self._name}' has the unit '{found[1]}', so they were read as numbers."
            self._assumed.append(note("shared_unit", text))

    def column(self, conventions: Conventions) -> Column:
        column = self._typed(conventions)
        column = replace(column, notices=(*self._assumed, *column.notices))
        column = replace(column, blank_words=self._words, which_word=self._which_word)
        return replace(column, unit=self._unit, day_zero=self._day_zero) if column.kind is Kind.NUMBER else column

    def _typed(self, conventions: Conventions) -> Column:
        if self.dates:
            return self._as_dates(self.dates, conventions.orders)
        column = None if self._stated in ("text", "verbatim") else as_truth(self._codes, self._texts)
        column = column or (self._as_numbers(self.numbers, conventions) if self.numbers else self._as_text())
        places = {plain(level): float(place) for place, level in enumerate(column.levels if self._labels else ())}
        codes = (places.get(plain(code), np.nan) if column.levels else column.value_of(code) for code in self._labels)
        labels = distinct_labels(dict(zip(codes, self._labels.values(), strict=True)))
        return replace(column, labels=labels) if labels else column

    def _prevails(self, which: Flags) -> bool:
        is_varied = which.sum() > max(_FEW_CATEGORIES / 2, len(which) / 2)
        return bool(which.all() or is_varied or 2 * self._counts[which].sum() > self._counts.sum())

    def _place(self, which: Flags) -> str:
        """'row 7 holds 'n.d.'', for the first row with one of these texts."""
        rows = np.flatnonzero(np.append(which, False)[self._codes])
        more = f" (one of {len(rows):,} such rows)" if len(rows) > 1 else ""
        return f"row {self._rows[rows[0]]}{more} holds '{self._texts[self._codes[rows[0]]][:60]}'"

    def _as_text(self, stray: str = "") -> Column:
        return replace(as_levels(self._name, self._codes, self._texts, self._stated == "verbatim"), stray=stray)

    def _unreadable(self, which: Flags, what: str) -> Column:
        remedy = f"Correct it, or in {import_setting('missing_values, type')} count it as missing or the column as text"
        return self._as_text(f"{self._place(which)}, which is no {what}. {remedy}.")

    def _odd_ones(self, numbers: Numbers) -> Flags:
        """Where most have the same unit, those that lack it are at fault."""
        usual = self._texts[int(self._counts.argmax())]
        if len(self._texts) <= MOST_CATEGORIES and without_unit([usual]):
            is_odd = np.array([not without_unit([usual, text]) for text in self._texts])
            if is_odd.any() and 2 * self._counts[is_odd].sum() < self._counts.sum():
                return is_odd
        return ~numbers.readable

    def _spread(self, values: Floats) -> Floats:
        return np.append(values, np.nan)[self._codes]

    def _as_numbers(self, numbers: Numbers, conventions: Conventions) -> Column:
        if not numbers.readable.all():
            return self._unreadable(self._odd_ones(numbers), "plain number")
        own, marks, mark, notices = numbers.proven_marks(), conventions.marks, ".", []
        if conventions.is_mark_stated:
            mark = (own and numbers.settle_mark(marks, "")) or next(iter(marks))
        elif numbers.doubtful.any() and not (mark := numbers.settle_mark(marks, conventions.delimiter)):
            remedy = "Choose the decimal mark in " + import_setting('decimal = "." or ","')
            doubt = "whose mark may be a decimal one or separate thousands"
            return self._as_text(f"{self._place(numbers.doubtful)}, {doubt}. {remedy}.")
        values = numbers.values(mark)
        is_usual = own or conventions.is_mark_stated
        surprising = (numbers.doubtful if mark == "," else numbers.having(Form.EITHER_COMMA)) & (not is_usual)
        surprising |= numbers.having(Form.COMMA) & (conventions.delimiter == "," or "." in marks)
        if surprising.any():
            read = values[self._codes[np.append(surprising, False)[self._codes]][0]]
            text = f"In '{self._name}', {self._place(surprising)}, which was read as {read:.12g}."
            notices.append(note("number_format", f"{text} If that is wrong, see {import_setting('decimal')}."))
        widths = None if numbers.widths is None else np.append(numbers.widths, np.uint8(0))[self._codes]
        return Column(self._spread(values), widths=widths, is_coded=self._is_factor, notices=tuple(notices))

    def _serials(self, dates: Dates) -> Floats:
        """Of the cells that lost their date format, as 43861 or 20200131."""
        values, others = np.full(len(self._texts), np.nan), np.flatnonzero(~dates.is_date)
        numbers = Numbers([self._texts[index] for index in others]).values(".")
        is_year = (numbers >= 1800) & (numbers <= 2200)
        least = 9999 if self._stated is None or is_year.all() else -80_000
        values[others] = np.where(
            (numbers > least) & (numbers < 80_000), numbers + self._day_zero, from_compact(numbers)
        )
        return values

    def _as_dates(self, dates: Dates, orders: set[str]) -> Column:
        fitting, remedy = dates.fitting_orders, "Choose the order in " + import_setting('date_order = "day-first"')
        chosen = list(orders) if len(orders) == 1 else fitting
        if len(chosen) > 1 and dates.needs_order(chosen):
            differing = dates.is_open & (dates.values(chosen[0]) != dates.values(chosen[1]))
            place = self._place(differing if differing.any() else dates.is_open)
            return self._as_text(f"{place}, and the dates could be {' or '.join(chosen)}. {remedy}.")
        order = chosen[0] if chosen else min(ORDERS, key=lambda order: np.isnan(dates.values(order)).sum())
        values = np.where(dates.is_date, dates.values(order), self._serials(dates))
        if np.isnan(values).any():
            is_misordered = (np.isnan(values) & dates.is_open).any()
            return self._unreadable(np.isnan(values), f"{order} date" if is_misordered else "date")
        if dates.is_half_swapped():
            return self._as_text(
                f"{self._place(dates.is_open)} as text, beside true dates that all fall on days 1 to 12. A spreadsheet "
                "has probably swapped their day and month. Export the dates again from their source, as 2020-01-31."
            )
        notices = []
        if dates.is_open.any():
            notices.append(note("date_order", f"The dates in '{self._name}' were read {order}."))
        if dates.has_short_years(order):
            text = f"Years of two digits in '{self._name}' were placed in {LAST_SHORT_YEAR - 99} to {LAST_SHORT_YEAR}."
            notices.append(warning("short_years", f"{text} If any lies outside that, write them in full."))
        return Column(self._spread(values), Kind.DATE, notices=tuple(notices))
