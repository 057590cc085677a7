"""When two spellings are the same name or level."""

import unicodedata
from collections.abc import Iterable

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
TRUTH_WORDS = {**dict.fromkeys(("true", "yes", "y", "t"), 1.0), **dict.fromkeys(("false", "no", "n", "f"), 0.0)}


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
