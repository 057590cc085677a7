"""Errors and notices as data. Code acts on their kinds, keys and facts, and never reads their sentences."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from enum import StrEnum

OF_A_COLUMN = "data.columns."
_REMEDIABLE = (
    *("data.keep", "data.id", "data.missing", "data.imputation", OF_A_COLUMN, "bootstrap.limits"),
    *("outcome.", "estimate.", "models.", "simulation.", "time_varying.", "treatment.", "strategies."),
    *("follow_up.visits", "follow_up.closed", "bootstrap.method"),
)


class InputError(Exception):
    """A mistake that the user can mend. `key` is the setting at fault, such as `outcome.time`."""

    def __init__(self, problem: str, key: str = "", remedies: Sequence["Remedy"] = ()) -> None:
        super().__init__(problem)
        self.problem = problem
        self.key = key
        self.remedies = remedies

    def __str__(self) -> str:
        table, _, name = self.key.partition(".")
        place = f"[{table}] {name}" if name else table
        choices = "".join(f"\n- {each.title}{each}. {each.meaning}" for each in self.remedies)
        return (f"{place}: {self.problem}" if place else self.problem) + choices


class ImportSettingError(InputError):
    """One that the import settings can mend, so the window offers them."""


class Severity(StrEnum):
    NOTE = "Note"
    WARNING = "Warning"


@dataclass(frozen=True)
class Remedy:
    """A change of settings. The window offers it as a button, and the terminal as lines of the analysis file."""

    title: str
    key: str
    value: int | str | tuple[bool | int | float | str, ...]
    place: int | None = None  # where in the notice's text it is proposed
    more: tuple["Remedy", ...] = ()  # what must change with it
    meaning: str = ""  # where it is one of several choices: what it assumes

    def __post_init__(self) -> None:
        """One that comes with a project can change only how it is analysed."""
        if not self.key.startswith(_REMEDIABLE):
            raise ValueError(f"a remedy cannot change {self.key}")

    @property
    def column(self) -> str:
        """The one whose missing values it sets, if it does."""
        return self.key.removeprefix(OF_A_COLUMN) if self.key.startswith(OF_A_COLUMN) else ""

    def __str__(self) -> str:
        settings = []
        for each in (self, *self.more):
            table, _, name = each.key.partition(".")
            value = json.dumps(each.value, ensure_ascii=False)
            if each.column:
                table, name, value = "data.columns", each.column, f"{{ missing_values = {value} }}"
            name = name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)
            setting = f"{name} = {value}"
            settings.append(setting if table in ("data", "estimate") else f"[{table}] {setting}")
        return f" ({'; '.join(settings)})"


@dataclass(frozen=True)
class Notice:
    """`name` is its kind, and `facts` say what it is about, such as which model."""

    severity: Severity
    name: str
    text: str
    remedies: tuple[Remedy, ...] = ()
    facts: dict[str, str] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        return f"{self.severity}: {self.with_settings}"

    @property
    def is_warning(self) -> bool:
        return self.severity is Severity.WARNING

    @property
    def parts(self) -> list[str | Remedy]:
        """The text, with each remedy that it proposes in its place."""
        parts, start = list[str | Remedy](), 0
        for remedy in (each for each in self.remedies if each.place):
            parts, start = [*parts, self.text[start : remedy.place], remedy], remedy.place or 0
        return [*parts, self.text[start:]]

    @property
    def with_settings(self) -> str:
        """For where there are no buttons."""
        return "".join(map(str, self.parts))


def note(name: str, text: str, **facts: str) -> Notice:
    return Notice(Severity.NOTE, name, text, (), facts)


def warning(name: str, *parts: str | Remedy, **facts: str) -> Notice:
    """A remedy stands after the words that propose it. One that comes after all the text is only a button."""
    text, remedies = "", []
    for part in parts:
        if isinstance(part, str):
            text += part
        else:
            remedies.append(replace(part, place=None if part is parts[-1] else len(text)))
    return Notice(Severity.WARNING, name, text, tuple(remedies), facts)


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


def import_setting(example: str) -> str:
    """A remedy that reads right both in the window and beside an analysis file."""
    return f"the import settings ({example})"
