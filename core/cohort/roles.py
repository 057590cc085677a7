"""Which values of a status column are the event, the competing event and censoring."""

import numpy as np

from core.cohort.histories import ROLES, Status
from core.common import Column, InputError, Ints, label
from core.spec.analysis import Level, Outcome
from core.spec.expressions.texts import has_text

REST, BLANK = "*", ""
NO_ROLE = -1


def is_prefix(level: Level) -> bool:
    """Such as I2*. The one with nothing before its star is all the rest."""
    return isinstance(level, str) and level.endswith(REST)


def role_of(level: Level, outcome: Outcome) -> Status | None:
    return next((role for role, key in ROLES.items() if level in getattr(outcome, key)), None)


def assign_roles(column: Column, outcome: Outcome) -> tuple[Ints, list[Level]]:
    """Each row's, and the event's and competing event's levels that no row has.

    A value's own name comes first, and then the longest prefix.
    """
    roles, closeness, unmatched = np.full(len(column.values), NO_ROLE), np.full(len(column.values), -1.0), []
    for role, key in ROLES.items():
        for level in getattr(outcome, key):
            matches, rank = column.missing if level == BLANK else column.values == column.value_of(level), np.inf
            if is_prefix(level) and not matches.any():
                start = level.removesuffix(REST)
                matches, rank = has_text(column, "starts_with", [start]) == 1, len(start)
            if (matches & (closeness == rank) & (roles != role)).any():
                raise InputError(f"The status '{label(level)}' has two roles. Give it one.", f"outcome.{key}")
            is_closer = matches & (closeness < rank)
            roles[is_closer], closeness[is_closer] = role, rank
            if not matches.any() and role is not Status.CENSORED:
                unmatched.append(level)
    return roles, unmatched
