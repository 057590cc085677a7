"""An outcome at a fixed time, binary or continuous. It passes for one interval, censored where it is missing."""

import numpy as np

from core.cohort.histories import Histories, Status, is_binary
from core.cohort.layouts.layout import Layout
from core.cohort.persons import Persons
from core.common import Column, Flags, Kind, Table, label
from core.common.messages import InputError, Notice, counted, note, quoted, suggest


def needs_an_event(column: Column) -> bool:
    """Whether it holds categories of which none is plainly the yes."""
    values = np.unique(column.values[~column.missing])
    is_yes_or_no = column.kind is Kind.TRUTH or (column.kind is Kind.NUMBER and np.isin(values, (0, 1)).all())
    return not is_yes_or_no and not column.stray and (column.is_factor or len(values) == 2)


class Value(Layout):
    def gaps(self, rows: Table) -> dict[str, Flags]:
        return {} if self.outcome.unobserved else super().gaps(rows)

    def follow(self, persons: Persons, notices: list[Notice]) -> Histories:
        name = self.outcome.value
        column = persons.rows.columns[name]
        if self.outcome.event:
            for level in self.outcome.event:
                if column.value_of(level) not in column.values:
                    remedy = suggest(label(level), column.counts())
                    raise InputError(f"No analysed row has '{label(level)}' in '{name}'. {remedy}", "outcome.event")
            is_event = np.isin(column.values, [column.value_of(level) for level in self.outcome.event])
            values = np.where(column.missing, np.nan, is_event)
        elif needs_an_event(column):
            problem = f"'{name}' holds the categories {quoted(column.counts(), 6)}."
            raise InputError(f"{problem} Say which of them count as the event.", "outcome.event")
        else:
            values = column.numbers(name, "outcome.value")
        persons.refuse(np.abs(values) > 1e100, f"'{name}' is not a finite number", "Correct it.", "outcome.value")
        if len(np.unique(values[~column.missing])) < 2:
            problem = f"The outcome '{name}' is the same for everyone who has one."
            raise InputError(f"{problem} Widen any row filter, or choose another.", "outcome.value")
        if unseen := int(column.missing.sum()):
            text = (
                f"The outcome is missing for {counted(unseen, 'person', 'people')}. They stay in the analysis, which "
                "assumes that the treatment and the covariates explain why it is missing."
            )
            notices.append(note("unobserved_outcome", text))
        status = np.where(values == 1, Status.EVENT * is_binary(values), Status.CENSORED)
        return Histories(np.zeros(len(values)), (~column.missing).astype(np.float64), status, values=values)
