"""All that the estimators need where something changes over time."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.analysis import Component, Simulation
from core.changing.strategies import Following
from core.changing.timeline import Timeline
from core.models.rows import RowModel


@dataclass(frozen=True, eq=False)
class Course:
    timeline: Timeline
    following: Following
    models: Mapping[str, RowModel]
    components: Mapping[str, Component]  # empty unless separable effects are defined
    simulation: Simulation

    @property
    def is_separable(self) -> bool:
        return bool(self.components) and "competing" in self.models
