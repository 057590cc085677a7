"""Adding a second file's columns by a key. Every row of the cohort stays, whether or not it finds a match."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.common import Column, Ints, Kind, Table, rank_rows
from core.common.messages import ImportSettingError, Notice, Severity, counted, listed, note, quoted, suggest, warning
from core.common.spelling import ID_NAME, find_spelling, plain
from core.common.table import JoinedFile
from core.spec.analysis_tables import Join

_SHOWN = 5
# Spreadsheets drop leading zeros, and people change case. The first of these that merges no two keys is used.
_SPELLINGS: tuple[Callable[[str], str], ...] = (lambda text: plain(text).lstrip("0"), plain, str)


class JoinError(ImportSettingError):
    """With what there is to choose from."""

    def __init__(self, problem: str, place: int, cohort: Table, columns: Sequence[str], sheets: Sequence[str]) -> None:
        super().__init__(problem, "data.join")
        self.place, self.keys, self.columns, self.sheets = place, tuple(cohort.columns), tuple(columns), tuple(sheets)


def join_tables(cohort: Table, other: Table, join: Join, place: int, id_column: str) -> Table:
    name = other.source.name

    def fail(problem: str) -> JoinError:
        return JoinError(problem, place, cohort, list(other.columns), other.source.sheets)

    shared = [each for each in cohort.columns if find_spelling(each, other.columns)]
    likely = (each for each in (cohort.columns if join.other_key else shared) if ID_NAME.fullmatch(each))
    if not (wanted := join.key or find_spelling(id_column, shared) or next(likely, "")):
        raise fail(f"Say which column matches the rows of {name} to the cohort's (key).")
    if not (key := find_spelling(wanted, cohort.columns)):
        raise fail(f"The cohort has no column '{wanted}' to join {name} by. {suggest(wanted, cohort.columns)}")
    if not (other_key := find_spelling(wanted := join.other_key or key, other.columns)):
        raise fail(f"{name} has no column '{wanted}'. Name its key (other_key). {suggest(wanted, other.columns)}")

    keys = cohort.columns[key], other.columns[other_key]
    own, others = _shared_codes(*keys)
    counts = np.bincount(others + 1, minlength=own.max() + 2)
    if (is_repeated := (counts[others + 1] > 1) & (others >= 0)).any():
        rows = listed([str(row) for row in other.row_numbers[others == others[is_repeated][0]]], _SHOWN)
        problem = f"In {name}, '{other_key}' repeats {_some(keys[1], np.flatnonzero(is_repeated), others)}"
        raise fail(f"{problem}, the first in rows {rows}. Keep one row for each.")
    row_of = np.full(len(counts), -1)
    row_of[others + 1] = np.arange(len(other))
    match = np.where(own < 0, -1, row_of[own + 1])
    if (match < 0).all():
        examples = " and ".join(_some(each, np.arange(1), np.zeros(1, np.intp)) for each in keys)
        raise fail(
            f"No '{key}' of the cohort is an '{other_key}' in {name}: they begin with {examples}. Check the keys."
        )

    lone, unused = np.flatnonzero(match < 0), np.setdiff1d(np.arange(len(other)), match)
    text = f"Joined {name} by '{key}': {len(cohort) - len(lone):,} of the cohort's {len(cohort):,} rows found a match."
    if len(lone):
        text += f" The new columns are blank in the other {len(lone):,}: {_some(keys[0], lone, own)}."
    text += f" {counted(len(unused), 'row')} of {name} matched no one"
    text += (
        f", and {'is' if len(unused) == 1 else 'are'} left out: {_some(keys[1], unused, others)}."
        if len(unused)
        else "."
    )
    notices = [*(_from(name, each) for each in other.notices)]
    notices.append(Notice(Severity.WARNING if len(unused) else Severity.NOTE, "joined", text))
    columns, stem = dict(cohort.columns), name.partition(".")[0].replace("`", "'")
    for title, column in other.columns.items():
        if title != other_key:
            new = title
            while find_spelling(new, columns):
                new = f"{new} ({stem})"
            if new != title:
                notices.append(note("joined_name", f"Both files have '{title}', so that of {name} is '{new}'."))
            columns[new] = _matched(column, new, match, name)
    joined = JoinedFile(
        name, other.source.checksum, key, other_key, tuple(other.columns), other.source.sheet, other.source.sheets
    )
    source = replace(cohort.source, joined=(*cohort.source.joined, joined))
    return Table(columns, cohort.row_numbers, (*cohort.notices, *notices), source)


def _some(keys: Column, rows: Ints, codes: Ints) -> str:
    rows = np.sort(rows[np.unique(codes[rows], return_index=True)[1]])
    return quoted([keys.cell(row) for row in rows[:_SHOWN].tolist()] + [""] * (len(rows) - _SHOWN), _SHOWN)


def _shared_codes(*keys: Column) -> list[Ints]:
    """For each row of each, a number that equal keys share; -1 for a blank."""
    if all(each.kind is Kind.NUMBER and each.widths is None for each in keys):
        values = np.concatenate([each.values for each in keys])
        codes = np.where(np.isnan(values), -1, np.unique(values, return_inverse=True)[1])
        return np.split(codes, [len(keys[0].values)])
    distinct = [_distinct(each) for each in keys]
    for spelling in _SPELLINGS:
        spelled = [[*map(spelling, texts)] for texts, _ in distinct]
        if all(len(set(texts)) == len(texts) for texts in spelled):
            break
    known: dict[str, int] = {}
    return [
        np.array([*(known.setdefault(text, len(known)) for text in texts), -1])[codes]
        for texts, (_, codes) in zip(spelled, distinct, strict=True)
    ]


def _distinct(keys: Column) -> tuple[list[str], Ints]:
    """As they were written, without any label, and each row's position among them."""
    rows, codes = np.flatnonzero(~keys.missing), np.full(len(keys.values), -1)
    parts = [each[rows] for each in (keys.values, keys.widths) if each is not None]
    codes[rows] = rank_rows(parts, len(rows))
    bare, firsts = replace(keys, labels={}), rows[np.unique(codes[rows], return_index=True)[1]]
    return [bare.cell(row) for row in firsts.tolist()], codes


def _from(name: str, notice: Notice) -> Notice:
    return replace(notice, text=f"{name}: {notice.text}")


def _matched(column: Column, title: str, match: Ints, name: str) -> Column:
    taken, notices = column.take(match), [_from(name, each) for each in column.notices]
    if (match < 0).any() and (blanks := int((taken.missing & (match >= 0)).sum())):
        text = (
            f"'{title}' is blank in {counted(blanks, 'row')} that found a match in {name}, as in those that found none."
        )
        notices.append(warning("blank_though_matched", f"{text} If a blank is taken to mean no event, check these."))
    return replace(
        taken,
        values=np.where(match < 0, np.nan, taken.values),
        stray=column.stray and f"in {name}, {column.stray}",
        which_word=None if taken.which_word is None else np.where(match < 0, np.uint8(0), taken.which_word),
        notices=tuple(notices),
    )
