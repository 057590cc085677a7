"""Which values of a status column are the event, the competing event and censoring."""

import numpy as np

from core.cohort.histories import ROLES, Status
from core.common import Column, InputError, Ints, Notice, counted, label, note, quoted, warning
from core.common.spelling import MISSING_WORDS
from core.spec.analysis_tables import Level, Outcome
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


def describe_the_rest(name: str, column: Column, outcome: Outcome) -> list[Notice]:
    """What was given a role unseen, with a warning if some of it may be no cause at all."""
    if (role := role_of(REST, outcome)) is None:
        return []
    others = outcome.model_copy(update={ROLES[role]: [each for each in getattr(outcome, ROLES[role]) if each != REST]})
    counts = column.take(np.flatnonzero(assign_roles(column, others)[0] == NO_ROLE)).counts()
    text = f"In '{name}', all the rest count as {ROLES[role]}: {counted(sum(counts.values()), 'row')}"
    if words := sorted(MISSING_WORDS.intersection(counts)):
        return [warning("rest_of_statuses", f"{text}, also those with {quoted(words)}. Give that a role of its own.")]
    commonest = sorted(counts, key=lambda level: -counts[level])
    return [note("rest_of_statuses", f"{text}, with {quoted(commonest, 8)}.")] if counts else []
