"""Reading a delimited text file into a table."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from core.arrays import Ints
from core.messages import InputError, quoted
from core.table import Column, Kind, Table
from core.text_files import read_text

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", ".")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", re.ASCII)
_TRUTH = {"true": 1.0, "false": 0.0}
_LARGEST_EXACT_INTEGER = 2**53


def read_table(path: Path) -> Table:
    text, notices = read_text(path)
    try:
        delimiter = _find_delimiter(text)
        header_row, names = _read_header(text, delimiter, path)
        _check_row_lengths(text, delimiter, header_row, len(names), path)
        frame = _parse(text, delimiter, header_row, len(names))
        # Where a file has numbers with commas and with points, either mark may stand for thousands.
        has_commas = any(_has_commas(_texts(frame[index])[1]) for index in frame if frame[index].dtype.kind == "O")
        if has_commas:
            frame = _parse(text, delimiter, header_row, len(names), str)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as a table ({str(error).strip()}). "
            "Look for a quotation mark that is never closed, or save the file again as CSV."
        ) from None
    row_numbers = np.arange(len(frame)) + header_row + 1
    has_points = has_commas and any(_has_points(_texts(frame[index])[1]) for index in frame)
    doubtful = "." * has_commas + "," * (has_points or delimiter != ";")
    columns = {name: _to_column(frame[index], doubtful, row_numbers) for index, name in enumerate(names)}
    filled = ~np.all([column.missing for column in columns.values()], axis=0)
    table = Table(columns, row_numbers, notices)
    return table if filled.all() else table.take(np.flatnonzero(filled))


def _parse(text: str, delimiter: str, header_row: int, count: int, kind: type | None = None) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(text.encode()),
        sep=delimiter,
        header=None,
        names=range(count),
        usecols=range(count),
        dtype=kind,
        skiprows=header_row,
        skip_blank_lines=False,
        skipinitialspace=True,
        keep_default_na=False,
        na_values=list(MISSING),
        float_precision="round_trip",
        low_memory=False,
    )


def _records(text: str, delimiter: str) -> "enumerate[list[str]]":
    lines = (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    return enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start=1)


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the first rows into the most fields, equally many in each."""

    def evenness(delimiter: str) -> tuple[bool, float, int]:
        lengths = Counter(len(fields) for _, fields in islice(_records(text[:100_000], delimiter), 30) if fields)
        length, rows = lengths.most_common(1)[0] if lengths else (0, 0)
        return length > 1, rows / max(lengths.total(), 1), length

    return max("\t;,|", key=evenness)


def _read_header(text: str, delimiter: str, path: Path) -> tuple[int, list[str]]:
    filled = (record for record in _records(text, delimiter) if any(field.strip() for field in record[1]))
    first_two = list(islice(filled, 2))
    if len(first_two) < 2:
        raise InputError(f"{path.name} holds no data. It needs a row of column names and then one row per person.")
    row, fields = first_two[0]
    if sum(bool(field.strip()) for field in fields) < 2:
        raise InputError(
            f"Row {row} of {path.name} should name the columns but holds only {quoted(filter(None, fields))}. "
            "Delete any title rows, and separate the columns by commas, semicolons or tabs."
        )
    names = [field.strip() or f"column {index}" for index, field in enumerate(fields, start=1)]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InputError(f"{path.name} has more than one column named {quoted(repeated)}. Give each its own name.")
    return row, names


def _check_row_lengths(text: str, delimiter: str, header_row: int, expected: int, path: Path) -> None:
    """A row of another length has shifted its values into the wrong columns, or is cut short."""
    for row, fields in _records(text, delimiter):
        if len(fields) == expected or row <= header_row:
            continue
        if any(field.strip() for field in (fields[expected:] if len(fields) > expected else fields)):
            raise InputError(
                f"Row {row} of {path.name} has {len(fields)} values, but the header names {expected} columns. "
                "Give every row one value per column, and put quotes around a value that contains the separator."
            )


def _texts(series: "pd.Series[Any]") -> tuple[Ints, list[str | None]]:
    """Each row's position among the distinct texts, of which None is missing."""
    codes, distinct = pd.factorize(series)
    return codes, [None if (text := str(value).strip()) in MISSING else text for value in distinct]


def _has_commas(texts: list[str | None]) -> bool:
    return all(map(_COMMA_NUMBER.fullmatch, filter(None, texts))) and any("," in text for text in filter(None, texts))


def _has_points(texts: list[str | None]) -> bool:
    return all(map(_NUMBER.fullmatch, filter(None, texts))) and any("." in text for text in filter(None, texts))


def _to_column(series: "pd.Series[Any]", doubtful: str, row_numbers: Ints) -> Column:
    """`doubtful` holds the marks that are not taken for a decimal one if they could be separating thousands."""
    if series.dtype.kind == "f" or (series.dtype.kind == "i" and series.abs().max() < _LARGEST_EXACT_INTEGER):
        return Column(np.asarray(series, np.float64))
    codes, texts = _texts(series)
    present = [text for text in texts if text is not None]
    if present and all(text.lower() in _TRUTH for text in present):
        truths = [_TRUTH[text.lower()] if text else np.nan for text in texts]
        return Column(np.array([*truths, np.nan])[codes], Kind.TRUTH)
    mark = "," if _has_commas(texts) else "."
    thousands = re.compile(rf"[+-]?(\d+|[1-9]\d{{0,2}}[{mark}]\d{{3}})")
    if mark in doubtful and all(map(thousands.fullmatch, present)):
        mark = ""
    numbers = np.array([*(_to_number(text, mark) for text in texts), np.nan])[codes]
    column = Column.of_text(codes, texts)
    words = np.isnan(numbers) & ~column.missing
    if not words.any():
        return Column(numbers)
    looks_numeric = np.array([*(bool(text and re.fullmatch(r"[+−-]?[\d.,' ]+", text)) for text in texts), False])[codes]
    if looks_numeric.sum() <= (~column.missing).sum() / 2:
        return column
    first = int(np.argmax(words & ~looks_numeric if (words & ~looks_numeric).any() else words))
    doubt = "" if mark else ", whose mark may be a decimal one or separate thousands"
    return replace(column, stray=f"row {row_numbers[first]} holds '{texts[codes[first]]}'{doubt}")


def _to_number(text: str | None, decimal_mark: str) -> float:
    text = (text or "").replace("−", "-")
    if "." in text and not decimal_mark:
        return np.nan
    text = text.replace(decimal_mark or ".", ".")
    too_long_for_a_float = text.isdecimal() and len(text) > 15
    return float(text) if _NUMBER.fullmatch(text) and not too_long_for_a_float else np.nan
