"""Roles for a status with many values, such as causes of death: by prefix, for all the rest, and for blanks."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from core.cohort.histories import ROLES, Status
from core.cohort.overview import ColumnFacts
from core.cohort.roles import BLANK, NO_ROLE, REST, assign_roles, is_prefix, role_of
from core.common import InputError, Ints, counted, listed
from core.spec.analysis_tables import Level
from ui.setup.section import Section
from ui.widgets import Field, split_values, text_label

_MOST_FOR_A_GRID = 12
_EXAMPLES = {Status.EVENT: "such as: I2, I6", Status.COMPETING: "such as: C", Status.CENSORED: "such as: alive"}
_CHOICES = {REST: ("All the rest", "have no role yet"), BLANK: ("Blank cells", "are missing values")}


class CodeRoles:
    def __init__(self, section: Section) -> None:
        self._section = section
        self.fields = {role: Field(f"{key.capitalize()} prefix", _EXAMPLES[role]) for role, key in ROLES.items()}
        for role, field in self.fields.items():
            field.entered.connect(partial(self._use_prefixes, role))
            section.add_labelled(field.accessibleName(), field)
        self.choices = {
            level: section.add_choice(caption, partial(self._give, level)) for level, (caption, _) in _CHOICES.items()
        }
        self.summary = text_label(role="muted")
        section.add(self.summary)

    def refresh(self, facts: ColumnFacts | None) -> dict[Level, Status]:
        """Returns the roles that the listed values have, by name or by prefix."""
        outcome = self._section.analysis.outcome
        in_use = any(is_prefix(level) for key in ROLES.values() for level in getattr(outcome, key))
        is_shown = facts is not None and (facts.distinct > _MOST_FOR_A_GRID or in_use)
        shown: dict[QWidget, bool] = dict.fromkeys([*self.fields.values(), self.choices[REST]], is_shown)
        shown[self.choices[BLANK]] = bool(facts and facts.missing)
        for control, is_on in shown.items():
            self._section.show_line(control, is_on)
        for role, field in self.fields.items():
            field.display(", ".join(str(level).removesuffix(REST) for level in self._prefixes(role)))
        for level, choice in self.choices.items():
            options = [(_CHOICES[level][1], ""), *((f"count as {key}", key) for key in ROLES.values())]
            given = role_of(level, outcome)
            choice.offer(options, "" if given is None else ROLES[given])
        self.summary.setVisible(is_shown)
        if not (facts and is_shown):
            return {}
        try:
            roles, _ = assign_roles(facts.column, outcome)
        except InputError:  # which the computation reports
            return {}
        self.summary.setText(_summary(facts, roles))
        firsts = {level: int(np.argmax(facts.column.values == value)) for value, level in facts.levels.items()}
        return {level: Status(roles[row]) for level, row in firsts.items() if roles[row] != NO_ROLE}

    def _prefixes(self, role: Status) -> list[Level]:
        return [
            each for each in getattr(self._section.analysis.outcome, ROLES[role]) if is_prefix(each) and each != REST
        ]

    def _use_prefixes(self, role: Status, text: str) -> None:
        kept = [
            each for each in getattr(self._section.analysis.outcome, ROLES[role]) if each not in self._prefixes(role)
        ]
        typed = [each.rstrip(REST) + REST for each in split_values(text)]
        names = {"event_name": "", "competing_name": ""} if role is Status.EVENT else {}
        self._section.document.edit("status roles", "outcome", **{ROLES[role]: [*typed, *kept]}, **names)

    def _give(self, level: str, chosen: str) -> None:
        outcome = self._section.analysis.outcome
        lists = {key: [each for each in getattr(outcome, key) if each != level] for key in ROLES.values()}
        if chosen:
            lists[chosen].append(level)
        self._section.document.edit("status roles", "outcome", **lists)


def _summary(facts: ColumnFacts, roles: Ints) -> str:
    lines = []
    for role, title in (*ROLES.items(), (NO_ROLE, "no role")):
        rows = (roles == role) & (~facts.column.missing | (role != NO_ROLE))
        values = np.unique(facts.column.values[rows]).tolist()
        if values:
            codes = [facts.column.label_of(value) or "blank" for value in values[:4]] + [""] * (len(values) - 4)
            lines.append(f"{title.capitalize()}: {counted(int(rows.sum()), 'row')}, with {listed(codes, 4)}")
    return "\n".join(lines)
