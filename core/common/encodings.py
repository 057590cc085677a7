"""Turning text into UTF-8 with lines that end in LF or CRLF, however it was saved."""

import codecs
import re
from itertools import pairwise

from core.common.messages import ImportSettingError, InputError, Notice, import_setting, note

ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Windows, Western",
    "mac-roman": "Mac, Western",
    "cp1250": "Windows, Central European",
    "cp1251": "Windows, Cyrillic",
    "cp1253": "Windows, Greek",
    "cp1254": "Windows, Turkish",
    "cp850": "DOS, Western",
    "cp932": "Japanese, Shift JIS",
    "gb18030": "Chinese, GB",
    "cp949": "Korean",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "àáâãäåæçèéêëíîïñóôõöøùúüßÅÄÉÖØÜ"
# For each code page that is guessed, the letters that its languages use often. The first wins a tie.
_USUAL_LETTERS = {
    "cp1252": _WESTERN,
    "mac-roman": _WESTERN,
    "cp1250": "áäéíóôöúüýąćčďęěłńňőřśšťůűźżžČŁŘŚŠŻŽ",
    "cp1251": "".join(map(chr, range(0x410, 0x450))),
}
_USUAL_SIGNS = "µ°±²³×–—‘’“”€£≤≥\u00a0"
_FOREIGN = re.compile(r"[^\x00-\x7f]")
_SAMPLE = 2**20


def to_utf8(content: bytes, name: str, encoding: str = "") -> tuple[bytes, str, list[Notice]]:
    """The content, the encoding that it had, and a note if that was a guess."""
    notices = []
    encoding = encoding or _marked_encoding(content)
    try:
        if codecs.lookup(encoding).name in ("utf-16", "utf-32") and not content.startswith(tuple(_MARKS)):
            encoding = _marked_encoding(content) if b"\0" in content[:16] else encoding
        if not encoding.startswith("utf-8") or not content.isascii():
            content = content.decode(encoding).encode()
    except (LookupError, UnicodeError) as error:
        if encoding != "utf-8-sig":
            problem = f"{name} cannot be read as {encoding} ({error})."
            raise ImportSettingError(
                f"{problem} Change the encoding in {import_setting('encoding')}.", "data.encoding"
            ) from None
        encoding = _guess_code_page(content)
        content = _decode_legacy(content, encoding).encode()
        remedy = f"If letters look wrong, choose another in {import_setting('encoding')}."
        notices.append(note("assumed_encoding", f"{name} is not UTF-8, and was read as {encoding}. {remedy}"))
    if b"\0" in content:
        raise InputError(f"{name} is not a text file, nor in another format that can be read. Save the table as CSV.")
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if re.search(rb"\r(?!\n)", content):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding.removesuffix("-sig"), notices


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero beside each plain letter.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if content[offset:64:2].count(0) > len(content[:64]) // 3 and b"\0\0\0" not in content[:64]:
            return encoding
    return "utf-8-sig"


def _foreign_lines(content: bytes) -> bytes:
    """A sample, from the first line that is not plain ASCII."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 20, 0) if first else 0
    return content[start : start + _SAMPLE]


def _guess_code_page(content: bytes) -> str:
    words = set(re.findall(rb"[A-Za-z\x80-\xff]+", _foreign_lines(content)))
    words = {word for word in words if not word.isascii() and not _is_utf8(word)}

    def plausibility(encoding: str) -> int:
        return sum(_plausibility(word.decode(encoding, "replace"), _USUAL_LETTERS[encoding]) for word in words)

    return max(_USUAL_LETTERS, key=plausibility)


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode(errors="replace")


def _plausibility(word: str, usual_letters: str) -> int:
    foreign = _FOREIGN.findall(word)
    letters = [character for character in foreign if character.isalpha() and character not in _USUAL_SIGNS]
    is_cyrillic = any("\u0400" <= letter <= "\u04ff" for letter in letters)
    # A Cyrillic word has no Latin letters, and a Latin one is seldom all accents.
    is_odd = len(foreign) < len(word) or len(word) < 2 if is_cyrillic else len(letters) == len(word) > 2
    has_inner_capital = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))
    if is_odd or has_inner_capital:
        return -len(foreign)
    inside = word[1:-1]
    return sum(
        each in usual_letters or (each in _USUAL_SIGNS and (each not in inside or each in "’–")) for each in foreign
    )


def _decode_legacy(content: bytes, encoding: str) -> str:
    """Files that were joined can be UTF-8 in part, and one level must not become two."""
    escaped = content.decode(errors="surrogateescape")
    sample = set(_FOREIGN.findall(escaped[: 16 * _SAMPLE]))
    if not sample & set(_WESTERN + "µ°’"):
        return content.decode(encoding, "replace")
    return escaped.translate({0xDC00 + byte: bytes([byte]).decode(encoding, "replace") for byte in range(128, 256)})
