"""Finding the column names below any titles, and any notes below the data."""

import re
from collections import Counter
from collections.abc import Sequence

from core.common.messages import ImportSettingError, InputError, Notice, counted, import_setting, note, warning
from core.common.spelling import TRUTH_WORDS, tidy, unescaped
from core.reading.dates import looks_like_date

Rows = Sequence[Sequence[str]]

SEARCHED_ROWS = 200
FOOTER_ROWS = 20  # how far from the end a footer is looked for
_NO_WORD = re.compile(r"[\d\s.,:/'+−-]*([eE][+-]?\d+)?|NA|N/A")
_NOTE = re.compile(r"(?i)(source|note|abbreviation)s?:")
_SHOWN = 60


def filled(row: Sequence[str]) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _words(row: Sequence[str]) -> int:
    return len({cell for cell in filled(row) if not (_NO_WORD.fullmatch(cell) or looks_like_date(cell))})


def find_header(rows: Rows, stated: int | None, name: str) -> tuple[int, list[Notice]]:
    """The header's number from 1, or 0 for none. A title has fewer words, and so has a row of data, with its time."""
    if sum(map(bool, map(filled, rows[stated or 0 :]))) < (2 if stated is None else 1):
        remedy = f" below row {stated}. Change {import_setting('header_row')}" if stated else ""
        error = ImportSettingError if stated else InputError
        raise error(f"{name} holds no data{remedy}. It needs a row of column names, and then rows of values.")
    if stated is not None:
        return stated, []
    rows = rows[:SEARCHED_ROWS]
    sizes = [len(filled(row)) for row in rows]
    usual = sorted(filter(None, sizes))[sum(map(bool, sizes)) // 2]
    # The data have begun by the first full row with a number in it, unless the names themselves are numbers.
    begun = (i for i, row in enumerate(rows) if sizes[i] >= max(usual, 3) and _words(row) < sizes[i])
    searched = range(next(begun, len(rows) - 1) + 1)
    index = max(searched, key=lambda i: (sizes[i] > 1, _words(rows[i]), sizes[:i].count(0)))
    cells = filled(rows[index])
    remedy = f"Name the row of column names, or 0 for none, in {import_setting('header_row')}."
    if len(cells) < 2:
        problem = f"{name} seems to have one column, beginning with '{(cells or [''])[0][:_SHOWN]}'."
        raise ImportSettingError(f"{problem} Choose the separator in {import_setting('delimiter')}.", "data.delimiter")
    if sum(bool(_NO_WORD.fullmatch(cell)) or cell.lower() in TRUTH_WORDS for cell in cells) == len(cells):
        raise ImportSettingError(f"{name} seems to have no column names. {remedy}", "data.header_row")
    titles = [" ".join(filled(row)) for row in rows[:index] if filled(row)]
    text = f"The column names were taken from row {index + 1}, below {counted(len(titles), 'title row')}"
    return index + 1, [
        note("title_rows", f"{text} ('{title[:_SHOWN]}'). Another can be chosen in {import_setting('header_row')}.")
        for title in titles[:1]
    ]


def column_names(cells: Sequence[str]) -> list[str]:
    """Columns of one name are told apart, so that neither can be taken for the other."""
    names = [tidy(cell).replace("`", "'") or f"column {place}" for place, cell in enumerate(cells, start=1)]
    names = [unescaped(name) for name in names]
    while repeated := {name for name, count in Counter(names).items() if count > 1}:
        names = [f"{name} (column {place})" if name in repeated else name for place, name in enumerate(names, start=1)]
    return names


def find_footer(last_rows: Rows, width: int) -> tuple[int, list[Notice]]:
    """How many rows at the end are blank, or a sentence and no data."""
    count, notes = 0, []
    for index in reversed(range(len(last_rows))):
        cells = filled(last_rows[index])
        is_apart = not all(map(filled, last_rows[:index])) and all(map(filled, last_rows[:2]))
        is_short = len(cells) == 1 or bool(cells and _NOTE.match(cells[0])) or (is_apart and 2 * len(cells) < width)
        if cells and not (width > 2 and is_short and _words(cells[:1]) and re.search(r"^[#*(]|[ :]", cells[0])):
            break
        count += 1
        notes += [" ".join(cells)] if cells else []
    text = f"Left out {counted(len(notes), 'row')} of text below the data"
    return count, [warning("footer", f"{text}: '{first[:_SHOWN]}'.") for first in notes[-1:]]
