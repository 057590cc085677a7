"""Finding the column names below any titles, and the rows around the data that are none."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from core.common.messages import ImportSettingError, InputError, Notice, counted, import_setting, note, quoted, warning
from core.common.spelling import MISSING_WORDS, TRUTH_WORDS, plain, tidy, unescaped
from core.reading.dates import looks_like_date

Rows = Sequence[Sequence[str]]

SEARCHED_ROWS = 200
FOOTER_ROWS = 20  # how far from the end a footer is looked for
_NO_WORD = re.compile(r"[\d\s.,:/'+−-]*([eE][+-]?\d+)?|NA|N/A")
_NOTE = re.compile(r"(?i)(source|note|abbreviation)s?:")
_COMMENT = re.compile(r"\s*(#|//|%|\*|!)")
_NUMBER_FIRST = re.compile(r"[<>$€£]? ?[+−-]?[.,]?\d[\d\s.,:/'+-]*(\D{0,12}|\D{1,6}\d)")
_SUMMARY = re.compile(
    r"(grand |sub ?|column )?(totals?|sums?|means?|averages?|avg|median|s\.?d|std|st\.? ?dev|standard deviation|count|n"
    r"|min|max|minimum|maximum|range|iqr|sem|std\.|all|ergebnis|eindtotaal|overall|summe|gesamt|gesamtergebnis|insgesamt|mittelwert|durchschnitt|moyenne|somme"
    r"|total général|totale|media|promedio|média|suma|soma|totaal|gemiddelde|summa|totalt|razem|итого|合計|合计)"
    r"( (general|geral|complessivo|deviation|patients|cohort))?[.:]?( ?[(=±].*)?"
)
_PLAIN_NUMBER = re.compile(r"[<>]? ?[+−-]?[\d.,' ]+([eE][+-]?\d+)?")
_STATISTIC = re.compile(r"(?i)(n ?=)?[\d\s.,;:/'%±()\[\]+−–-]*|all|total|n/?a|#.*")
_MOST_LABEL_ROWS, _ROWS_TO_COMPARE = 5, 100
_SHOWN = 60


def filled(row: Sequence[str]) -> list[str]:
    return [text for cell in row if (text := cell.strip())]


def _words(row: Sequence[str]) -> int:
    return len({cell for cell in filled(row) if not (_NO_WORD.fullmatch(cell) or looks_like_date(cell))})


def count_comments(rows: Rows) -> int:
    """The rows up to the last of the comments that a file begins with, if a row of names follows them."""
    for index, row in enumerate(rows):
        if (cells := filled(row)) and not _COMMENT.match(cells[0]):
            return index if _words(row) == len(cells) and any(map(filled, rows[:index])) else 0
    return 0


def find_header(rows: Rows, stated: int | None, name: str, wanted: Sequence[str] = ()) -> tuple[int, list[Notice]]:
    """The header's number from 1, or 0 for none. A title has fewer words, and so has a row of data, with its time.

    Between names and labels, the `wanted` names decide, and otherwise the upper row is taken.
    """
    if sum(map(bool, map(filled, rows[stated or 0 :]))) < (2 if stated is None else 1):
        remedy = f" below row {stated}. Change {import_setting('header_row')}" if stated else ""
        error = ImportSettingError if stated else InputError
        raise error(f"{name} holds no data{remedy}. It needs a row of column names, and then rows of values.")
    if stated is not None:
        return stated, []
    rows, comments = rows[:SEARCHED_ROWS], count_comments(rows[:SEARCHED_ROWS])
    sizes = [len(filled(row)) if index >= comments else 0 for index, row in enumerate(rows)]
    usual = sorted(filter(None, sizes))[sum(map(bool, sizes)) // 2]
    # The data have begun by the first full row with a number in it, unless the names themselves are numbers.
    begun = (i for i, row in enumerate(rows) if sizes[i] >= max(usual, 3) and _words(row) < sizes[i])
    searched = range(next(begun, len(rows) - 1) + 1)
    index = max(searched, key=lambda i: (sizes[i] > 1, _words(rows[i]), sizes[:i].count(0)))
    names = set(map(plain, wanted))
    found = [len(names.intersection(map(plain, rows[i]))) for i in searched] if names else [0]
    if max(found) > 1 and max(found) > found[index]:
        index = found.index(max(found))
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


def _is_figure(cell: str) -> bool:
    return bool(_NUMBER_FIRST.fullmatch(cell) and "=" not in cell) or looks_like_date(cell)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", cell)


def _is_label_row(row: Sequence[str], columns: Sequence[set[str]]) -> bool:
    """It has a word where the data have numbers, and nothing that is, or looks like, one of their values."""
    cells = [(cell, others) for cell, others in zip(map(str.strip, row), columns, strict=False) if cell]
    is_numbering = len(row) > 4 and [cell.strip("() ") for cell in row] == [f"{n + 1}" for n in range(len(row))]
    if is_numbering or not any(cell.strip("-–—=_ ") for cell, _ in cells):
        return True
    has_label = False
    for cell, others in cells:
        if cell in MISSING_WORDS or cell in ("-", "NA", "N/A"):
            continue
        is_numeric = 2 * sum(map(_is_figure, others)) > len(others)
        is_alike = cell in others or _shape(cell) in set(map(_shape, others))
        if is_alike or (is_numeric and (_PLAIN_NUMBER.fullmatch(cell) or looks_like_date(cell))):
            return False
        has_label |= is_numeric
    return has_label


def find_labels(rows: Rows, first_row: int) -> tuple[int, list[Notice]]:
    """How many of the rows under the names hold labels, units or codes."""
    below = rows[_MOST_LABEL_ROWS : _MOST_LABEL_ROWS + _ROWS_TO_COMPARE]
    columns = [set(filled(cells)) - MISSING_WORDS for cells in zip_longest(*below, fillvalue="")]
    count = 0
    for index, row in enumerate(rows[:_MOST_LABEL_ROWS] if len(below) >= _MOST_LABEL_ROWS else ()):
        if filled(row):
            if not _is_label_row(row, columns):
                break
            count = index + 1
    text = f"Left out {counted(count, 'row')} of labels, units or codes under the column names, from row {first_row}"
    return count, [note("label_rows", f"{text}: '{', '.join(filled(row))[:_SHOWN]}'.") for row in rows[:count][:1]]


def _is_summary(row: Sequence[str], above: Rows) -> bool:
    """It begins with a word such as Total that its column does not otherwise hold, and has little else but numbers."""
    (place, title), *others = ((place, cell.strip()) for place, cell in enumerate(row) if cell.strip())
    column = [cells[place].strip() for cells in above if place < len(cells)]
    has_words = any(not (_STATISTIC.fullmatch(cell) or _is_figure(cell)) for _, cell in others)
    is_sparse = len(others) + 1 < max(map(len, above), default=0)
    # N and Max could be a value or a name.
    is_plain = len(title) > 3 or is_sparse or all(any(map(str.isdecimal, cell)) for cell in column[:3])
    return bool(_SUMMARY.fullmatch(plain(title)) and above and title not in column and is_plain and not has_words)


def find_footer(last_rows: Rows, width: int, first_rows: Rows) -> tuple[int, list[Notice]]:
    """How many rows at the end are blank, a summary, or a sentence and no data."""
    count, notes, summaries = 0, list[str](), list[str]()
    for index in reversed(range(len(last_rows))):
        cells = filled(last_rows[index])
        if cells and _is_summary(
            last_rows[index], [*first_rows[:index], *last_rows[:index], *first_rows[:-FOOTER_ROWS]]
        ):
            count, summaries = count + 1, [cells[0], *summaries]
            continue
        is_apart = not all(map(filled, last_rows[:index])) and all(map(filled, last_rows[:2]))
        is_short = len(cells) == 1 or bool(cells and _NOTE.match(cells[0])) or (is_apart and 2 * len(cells) < width)
        if cells and not (width > 2 and is_short and _words(cells[:1]) and re.search(r"^[#*(]|[ :]", cells[0])):
            break
        count += 1
        notes += [" ".join(cells)] if cells else []
    text = f"Left out {counted(len(notes), 'row')} of text below the data"
    notices = [warning("footer", f"{text}: '{first[:_SHOWN]}'.") for first in notes[-1:]]
    text = f"Left out {counted(len(summaries), 'summary row')} below the data: {quoted(summaries)}."
    return count, notices + ([note("summary_rows", text)] if summaries else [])
