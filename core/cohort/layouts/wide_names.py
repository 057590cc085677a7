"""The names of a wide table's columns: a stem, perhaps a separator, a time and perhaps a unit, as in Y.4 or Y_6m."""

import re
from collections.abc import Collection

from core.common.messages import InputError, Notice, quoted, suggest, warning

_TIME = r"(\d+(?:\.\d+)?)[a-z]{0,6}"


def wide_stems(names: Collection[str]) -> dict[str, list[str]]:
    """Each possible stem, with its columns."""
    stems: dict[str, list[str]] = {}
    for name in names:
        patterns = (rf"(.*?[^\s._])[\s_]+{_TIME}", rf"(.*?[^\d\s._])\.?{_TIME}", r"(.*?\D\d+)\.(\d+)")
        for stem in {match[1] for pattern in patterns if (match := re.fullmatch(pattern, name))}:
            stems.setdefault(stem, []).append(name)
    return stems


def columns_of(stem: str, names: Collection[str], key: str, notices: list[Notice]) -> dict[float, str]:
    """By time. Where several separators follow the stem, the commonest is meant."""
    separator = "" if stem.endswith((".", "_")) else r"[\s._]+" if stem[-1:].isdecimal() else r"[\s._]*"
    pattern = re.compile(rf"{re.escape(stem)}({separator}){_TIME}", re.IGNORECASE)
    families: dict[str, list[re.Match[str]]] = {}
    for match in filter(None, map(pattern.fullmatch, names)):
        families.setdefault(match[1], []).append(match)
    if not families:
        stems = wide_stems(names)
        remedy = suggest(stem, stems) if stems else "Name the columns like Y.1, Y.2 and so on."
        raise InputError(f"No column is named '{stem}' with a number. {remedy}", key)
    chosen, *others = sorted(families.values(), key=len, reverse=True)
    if others and len(others[0]) == len(chosen):
        raise InputError(
            f"'{stem}' fits both '{chosen[0][0]}' and '{others[0][0][0]}'. Rename one set of columns.", key
        )
    if others:
        text = f"{quoted(match[0] for family in others for match in family)} is not named like '{chosen[0][0]}'"
        notices.append(warning("other_separator", f"{text}, so it is not taken for one of those columns."))
    columns: dict[float, str] = {}
    for match in sorted(chosen, key=lambda match: not match[0].startswith(stem)):
        if (first := columns.setdefault(float(match[2]), match[0])) != match[0] and (
            match[0].startswith(stem) or not first.startswith(stem)
        ):
            raise InputError(f"'{first}' and '{match[0]}' are both '{stem}' at one time. Rename one.", key)
    return columns
