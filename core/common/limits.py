"""The largest input that is accepted. Past a limit comes a refusal, before the work that could not be finished."""

import psutil

from core.common.messages import InputError

MAX_ROWS = 200_000_000
MAX_COLUMNS = 20_000
MAX_BYTES = 16 * 2**30  # of a file, once unpacked
MAX_INTERVALS = 5000
MAX_LEVELS = 500  # of a covariate
MAX_COEFFICIENTS = 1000
MAX_EXPRESSION_LENGTH = 10_000
MAX_EXPRESSION_DEPTH = 150

SMALLER_FILE = "Save only the rows and columns that the analysis needs."
_BYTES_PER_CELL = 16  # a number, and a working copy of it


def gigabytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GB"


def free_memory() -> int:
    return int(psutil.virtual_memory().available)


def check_memory(size: float, what: str, remedy: str, key: str = "") -> None:
    if size > (free := free_memory()):
        raise InputError(
            f"{what} needs about {gigabytes(size)} of memory, and {gigabytes(free)} is free. {remedy}", key
        )


def check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} holds more than {gigabytes(MAX_BYTES)}, the limit. {SMALLER_FILE}")
    check_memory(2 * size, f"Reading {name}", SMALLER_FILE)


def check_shape(rows: int, columns: int, name: str) -> None:
    for count, most, things in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{name} has {count:,} {things}, and the limit is {most:,}. {SMALLER_FILE}")
    check_memory(_BYTES_PER_CELL * rows * columns, f"Reading {name}", SMALLER_FILE)
