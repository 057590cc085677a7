"""All that the estimators need where something changes over time."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.models.regression.person_period import PersonPeriodModel
from core.person_time.adherence import Adherence
from core.person_time.person_periods import PersonPeriods
from core.spec.analysis import Component, Simulation


@dataclass(frozen=True, eq=False)
class Course:
    periods: PersonPeriods
    following: Adherence
    models: Mapping[str, PersonPeriodModel]
    components: Mapping[str, Component]  # empty unless separable effects are defined
    simulation: Simulation

    @property
    def is_separable(self) -> bool:
        return bool(self.components) and "competing" in self.models
