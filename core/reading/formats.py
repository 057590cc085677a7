"""Telling a file's format from its first bytes, since its name may be wrong, and reading it."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from core.common import InputError, Progress, Table, unwatched
from core.common.files import checksum, first_bytes, is_packed, read_bytes
from core.reading.joining import JoinError, join_tables
from core.reading.raw import SheetError
from core.spec.analysis import Analysis
from core.spec.analysis_tables import Data, ImportSettings
from core.spec.renaming import adopt_spellings, named_columns
from core.spec.specification import is_term

SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat", ".gz", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata"),
)
_BEGINNINGS = {
    "spreadsheet": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "Stata": (b"<stata_dta>", *(bytes([release, order, 1]) for release in range(104, 116) for order in (1, 2))),
    "SPSS": (b"$FL2", b"$FL3"),
    "SAS": (bytes(12) + b"\xc2\xea\x81\x60",),
    "SAS transport": (b"HEADER RECORD*******LIB",),
    "R": (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"),
}


def read_table(
    path: Path, options: Data | None = None, wanted: Sequence[str] = (), progress: Progress = unwatched
) -> Table:
    """With the files that are joined to it. `wanted` names columns that tell it from a file's other tables."""
    from core.reading.columns import check_column_settings

    options = options or Data()
    table = _read_file(path, options, wanted, progress)
    for place, join in enumerate(options.join):
        try:
            if not join.file:
                raise InputError("Name the file to join.")
            shared = {
                "columns": options.columns | join.columns,
                "missing_values": options.missing_values + join.missing_values,
            }
            settings = join.model_copy(update=shared)
            other = _read_file(Path(join.file), settings, [*filter(None, [join.other_key or join.key])], progress)
            check_column_settings(other, join, "data.join")
        except InputError as problem:
            sheets = problem.sheets if isinstance(problem, SheetError) else ()
            raise JoinError(f"In the file to join: {problem.problem}", place, table, (), sheets) from None
        table = join_tables(table, other, settings, place, options.id)
    check_column_settings(table, options, "data.columns")
    return table


def _read_file(path: Path, options: ImportSettings, wanted: Sequence[str], progress: Progress) -> Table:
    # These bring pandas, which the window should not wait for before it appears.
    from core.reading.child_reader import read_in_child
    from core.reading.columns import build_table
    from core.reading.delimited import read_delimited

    start = first_bytes(path)
    kind = next((kind for kind, marks in _BEGINNINGS.items() if start.startswith(marks)), "")
    if not kind and path.suffix.lower() == ".por":
        kind = "SPSS portable"
    if kind not in ("", "R") and is_packed(path):
        raise InputError(f"{path.name} is packed. Unpack it, and open the file in it.")
    with ThreadPoolExecutor(1) as pool:
        summed = pool.submit(checksum, path, stop := threading.Event())
        try:
            if kind:
                raw = read_in_child(path, kind, options, wanted, progress)
            else:
                raw = read_delimited(read_bytes(path, progress), options, path.name, wanted, progress)
            table = build_table(raw, options, path.name, progress)
            return replace(table, source=replace(table.source, name=path.name, checksum=summed.result()))
        finally:
            stop.set()


def read_cohort_file(analysis: Analysis, progress: Progress = unwatched, others: Sequence[Analysis] = ()) -> Table:
    """An analysis's table, with the columns' names spelled as it, or else one of the `others`, spells them."""
    wanted = [name for name in named_columns(analysis) if name not in analysis.derive and not is_term(name)]
    names = [name for each in (analysis, *others) for name in named_columns(each)]
    return adopt_spellings(read_table(Path(analysis.data.file), analysis.data, wanted, progress), names)
