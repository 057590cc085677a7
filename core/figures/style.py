"""Colours, lines and lettering of figures."""

import re
import warnings
from dataclasses import dataclass
from functools import cache, lru_cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

Dashes = tuple[float, tuple[float, ...]]
_DASHES: tuple[tuple[float, ...], ...] = (
    (),
    (4, 1.5),
    (1, 1.2),
    (5, 1.2, 1, 1.2),
    (8, 1.5),
    (3, 1, 1, 1, 1, 1),
    (2, 2),
)
# The first comes with matplotlib; the others supply Chinese, Japanese and Korean letters where they are installed.
_FAMILIES = ("DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS")

_MEAN_LETTER = 0.52  # its width, as a share of the font's size


@dataclass(frozen=True)
class Theme:
    background: str
    text: str
    muted: str
    grid: str
    colours: tuple[str, ...]  # after Okabe and Ito, for readers with any kind of colour blindness

    def colour(self, style: int) -> str:
        return self.colours[style % len(self.colours)]


LIGHT = Theme(
    "#ffffff", "#1d2733", "#5b6775", "#e6eaee", ("#0072b2", "#d55e00", "#00875f", "#b8569a", "#a67400", "#333333")
)
DARK = Theme(
    "#20252c", "#e6eaef", "#a2adba", "#333b45", ("#56b4e9", "#f0904a", "#3cc79f", "#e39cc6", "#f0e442", "#dddddd")
)
GREY = Theme("#ffffff", "#000000", "#4d4d4d", "#e6e6e6", ("#000000", "#595959", "#262626", "#737373"))


def dashes(style: int) -> Dashes:
    return 0, _DASHES[style % len(_DASHES)]


@cache
def font(size: float, bold: bool = False) -> FontProperties:
    installed = {entry.name for entry in fontManager.ttflist}
    families = [family for family in _FAMILIES if family in installed]
    return FontProperties(family=families, size=size, weight="bold" if bold else "normal")


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    """In inches."""
    text = " ".join(_words(text))
    if not text.isascii() and lacks_letters(text):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # exports say so in their own words
    return float(text_to_path.get_text_width_height_descent(text, font(size, bold), ismath=False)[0]) / 72


def _words(text: str) -> list[str]:
    """Without control characters, which no font has and no SVG file may hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split()


def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    """Cut in the middle, since arms often differ only at their ends."""
    text = " ".join(_words(text))
    if text_width(text, size, bold) <= width:
        return text
    keep = max(int(len(text) * width / text_width(text, size, bold)) - 2, 2)
    return f"{text[: keep - keep // 2]}…{text[-(keep // 2) :]}"


def wrap(text: str, width: float, size: float, bold: bool = False, most: int = 3) -> list[str]:
    lines, words = list[str](), _words(text)
    while words:
        # Measuring is slow, so each line starts from a guess at how many words fit.
        rest = " ".join(words)
        letters = len(rest) if len(lines) + 1 == most else int(width * 72 / (_MEAN_LETTER * size))
        count = len(words) if letters >= len(rest) else max(rest[: max(letters, 0)].count(" "), 1)
        while count > 1 and len(lines) + 1 < most and text_width(" ".join(words[:count]), size, bold) > width:
            count -= 1
        while count < len(words) and text_width(" ".join(words[: count + 1]), size, bold) <= width:
            count += 1
        lines, words = [*lines, " ".join(words[:count])], words[count:]
    return [shorten(line, width, size, bold) for line in lines]


def lacks_letters(text: str) -> bool:
    """Whether any character is in none of the fonts."""
    unusual = {ord(character) for character in text if not character.isascii()}
    for family in font(10).get_family():
        unusual -= get_font(findfont(FontProperties(family=[family]))).get_charmap().keys()
    return bool(unusual)
