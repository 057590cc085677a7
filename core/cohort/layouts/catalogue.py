"""Every layout."""

from collections.abc import Collection

from core.cohort.layouts.events import Events
from core.cohort.layouts.intervals import PersonTimeRows, Wide
from core.cohort.layouts.layout import Layout
from core.cohort.layouts.statuses import TimeAndStatus
from core.cohort.layouts.value import Value
from core.spec.analysis import Analysis


def find_layout(analysis: Analysis, columns: Collection[str]) -> Layout:
    name = analysis.outcome.layout
    if name == "wide":
        return Wide(analysis, columns)
    return {"events": Events, "person-time": PersonTimeRows, "value": Value}.get(name, TimeAndStatus)(analysis)


def outcome_columns(analysis: Analysis, columns: Collection[str]) -> dict[str, str]:
    """All that record follow-up, each with the key that names it."""
    if analysis.outcome.layout == "wide":
        return {name: "outcome.event" for roles in Wide(analysis, columns).roles.values() for name in roles}
    return analysis.outcome.named_columns()
