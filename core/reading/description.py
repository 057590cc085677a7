"""How a file was read, in words."""

from core.common.encodings import ENCODINGS
from core.common.messages import Notice, warning, warnings_first
from core.common.table import Column, Kind, Source, Table
from core.reading.records import DELIMITERS

MARKS = {".": "point", ",": "comma"}


def describe_source(source: Source) -> str:
    parts = [
        source.format + (f" ‘{source.sheet}’" if source.sheet else ""),
        ENCODINGS.get(source.encoding, source.encoding) if source.delimiter else "",
        source.delimiter and f"separated by {DELIMITERS.get(source.delimiter, source.delimiter)}",
        "decimal commas" if source.decimal == "," else "",
        source.date_order and f"dates {source.date_order}",
        *(f"joined to {each.name}" for each in source.joined),
    ]
    return "; ".join(filter(None, parts))


def describe_type(column: Column) -> str:
    if column.stray:
        return "unclear"
    return "categories" if column.is_coded else "yes/no" if column.kind is Kind.TRUTH else column.kind


def remarks_on(table: Table) -> list[Notice]:
    """All that there is to say of the file and its columns, the warnings first."""
    remarks = [
        warning("stray", f"In '{name}', {column.stray}") for name, column in table.columns.items() if column.stray
    ]
    remarks += [*table.notices, *(notice for column in table.columns.values() for notice in column.notices)]
    return warnings_first(remarks)
