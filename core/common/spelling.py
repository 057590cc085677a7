"""When two spellings are the same name or level."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
TRUTH_WORDS = {**dict.fromkeys(("true", "yes", "y", "t"), 1.0), **dict.fromkeys(("false", "no", "n", "f"), 0.0)}
ID_NAME = re.compile(
    r"(?i)(person|patient|pat|pt|subject|subj|usubj|participant|study|record|p)?[ _.]?id|patno|subject"
)
# Full-width, Arabic and Persian digits, and the signs that go with them.
WESTERN_DIGITS = {zero + digit: str(digit) for zero in (0xFF10, 0x660, 0x6F0) for digit in range(10)}
WESTERN_DIGITS |= {0xFEE0 + ord(sign): sign for sign in "+,-./:"} | {0x66B: "."}


def _in_any_case(words: Iterable[str]) -> frozenset[str]:
    return frozenset(each for word in words for each in (word, word.upper(), word.title(), word.capitalize()))


_UNKNOWN = (
    *("not available", "not applicable", "not evaluated", "not reported", "not recorded", "not known", "not stated"),
    *("not collected", "not specified", "not allowed to collect", "unknown", "unspecified", "missing", "unk"),
)
# What cBioPortal, the GDC, SEER and Stata write in place of a blank.
NULL_MARKERS = _in_any_case(
    [
        *(
            f"[{each}]"
            for word in (*_UNKNOWN, "discrepancy", "pending", "completed")
            for each in (word, word.capitalize())
        ),
        *("--", "blank(s)", "._", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")),
    ]
)
# Among measurements or dates, these can only mean missing. Among categories, they may be meant as one.
MISSING_WORDS = (
    NULL_MARKERS | _in_any_case([*_UNKNOWN, "n.a.", "?"]) | {"Not Allowed to Collect", "NI", "ASKU", "NASK", "NAVU"}
)


def tidy(text: str) -> str:
    """Without stray spaces or invisible characters, and with accents stored one way."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def unescaped(text: str) -> str:
    """Without the apostrophe that kept it from running as a spreadsheet's formula."""
    return text[1:] if text.startswith(("'=", "'+", "'@", "'-")) else text


def plain(text: str) -> str:
    """What all spellings of one text have in common."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold().replace("’", "'")


def find_spelling(wanted: str, known: Iterable[str]) -> str | None:
    """`wanted` itself if it is known, or else its one other spelling."""
    known = list(known)
    if wanted in known:
        return wanted
    key = plain(wanted)
    alike = [text for text in known if plain(text) == key]
    return alike[0] if len(alike) == 1 else None
