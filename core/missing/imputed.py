"""A study with gaps, and the complete study that each of its imputations gives."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from core.cohort.cohort import Cohort
from core.common import CancelCheck, InputError
from core.missing.chained import Imputer
from core.models.adaptive.choice import with_chosen_terms
from core.person_time.discretized import DiscretizedStudy, on_the_grid
from core.person_time.grid import Grid
from core.spec.analysis import Analysis
from core.spec.specification import Specification

_PILOT = 2**31  # the number of the imputation on which the terms are chosen, and which is not pooled


def is_imputed(cohort: Cohort) -> bool:
    return bool(cohort.stack or cohort.gaps)


@dataclass(frozen=True, eq=False)
class Imputations:
    """Each is made again whenever it is needed, so that memory does not grow with their number."""

    source: Imputer | Sequence[Cohort]
    specification: Specification
    grid: Grid
    analysis: Analysis

    def completed(self, number: int, check_cancelled: CancelCheck) -> DiscretizedStudy:
        return self.with_traces(number, check_cancelled)[0]

    def with_traces(self, number: int, check_cancelled: CancelCheck) -> tuple[DiscretizedStudy, dict[str, list[float]]]:
        source = self.source
        cohort, traces = source.impute(number, check_cancelled) if isinstance(source, Imputer) else (source[number], {})
        return on_the_grid(cohort, self.specification, self.grid, self.analysis, []), traces


@dataclass(frozen=True, eq=False)
class ImputedStudy(DiscretizedStudy):
    """Its own cohort has the gaps or, from a stacked file, is the first imputation."""

    imputations: Imputations

    def completed(self, number: int, check_cancelled: CancelCheck) -> DiscretizedStudy:
        return self.imputations.completed(number, check_cancelled)


def complete_cases(study: DiscretizedStudy, analysis: Analysis) -> DiscretizedStudy | None:
    """None where there are too few, or a stacked file lacks the original data."""
    with suppress(InputError):
        if with_gaps := study.cohort.stack.original if study.cohort.stack else study.cohort.whole or study.cohort:
            return on_the_grid(with_gaps.complete_cases(), study.specification, study.grid, analysis, [])
    return None


def imputed_study(study: DiscretizedStudy, analysis: Analysis, check_cancelled: CancelCheck) -> ImputedStudy:
    """All imputations share the adaptive form's terms.

    Imputing without a term would hide it from the search. So the complete people are searched first, and then one
    imputation that agrees with what they show.
    """
    if isinstance(study, ImputedStudy):
        return study
    cohort, specification = study.cohort, study.specification
    analysis = analysis.model_copy(update={"title": ""}).with_paths(lambda _: "")

    def imputations(own: Specification) -> Imputations:
        source = cohort.stack.cohorts if cohort.stack else Imputer(cohort, own, study.grid, analysis)
        return Imputations(source, own, study.grid, analysis)

    if analysis.models.form != "linear":
        pilot = study
        if not cohort.stack:
            complete = complete_cases(study, analysis)
            first = with_chosen_terms(complete, analysis, check_cancelled).specification if complete else specification
            pilot = replace(imputations(first).completed(_PILOT, check_cancelled), specification=specification)
        specification = with_chosen_terms(pilot, analysis, check_cancelled).specification
    return study.as_stage(ImputedStudy, specification=specification, imputations=imputations(specification))
