"""Adding a second file's columns by a key. Every row of the cohort stays, whether or not it finds a match."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.common import Column, Ints, Kind, Table, rank_rows
from core.common.messages import ImportSettingError, Notice, Severity, counted, listed, note, quoted, suggest, warning
from core.common.spelling import ID_NAME, find_spelling, plain
from core.common.table import JoinedFile, Records, Source, used_before
from core.reading.dated import dated_values
from core.spec.analysis_tables import Join

_SHOWN = 5
# Spreadsheets drop leading zeros, and people change case. The first of these that merges no two keys is used.
_SPELLINGS: tuple[Callable[[str], str], ...] = (lambda text: plain(text).lstrip("0"), plain, str)


class JoinError(ImportSettingError):
    """With what there is to choose from."""

    def __init__(self, problem: str, place: int, cohort: Table, columns: Sequence[str], sheets: Sequence[str]) -> None:
        super().__init__(problem, "data.join")
        self.place, self.keys, self.columns, self.sheets = place, tuple(cohort.columns), tuple(columns), tuple(sheets)


Fail = Callable[[str], JoinError]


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
    is_used, is_matched = np.isin(others, own[own >= 0]), np.isin(own, others[others >= 0])
    if not join.date:
        _check_single(other, other_key, others, join, fail)
    if not is_matched.any():
        examples = " and ".join(_some(each, np.arange(1), np.zeros(1, np.intp)) for each in keys)
        raise fail(
            f"No '{key}' of the cohort is an '{other_key}' in {name}: they begin with {examples}. Check the keys."
        )

    lone, unused = np.flatnonzero(~is_matched), np.flatnonzero(~is_used)
    text = f"Joined {name} by '{key}': {len(cohort) - len(lone):,} of the cohort's {len(cohort):,} rows found a match."
    if len(lone):
        lacking = "There is no record for" if join.date else "The new columns are blank in"
        text += f" {lacking} the other {len(lone):,}: {_some(keys[0], lone, own)}."
    text += f" {counted(len(unused), 'row')} of {name} matched no one"
    text += (
        f", and {'is' if len(unused) == 1 else 'are'} left out: {_some(keys[1], unused, others)}."
        if len(unused)
        else "."
    )
    notices = [*(_from(name, each) for each in other.notices)]
    notices.append(Notice(Severity.WARNING if len(unused) else Severity.NOTE, "joined", text))
    columns, records, stem = dict(cohort.columns), cohort.records, name.partition(".")[0].replace("`", "'")

    def free_name(title: str) -> str:
        new = title
        while find_spelling(new, columns):
            new = f"{new} ({stem})"
        if new != title:
            notices.append(note("joined_name", f"Both files have '{title}', so that of {name} is '{new}'."))
        return new

    if join.date:
        rows, blank = np.flatnonzero(is_used), np.full(len(cohort), np.nan)
        values, dates, lengths = dated_values(other.take(rows), join, other_key, stem, fail)
        kept = {}
        for title, column in values.items():
            kept[new := free_name(title)] = _of_the_file(column, name)
            columns[new] = Column(blank)
            if lengths:
                if taken := find_spelling(used_before(new), columns):
                    problem = f"The prescriptions of {name} give a column '{taken}', and the data have one already."
                    raise fail(f"{problem} Rename that, or give the prescriptions another name (name).")
                columns[used_before(new)] = Column(blank)
        table = Table(kept, other.row_numbers[rows], source=Source(name=name))
        records += (Records(place, table, dates, lengths, others[rows], cohort.row_numbers, own),)
    else:
        row_of = np.full(max(own.max(), others.max()) + 2, -1)
        row_of[others + 1] = np.arange(len(other))
        for title in (title for title in other.columns if title != other_key):
            new = free_name(title)
            columns[new] = _matched(other.columns[title], np.where(own < 0, -1, row_of[own + 1]), name, new)
    joined = JoinedFile(
        name, other.source.checksum, key, other_key, tuple(other.columns), other.source.sheet, other.source.sheets
    )
    source = replace(cohort.source, joined=(*cohort.source.joined, joined))
    return Table(columns, cohort.row_numbers, (*cohort.notices, *notices), source, records)


def _check_single(other: Table, key: str, codes: Ints, join: Join, fail: Fail) -> None:
    if join.by or join.length or join.gap or join.name:
        raise fail(f"Say which column of {other.source.name} holds each record's date (date).")
    if (is_repeated := (np.bincount(codes + 1)[codes + 1] > 1) & (codes >= 0)).any():
        rows = listed([str(row) for row in other.row_numbers[codes == codes[is_repeated][0]]], _SHOWN)
        repeated = _some(other.columns[key], np.flatnonzero(is_repeated), codes)
        remedy = "Keep one row for each or, if they are dated records, say which column holds the date (date)."
        raise fail(f"In {other.source.name}, '{key}' repeats {repeated}, the first in rows {rows}. {remedy}")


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


def _of_the_file(column: Column, name: str) -> Column:
    notices = tuple(_from(name, each) for each in column.notices)
    return replace(column, stray=column.stray and f"in {name}, {column.stray}", notices=notices)


def _matched(column: Column, match: Ints, name: str, title: str) -> Column:
    taken = _of_the_file(column.take(match), name)
    notices = list(taken.notices)
    if (match < 0).any() and (blanks := int((taken.missing & (match >= 0)).sum())):
        text = (
            f"'{title}' is blank in {counted(blanks, 'row')} that found a match in {name}, as in those that found none."
        )
        notices.append(warning("blank_though_matched", f"{text} If a blank is taken to mean no event, check these."))
    return replace(
        taken,
        values=np.where(match < 0, np.nan, taken.values),
        which_word=None if taken.which_word is None else np.where(match < 0, np.uint8(0), taken.which_word),
        notices=tuple(notices),
    )
