"""Columns that say whether something happened."""

import numpy as np

from core.cohort.histories import ROLES, Status
from core.common import Floats, InputError, Kind, Table, label, quoted
from core.common.spelling import TRUTH_WORDS, plain
from core.spec.analysis_tables import Outcome


def read_indicator(rows: Table, name: str, role: Status, outcome: Outcome) -> Floats:
    """1, 0 or NaN."""
    column, is_censoring = rows.columns[name], role is Status.CENSORED
    meanings = TRUTH_WORDS | {"censored": is_censoring, "uncensored": not is_censoring}
    present = np.unique(column.values[~column.missing]).tolist()
    words = [plain(column.label_of(value)) for value in present[:100]]
    stated = [value for value in map(column.value_of, outcome.happened) if not np.isnan(value)]
    if column.stray:
        column.numbers(name, "outcome.happened")
    if set(words) <= meanings.keys() and not (set(stated) & set(present)):
        yes = [value for value, word in zip(present, words, strict=False) if meanings[word]]
    elif column.kind is not Kind.TEXT and 0 in present and set(present) <= {0, 1} and not {0, 1} & set(stated):
        yes = [1.0]
    elif stated or (outcome.happened and column.kind is Kind.TEXT):
        yes = stated
    else:
        yes = [1.0] if column.kind is not Kind.TEXT and set(present) <= {0, 1} else []
    # Two values that both mean no would hide a code for unknown.
    if len(set(present) - set(yes)) > 1 or not (yes or outcome.happened or set(words) <= meanings.keys()):
        text = f"'{name}' holds {quoted(map(column.title_of, present), 6)}. An indicator has 1 and 0, or yes and no. "
        text += "Otherwise name the values that mean it happened (happened), leaving one that means it did not."
        raise InputError(text, "outcome.happened")
    return np.where(column.missing, np.nan, np.isin(column.values, yes))


def roles_by_name(outcome: Outcome) -> dict[str, Status]:
    """Where the roles are given to indicators, and not to the values of a status."""
    roles: dict[str, Status] = {}
    for role, key in ROLES.items():
        for name in map(label, getattr(outcome, key)):
            if roles.setdefault(name, role) is not role:
                raise InputError(f"'{name}' has two roles. Give it one.", f"outcome.{key}")
    return roles
