"""The functions of text. Each works on a column's distinct values, and then spreads the result over its rows."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from core.common import Column, Floats, Kind, label
from core.common.spelling import WESTERN_DIGITS, plain

TESTS: dict[str, Callable[[str, str], bool]] = {"starts_with": str.startswith, "contains": str.__contains__}
_PLACES = 4
_NUMBER = re.compile(r"((?<!\w)[-−])?(\d+(?:[.,]\d+|[ '’]\d{3}(?!\d))*|(?<![\w.])[.,]\d+)([eE][+-]?\d+)?")


def has_text(column: Column, test: str, parts: Sequence[str]) -> Floats:
    """Whether any of the parts fits, whatever its case. A labelled code is tried both as a code and by its label."""
    parts = [plain(part) for part in parts]
    widths = np.zeros(column.values.shape) if column.widths is None else column.widths
    pairs, codes = np.unique(np.nan_to_num(column.values) + 1j * widths, return_inverse=True)
    # Codes such as ICD-9's 042.0 lose zeros at both ends when they are read as numbers.
    is_dotted = test == "starts_with" and ((pairs.real % 1).any() or any("." in part for part in parts))
    digits, verdicts = len(f"{np.floor(pairs.real.max()):.0f}"), []
    for value, width in zip(pairs.real.tolist(), pairs.imag.tolist(), strict=True):
        code = label(value).zfill(int(width)) if column.kind is Kind.NUMBER else ""
        if code and is_dotted:
            code = f"{value:0{digits + 1 + _PLACES}.{_PLACES}f}"
        known = column.kind is not Kind.TEXT or value < len(column.levels)
        texts = {code, column.labels.get(value, ""), column.label_of(value) if known and not code else ""}
        verdicts.append(any(TESTS[test](plain(text), part) for text in texts if text for part in parts))
    return np.where(column.missing, np.nan, np.array(verdicts, np.float64)[codes].reshape(column.values.shape))


def first_numbers(texts: Sequence[str]) -> tuple[list[float], list[str]]:
    """The first number in each, or NaN; and the texts whose mark could be a decimal one or separate thousands."""
    found = [_NUMBER.search(text.translate(WESTERN_DIGITS)) for text in texts]
    digits = [re.sub("[ '’]", "", match[2]) if match else "" for match in found]
    proven = {mark for each in digits if (mark := _decimal_mark(each))}
    numbers, doubtful = [], []
    for text, match, own in zip(texts, found, digits, strict=True):
        mark = _decimal_mark(own) or (min(proven) if len(proven) == 1 else ".")
        if "," in own and not _decimal_mark(own) and len(proven) != 1:
            doubtful.append(text)
        plain_digits = own.replace("," if mark == "." else ".", "").replace(",", ".")
        is_number = match is not None and plain_digits.count(".") < 2
        numbers.append(
            float(f"{'-' if match[1] else ''}{plain_digits}{match[3] or ''}") if match and is_number else np.nan
        )
    return numbers, doubtful


def _decimal_mark(digits: str) -> str:
    """Nothing unless the number proves it."""
    marks = re.findall("[.,]", digits)
    if len(marks) > 1 and len(set(marks)) == 1 and re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits):
        return "," if marks[0] == "." else "."
    return marks[-1] if marks and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) else ""
