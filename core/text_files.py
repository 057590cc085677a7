"""Decoding text files, however they were saved."""

import codecs
from pathlib import Path

from core.messages import InputError, Notice, note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> tuple[str, tuple[Notice, ...]]:
    """The file's text with plain line ends, and a note if its encoding had to be assumed."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {reason}. Choose a file that you may open.") from None
    notices: tuple[Notice, ...] = ()
    try:
        text = content.decode(_marked_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        assumed = f"{path.name} is not UTF-8 and was read as Windows-1252. If letters look wrong, save it as UTF-8."
        notices = (note("assumed_encoding", assumed),)
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file. Save the table as CSV and open that.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), notices


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero beside each plain letter.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if content[offset:16:2] == bytes(8):
            return encoding
    return "utf-8-sig"
