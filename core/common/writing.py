"""Writing a file so that a kill, a full disk or a refusal leaves the former one whole."""

import errno
import glob
import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from core.common.messages import InputError

_PRIVATE, _USUAL = 0o600, 0o666
_RESERVED = re.compile(r'(?i)(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?|.*[<>:"|?*].*|.*[^.][. ]')
_WAITS = 0.05, 0.2, 0.5  # seconds


def check_name(path: Path) -> None:
    """Windows would take such a name for a device, change it, or hide the content inside another file."""
    for part in path.parts[bool(path.anchor) :] if sys.platform == "win32" else ():
        if _RESERVED.fullmatch(part):
            raise InputError(f"Windows does not allow the name '{part}', in {path}. Choose another.")


def move(source: Path, target: Path) -> None:
    """On Windows, a virus scanner or the search index may hold a file for a moment."""
    for seconds in _WAITS if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


@contextmanager
def replacing(path: Path, private: bool = False) -> Iterator[BinaryIO]:
    """The new file keeps the former one's permissions. A `private` one is for its owner alone."""
    check_name(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.writing")
    try:
        former = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        if former is not None and not former & 0o222:
            raise PermissionError(errno.EACCES, "it is read-only")
        _remove_abandoned_drafts(target)
        mode = _USUAL if former is None and not private else _PRIVATE
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags | os.O_EXCL, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if former is not None and not private:
            with suppress(OSError):  # some file systems have no permissions
                draft.chmod(former)
        move(draft, target)
    except OSError as error:
        remedy = "Close it in any other program, or choose" if error.filename2 else "Choose"
        raise InputError(f"{path} cannot be written: {error.strerror}. {remedy} another folder or name.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def restored_on_failure(path: Path) -> Iterator[None]:
    """For a small file that belongs with another, which may turn out to be held open."""
    former = None
    with suppress(OSError):
        former = path.read_bytes()
    was_there = path.exists()
    try:
        yield
    except BaseException:
        with suppress(OSError, InputError):
            if not was_there:
                path.unlink()
            elif former is not None and path.read_bytes() != former:
                write_file(path, former)
        raise


def _remove_abandoned_drafts(target: Path) -> None:
    """One that a killed process left may hold patient data."""
    for draft in target.parent.glob(f".{glob.escape(target.name[:100])}.*.writing"):
        owner = draft.name.split(".")[-2]
        if owner.isdecimal() and len(owner) < 10 and (int(owner) == os.getpid() or not psutil.pid_exists(int(owner))):
            with suppress(OSError):
                draft.unlink()
