"""One row for each form, as REDCap exports: a person's values stand in different rows, with blanks between."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.cohort.persons import Persons, identify
from core.cohort.selection import apply_filter, derive_columns
from core.common import Table, counted, note, quoted
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import parse_expression
from core.spec.specification import sources_of


def merge_forms(file: Table, analysis: Analysis, used: Collection[str]) -> Table:
    """One row for each id, if anyone's values of the `used` columns are spread. Rows that repeat are left apart."""
    id_column = analysis.data.id
    if id_column not in file.columns or analysis.outcome.has_several_rows:
        return file
    if len(persons := _by_id(file, id_column)) == len(file):
        return file
    filtering = parse_expression(analysis.data.keep, "data.keep").columns if analysis.data.keep.strip() else ()
    sources = sources_of(filtering, analysis.derive) & file.columns.keys()
    names = [name for name in file.columns if name in used and name != id_column]
    if any(persons.changes(name).any() for name in sources) or _picks_whole_rows(file, analysis, names):
        # The filter chooses among a person's rows, and not among people.
        sources = set()
        kept, _ = apply_filter(derive_columns(file, analysis.derive), analysis.data.keep)
        persons = _by_id(file.take(np.flatnonzero(np.isin(file.row_numbers, kept.row_numbers))), id_column)
    names += sorted(sources - {*names, id_column})
    is_filled = np.array([~persons.rows.columns[name].missing for name in names]).reshape(len(names), -1)
    has_value = np.logical_or.reduceat(is_filled, persons.firsts, axis=1)
    has_all = (is_filled == has_value[:, persons.of_row]).all(axis=0)
    whole_rows = np.bincount(persons.of_row[has_all], minlength=len(persons))
    changing = [name for name in names if persons.changes(name).any()]
    of_follow_up = sources_of(analysis.outcome.named_columns(), analysis.derive).intersection(changing)
    is_timed_in_rows = bool(analysis.outcome.start and of_follow_up)
    if (
        is_timed_in_rows
        or len(persons) == len(persons.rows)
        or (whole_rows.all() and (changing or whole_rows.max() > 1))
    ):
        return file
    for name in changing:
        remedy = "Correct it, or choose among the rows with the row filter"
        if name not in of_follow_up:
            remedy += ', or take the first value (changing = "first")'
        if name in of_follow_up or not analysis.data.changing:
            problem = f"A person's rows have different values of '{name}'"
            persons.refuse(persons.changes(name), problem, f"{remedy}.", "data.changing")
    text = f"{counted(len(persons.rows), 'row')} were merged into one for each '{id_column}', {len(persons):,} in all"
    text += f", with the first value of {quoted(changing)}." if changing else ", since their values do not conflict."
    return replace(_first_values(persons), notices=(*file.notices, note("merged_rows", text)))


def _picks_whole_rows(file: Table, analysis: Analysis, names: list[str]) -> bool:
    """As is_missing(form) does, which picks the main rows from among those of repeated forms."""
    if "is_missing" not in analysis.data.keep:
        return False
    kept, _ = apply_filter(derive_columns(file, analysis.derive), analysis.data.keep)
    is_single = len(_by_id(kept, analysis.data.id)) == len(kept)
    return is_single and not any(kept.columns[name].missing.all() for name in names)


def _by_id(table: Table, id_column: str) -> Persons:
    """A row without an id is no one else's."""
    ids = table.columns[id_column]
    person = np.where(ids.missing, -1 - np.arange(len(table)), identify(ids))
    _, firsts, person = np.unique(person, return_index=True, return_inverse=True)
    if len(firsts) == len(table):
        return Persons.single(table, id_column)
    person = np.argsort(np.argsort(firsts))[person]
    order = np.argsort(person, kind="stable")
    return Persons(table.take(order), person[order], id_column)


def _first_values(persons: Persons) -> Table:
    rows, columns = persons.rows, {}
    for name, column in rows.columns.items():
        places = np.minimum.reduceat(np.where(column.missing, len(rows), np.arange(len(rows))), persons.firsts)
        columns[name] = column.take(np.where(places < len(rows), places, persons.firsts))
    return replace(rows, columns=columns, row_numbers=rows.row_numbers[persons.firsts])
