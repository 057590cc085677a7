"""Reading a binary format in a process of its own.

The libraries for these can crash on a damaged file, or ask for all the memory there is because of one stray cell,
and they cannot be interrupted. Apart, none of that reaches the user's work. The two processes exchange pickles, which
no file's content is ever taken for.
"""

import pickle
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil

from core.common import InputError, Progress, limits
from core.common.child_processes import start_child
from core.reading.raw import RawTable
from core.spec.analysis_tables import ImportSettings

_SHARE_OF_FREE_MEMORY = 0.6
_SECONDS_BETWEEN_LOOKS = 0.05


def read_in_child(
    path: Path, kind: str, options: ImportSettings, wanted: Sequence[str], progress: Progress
) -> RawTable:
    allowance = _SHARE_OF_FREE_MEMORY * limits.free_memory()
    with start_child(__name__) as child, ThreadPoolExecutor(1) as pool:
        # In a thread, because after a timeout `communicate` never sends the rest of its input.
        exchange = pool.submit(child.communicate, pickle.dumps((path, kind, options, wanted)))
        try:
            while not wait([exchange], _SECONDS_BETWEEN_LOOKS).done:
                progress(0)
                with suppress(psutil.Error):
                    if psutil.Process(child.pid).memory_info().rss > allowance:
                        raise _too_large(path)
        finally:
            child.kill()
    if child.returncode:
        raise _damaged(path)
    result: RawTable | InputError = pickle.loads(exchange.result()[0])
    if isinstance(result, InputError):
        raise result
    return result


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path.name} cannot be read: it is damaged, too large, or has cells far outside its table. "
        "Save the table again, alone in a new file or as CSV."
    )


def _too_large(path: Path) -> InputError:
    return InputError(f"{path.name} needs more memory than is free. Save it as CSV. {limits.SMALLER_FILE}")


def read_here(path: Path, kind: str, options: ImportSettings, wanted: Sequence[str]) -> RawTable:
    """Each library is imported only for its own format."""
    try:
        if kind == "spreadsheet":
            from core.reading.spreadsheets import read_workbook

            return read_workbook(path, options, wanted)
        if kind == "R":
            from core.reading.r_files import read_r

            return read_r(path, options, wanted)
        from core.reading.statistical import read_statistical

        return read_statistical(path, kind, options)
    except InputError:
        raise
    except MemoryError:
        raise _too_large(path) from None
    except Exception as error:  # the libraries fail on a damaged file in every way there is
        if "limit exceeded" in str(error):
            raise _damaged(path) from None
        reason = str(error).strip()[:200] or type(error).__name__
        remedy = "It may be damaged or cut short. Get it again, or save it as CSV."
        raise InputError(f"{path.name} cannot be read as a file of {kind} data ({reason}). {remedy}") from None


def serve() -> None:
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        pickle.dump(read_here(*pickle.load(sys.stdin.buffer)), output)
    except InputError as error:
        pickle.dump(error, output)
    output.flush()


if __name__ == "__main__":
    serve()
