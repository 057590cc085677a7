"""The columns that a file of dated records gives: measurements, or whether a prescription covers the time."""

from collections.abc import Callable
from itertools import product

import numpy as np

from core.common import Column, InputError, Table
from core.common.messages import counted, suggest
from core.common.spelling import find_spelling
from core.spec.analysis_tables import Join

_MOST_KINDS = 200


def dated_values(
    records: Table, join: Join, key: str, stem: str, fail: Callable[[str], InputError]
) -> tuple[dict[str, Column], Column, Column | None]:
    """By name, blank in the records that are of something else; then the dates, and the lengths of prescriptions."""
    file, taken = records.source.name, {key}

    def named(wanted: str, setting: str) -> Column:
        if not (name := find_spelling(wanted, records.columns)):
            raise fail(f"{file} has no column '{wanted}' ({setting}). {suggest(wanted, records.columns)}")
        taken.add(name)
        return records.columns[name]

    dates, kinds = named(join.date, "date"), named(join.by, "by") if join.by else None
    lengths = named(join.length, "length") if isinstance(join.length, str) and join.length else None
    if isinstance(join.length, float):
        lengths = Column(np.full(len(records), join.length))
    if not lengths and (join.gap or join.name):
        raise fail("A gap and a name are only for prescriptions. Give their length too (length), or remove those.")
    values = {name: column for name, column in records.columns.items() if name not in taken}
    values = {join.name.strip() or stem: Column(np.ones(len(records)))} if lengths else values
    if not values:
        remedy = "If each record is a prescription, say how long it lasts (length)."
        raise fail(f"{file} has no column besides its key and its date. {remedy}")
    if not kinds:
        return values, dates, lengths
    if len(levels := np.unique(kinds.values[~kinds.missing])) > _MOST_KINDS:
        problem = f"'{join.by}' has {counted(len(levels), 'value')} in {file}, and each would become a column."
        raise fail(f"{problem} Keep at most {_MOST_KINDS} of them in the file.")
    if kinds.missing.any():
        raise fail(f"In {file}, '{join.by}' is blank in {records.name_rows(kinds.missing)}. Fill it in.")
    from core.reading.columns import part_of  # brings pandas

    split = {}
    for level, (name, column) in product(levels.tolist(), values.items()):
        title = kinds.label_of(level).replace("`", "'") + (f" {name}" if len(values) > 1 else "")
        split[title] = part_of(records, column, kinds.values == level, title, join)
    return split, dates, lengths
