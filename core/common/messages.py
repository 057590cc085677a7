"""Errors and warnings as data, so that the terminal and the window show the same words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from enum import StrEnum
from typing import Literal


class InputError(Exception):
    """A mistake that the user can mend. `key` is the setting at fault, such as `outcome.time`."""

    def __init__(self, problem: str, key: str = "") -> None:
        super().__init__(problem)
        self.problem = problem
        self.key = key

    def __str__(self) -> str:
        table, _, name = self.key.partition(".")
        place = f"[{table}] {name}" if name else table
        return f"{place}: {self.problem}" if place else self.problem


class Severity(StrEnum):
    NOTE = "Note"
    WARNING = "Warning"


@dataclass(frozen=True)
class Remedy:
    """A change of one setting, which the window offers as a button."""

    title: str
    key: Literal["data.keep", "estimate.population", "estimate.truncate", "models.covariates", "simulation.people"]
    value: int | str | tuple[str, ...] | tuple[float, ...]


@dataclass(frozen=True)
class Notice:
    severity: Severity
    name: str
    text: str
    remedies: tuple[Remedy, ...] = ()

    def __str__(self) -> str:
        return f"{self.severity}: {self.text}"

    @property
    def is_warning(self) -> bool:
        return self.severity is Severity.WARNING


def note(name: str, text: str) -> Notice:
    return Notice(Severity.NOTE, name, text)


def warning(name: str, text: str, *remedies: Remedy) -> Notice:
    return Notice(Severity.WARNING, name, text, remedies)


def warnings_first(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: not notice.is_warning)


def listed(items: Sequence[str], limit: int = 12) -> str:
    """'a, b and c', cut short when long."""
    if len(items) > limit:
        return f"{', '.join(items[:limit])} and {len(items) - limit:,} more"
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def quoted(items: Iterable[str], limit: int = 12) -> str:
    return listed([f"'{item}'" for item in items], limit)


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def suggest(wrong: str, known: Iterable[str]) -> str:
    """The remedy for a name that does not exist: the nearest that does, or else the choices."""
    by_lower_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(wrong.casefold(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose among {quoted(by_lower_case.values(), 24)}."


IMPORT_SETTINGS = "the import settings"


def import_setting(example: str) -> str:
    """A remedy that reads right both in the window and beside an analysis file."""
    return f"{IMPORT_SETTINGS} ({example})"
