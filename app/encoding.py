"""Printing in an encoding that lacks some signs, as a redirected stream on Windows does."""

import codecs
import io
import sys

_IN_ASCII = {
    **{"−": "-", "–": "-", "—": "--", "×": "x", "±": "+/-", "≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "∞": "inf"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"', "…": "...", "→": "->", "•": "*", "·": "*", "²": "^2", "χ": "chi"},
    **{"\u00a0": " ", "\u202f": " ", "\u2009": " ", "─": "-"},
}


def lose_no_signs() -> None:
    """A sign that the stream cannot hold is spelt in ASCII, and any other character is given by its number."""
    codecs.register_error("riskfork", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="riskfork")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(
        _IN_ASCII.get(each) or each.encode("ascii", "backslashreplace").decode() for each in lacking
    ), error.end
