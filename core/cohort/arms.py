"""Which of the treatment's values are compared."""

import numpy as np

from core.common import Column, Kind, label
from core.common.messages import InputError, Notice, counted, note, suggest, warning
from core.common.spelling import plain
from core.spec.analysis_tables import Treatment

MAX_ARMS = 12


def choose_arms(column: Column, unfiltered: Column, treatment: Treatment, notices: list[Notice]) -> list[float]:
    """The reference first."""
    present = np.unique(column.values[~column.missing]).tolist()
    named = [] if treatment.reference is None else [(treatment.reference, "treatment.reference")]
    named += [(level, "treatment.active") for level in treatment.active]
    arms = []
    for level, key in named:
        if column.value_of(level) not in present:
            remedy = suggest(label(level), map(column.label_of, present))
            if column.value_of(level) in unfiltered.values:
                remedy = "The row filter removes them all: widen it, or leave the arm out."
            raise InputError(
                f"The arm '{label(level)}' is empty: no analysed row has it in '{treatment.column}'. {remedy}", key
            )
        if column.value_of(level) in arms:
            raise InputError(f"The arm '{label(level)}' is named twice. Name each arm once.", key)
        arms.append(column.value_of(level))
    others = [value for value in present if value not in arms]
    if treatment.reference is None and others:
        arms.insert(0, others.pop(0))
        notices.append(note("default_reference", f"No reference arm was named, so '{column.label_of(arms[0])}' is."))
    elif treatment.reference is None and arms:
        raise InputError("Every arm is named as active. Name one of them as the reference.", "treatment.reference")
    if not treatment.active:
        arms += others
    if not 2 <= len(arms) <= MAX_ARMS:
        raise InputError(
            f"'{treatment.column}' has {counted(len(arms), 'value')} among the analysed rows, and a comparison takes "
            f"2 to {MAX_ARMS} arms. Choose another column, name the arms, or group the values with cut().",
            "treatment.column",
        )
    spellings = {_loosely(column.label_of(value)): column.label_of(value) for value in arms}
    for text in (column.label_of(value) for value in others if value not in arms):
        if _loosely(text) in spellings:
            text = f"'{treatment.column}' holds both '{spellings[_loosely(text)]}' and '{text}', and the rows with the "
            text += "second would be left out. Spell them alike, or exclude those rows with the row filter."
            raise InputError(text, "treatment.column")
    if column.stray:
        text = f"'{treatment.column}' is read as text, with an arm for each spelling, because {column.stray}"
        notices.append(warning("stray_arm", text))
    return arms


def name_arms(column: Column, values: list[float], treatment: Treatment) -> tuple[str, ...]:
    """As the analysis spells them, so that its output does not depend on how the file was saved."""
    named = {column.value_of(level): level for level in (*treatment.active, treatment.reference) if level is not None}
    example = next(iter(named.values()), None)

    def name(value: float) -> str:
        level = named.get(value, example)
        if value in named and isinstance(level, str):
            is_word = any(map(str.isalpha, level)) and level.strip().lower() not in ("true", "false")
            if is_word or column.kind is Kind.TEXT:
                return level.strip()
        return column.name_like(value, level)

    return tuple(map(name, values))


def _loosely(text: str) -> str:
    return plain(text).rstrip(".,;")
