"""The first stage of a study: the analysed people on the grid, before any model."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

from core.cohort.building import build_cohort
from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import Notice, Table
from core.common.lazy import lazy
from core.person_time.carrying import describe_carrying
from core.person_time.exact_times import ExactTimes
from core.person_time.grid import Grid, PersonTime, build_person_time
from core.person_time.grid_choice import choose_grid
from core.person_time.person_periods import PersonPeriods, build_person_periods
from core.person_time.trials import PersonTrials, cohorts_grid, enrol
from core.spec.analysis import Analysis
from core.spec.specification import Specification
from core.spec.study_kinds import StudyKind


@dataclass(frozen=True, eq=False)
class DiscretizedStudy:
    kind: StudyKind
    cohort: Cohort
    specification: Specification
    person_time: PersonTime  # on the cohort's own clock, as the models are
    periods: PersonPeriods | None  # where something changes over time
    trials: PersonTrials | None  # likewise

    @property
    def grid(self) -> Grid:
        """That of the curves."""
        return (self.trials or self.person_time).grid

    @property
    def has_competing_events(self) -> bool:
        """Before the horizon."""
        return bool(((self.trials or self.person_time).exit % 3 == Status.COMPETING).any())

    @property
    def person_periods(self) -> PersonPeriods:
        """For what only such a study does."""
        assert self.periods, "nothing changes over time in this study"
        return self.periods

    @property
    def person_trials(self) -> PersonTrials:
        assert self.trials, "nothing changes over time in this study"
        return self.trials

    @property
    def covariates(self) -> tuple[str, ...]:
        """The baseline columns that the analysis uses."""
        return tuple(self.specification.covariate_columns)

    @lazy
    def exact_times(self) -> ExactTimes:
        return ExactTimes.of(self.cohort, self.grid)

    def as_stage(self, stage: type["Stage"], **added: Any) -> "Stage":
        """A later stage of this study, with what that one adds."""
        known = {part.name: getattr(self, part.name) for part in fields(stage) if part.name not in added}
        return stage(**known, **added)


Stage = TypeVar("Stage", bound=DiscretizedStudy)


def discretize(table: Table, analysis: Analysis, notices: list[Notice]) -> DiscretizedStudy:
    cohort, specification = build_cohort(table, analysis)
    grid, remarks = choose_grid(cohort, analysis.follow_up, analysis.estimate.times)
    notices += remarks
    return on_the_grid(cohort, specification, grid, analysis, notices)


def on_the_grid(
    cohort: Cohort, specification: Specification, grid: Grid, analysis: Analysis, notices: list[Notice]
) -> DiscretizedStudy:
    starts = analysis.trials.starts
    person_time = build_person_time(cohort, cohorts_grid(cohort, grid, starts))
    periods = build_person_periods(cohort, person_time, analysis.treatment.column, cohort.covariates)
    notices += describe_carrying(periods, cohort) if periods else ()
    trials = enrol(periods, person_time, grid, starts, specification.eligible, notices) if periods else None
    return DiscretizedStudy(analysis.kind, cohort, specification, person_time, periods, trials)
