"""Numbers as they are written: with either decimal mark, and with separators between thousands."""

import re
from enum import IntEnum

import numpy as np
import pandas as pd

from core.common import Flags, Floats
from core.common.days import time_unit
from core.common.spelling import WESTERN_DIGITS

# Texts are judged by their shapes, such as 9,099.9, of which a million numbers have only a few.
_SHAPE = str.maketrans({**dict.fromkeys("12345678", "9"), **dict.fromkeys(" ’", "'"), "−": "-", "E": "e"})
_UNIT = re.compile(r"[<>≤≥~$€£]?'?[+-]?[09]+([.,][09]+)*'?(%|[^\W09]{1,6}(/\w{1,4})?)?")
_WITH_UNIT = re.compile(r"([$€£]?) ?([+−-]?\d[\d.,'’ ]*?) ?([^\d\s.,:'’+−/<>=-][^,;<>=+]{0,15})?")
_NO_UNIT = re.compile(r"[eE][+-]?\d+|[A-XZa-ce-fi-km-xz]|st|nd|rd|th|\D{0,3}\d{2,}|[_#(].*")
_MOST_DIGITS = 15  # that a float holds exactly


class Form(IntEnum):
    WORD = 0
    WHOLE = 1
    POINT = 2  # 1.5 or 1,234,567: a point can only be the decimal mark
    COMMA = 3
    EITHER_POINT = 4  # 1.234
    EITHER_COMMA = 5
    LONG = 6  # an identifier, with more digits than a number can keep
    MEASURE = 7  # 12% or 70 kg


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"9[09]{{0,2}}([{other}'][09]{{3}})+|9[09]?({other}[09]{{2}})+{other}[09]{{3}}"
    return re.compile(rf"[+-]?(([09]+|{grouped})({mark}[09]*)?|{mark}[09]+)(e[+-]?[09]+)?")


_WITH_POINT, _WITH_COMMA = _pattern(r"\.", ","), _pattern(",", r"\.")


def _form(shape: str) -> Form:
    if shape.lower().lstrip("+-") in ("inf", "infinity"):
        return Form.WHOLE
    point, comma = (len(shape) < 400 and bool(pattern.fullmatch(shape)) for pattern in (_WITH_POINT, _WITH_COMMA))
    if point and comma:
        if "." in shape or "," in shape:
            return Form.EITHER_POINT if "." in shape else Form.EITHER_COMMA
        return Form.LONG if shape.isdecimal() and len(shape.lstrip("0")) > _MOST_DIGITS else Form.WHOLE
    if point or comma:
        return Form.POINT if point else Form.COMMA
    return Form.MEASURE if len(shape) < 40 and _UNIT.fullmatch(shape) else Form.WORD


def without_unit(texts: list[str]) -> tuple[list[str], str] | None:
    """The numbers, and the unit as the first has it, if all have the same one."""
    numbers, units = [], dict[str, str]()
    for text in texts:
        if not (match := _WITH_UNIT.fullmatch(text)) or not (unit := match[1] + (match[3] or "")):
            return None
        units.setdefault(time_unit(unit) or unit.lower().removesuffix("s"), unit)
        if len(units) > 1 or (_NO_UNIT.fullmatch(unit) and f" {unit}" not in text):
            return None
        numbers.append(match[2])
    return (numbers, next(iter(units.values()))) if units and Numbers(numbers).readable.all() else None


class Numbers:
    """A column's distinct texts, seen as numbers."""

    def __init__(self, texts: list[str]) -> None:
        joined = "\0".join(texts)
        if not joined.isascii():
            texts = (joined := joined.translate(WESTERN_DIGITS)).split("\0")
        self._texts = texts
        codes, shapes = pd.factorize(np.array(joined.translate(_SHAPE).split("\0")[: len(texts)], object))
        self.forms = np.array([_form(shape) for shape in shapes], np.intp)[codes]
        self.widths = None
        if any(re.fullmatch(r"0[09]+", shape) for shape in shapes):
            self.widths = np.array([len(shape) * shape.isdecimal() % 256 for shape in shapes], np.uint8)[codes]

    def having(self, *forms: Form) -> Flags:
        return np.isin(self.forms, forms)

    @property
    def readable(self) -> Flags:
        return ~self.having(Form.WORD, Form.LONG, Form.MEASURE)

    @property
    def doubtful(self) -> Flags:
        return self.having(Form.EITHER_POINT, Form.EITHER_COMMA)

    def proven_marks(self) -> set[str]:
        """The decimal marks that some of the texts could not do without."""
        return {mark for mark, form in ((".", Form.POINT), (",", Form.COMMA)) if self.having(form).any()}

    def settle_mark(self, file_marks: set[str], delimiter: str) -> str:
        """The decimal mark of the doubtful texts, or nothing where the signs conflict or there are none."""
        own, doubtful = self.proven_marks(), self.doubtful.sum()
        # One mistyped number must not settle a column's many doubtful ones against the rest of the file.
        if len(own) == 1 and (own == file_marks or 20 * self.having(Form.POINT, Form.COMMA).sum() >= doubtful):
            return next(iter(own))
        seen = {mark for mark, form in ((".", Form.EITHER_POINT), (",", Form.EITHER_COMMA)) if self.having(form).any()}
        usual = {",": ".", ";": ","}.get(delimiter, "")  # a region's separator goes with its decimal mark
        bare = np.count_nonzero(self.values(".")[self.having(Form.WHOLE)])
        if own or len(seen) > 1 or (len(file_marks) > 1 and seen != {usual}):
            return ""
        (mark,) = seen
        if delimiter == ",":
            return "" if "," in file_marks and (mark == "," or file_marks == {","}) else "."
        # Decimals beside bare whole numbers drop their last zeros, so a hundred would not all have three places.
        if doubtful >= 100 and bare >= 10:
            return "" if file_marks == {mark} else "," if mark == "." else "."
        if file_marks and mark not in file_marks:
            return "" if mark == usual else next(iter(file_marks))
        if bare:
            return mark if file_marks == {mark} == {usual} else ""
        return mark if file_marks or mark == (usual or ".") else ""

    def values(self, mark: str) -> Floats:
        """NaN for what is no number. `mark` settles the doubtful ones."""
        values = np.full(len(self._texts), np.nan)
        with_comma = self.having(Form.COMMA) | (self.doubtful & (mark == ","))
        for chosen, decimal, other in ((with_comma, ",", "."), (self.readable & ~with_comma, ".", ",")):
            if chosen.any():
                texts = self._texts if chosen.all() else np.array(self._texts, object)[chosen]
                plain = "\0".join(texts).translate(str.maketrans(decimal + "−", ".-", other + " '’"))
                values[chosen] = np.array(plain.split("\0"), np.float64)
        return values
