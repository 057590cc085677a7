"""Where limits hold the truth too seldom: with few events, and wherever the validation study found so.

The figures are those of the study's files.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from core.cohort.histories import Status
from core.common import Flags, Ints, Notice, Remedy, warning
from core.common.messages import Severity
from core.diagnostics.findings import Findings
from core.diagnostics.model_notices import counted_statuses
from core.estimators.catalogue import ESTIMATORS
from core.estimators.estimator import Estimator
from core.inference.measures import Measure
from core.spec.analysis import Analysis
from core.spec.estimands import Comparison, comparisons

FEWEST_EVENTS, _SOME_EVENTS = 10, 50


def _note(name: str, *parts: str | Remedy) -> Notice:
    return replace(warning(name, *parts), severity=Severity.NOTE)


_SHAPE = _note(
    "shape_in_time",
    "The linear form's hazards cannot bend near time 0. In simulations, the g-formula's 95% limits for early risks, "
    "marked ¶, then held the truth in as few as 91% of cohorts, and its simultaneous bands in 88%. "
    "Use the adaptive form",
    Remedy("Fit the models to the data", "models.form", "adaptive"),
    ".",
)
_PLAIN = _note(
    "plain_limits",
    "In simulations, plain 95% limits for early risks, marked ¶, held the truth in as few as 91% of cohorts, and so "
    "did simultaneous bands from the influence function. Allow for few events",
    Remedy("Allow for few events", "bootstrap.limits", "jeffreys"),
    ".",
)


def events_so_far(findings: Findings, comparison: Comparison, subgroup: int | None = None) -> Ints:
    """By grid time: those that the risk is of, in the arm that has had the fewest."""
    arms, kinds = [*comparison.strategy, *comparison.versus], counted_statuses(comparison.estimand)
    events: Ints = findings.exits_so_far[arms][:, :, kinds].sum(axis=2).min(axis=0)
    if subgroup is not None and kinds == [Status.EVENT]:
        events = events.clip(max=min(findings.subgroups[subgroup].events[arm] for arm in arms))
    return events


@dataclass(frozen=True, eq=False)
class Limits:
    """Those of one measure, at every grid time."""

    findings: Findings
    analysis: Analysis
    estimator: Estimator
    comparison: Comparison
    measure: Measure
    is_band: bool = False
    subgroup: int | None = None

    def shortfalls(self) -> Iterator[tuple[Notice, Flags]]:
        """Each with the times at which it applies. Those with very few events have a mark of their own."""
        analysis, times = self.analysis, self.findings.grid.times
        if self.measure is not Measure.RISK or not analysis.kind.has_follow_up:
            return
        events = events_so_far(self.findings, self.comparison, self.subgroup)
        when = (events >= FEWEST_EVENTS) & (self.is_band | (times < times[-1] / 2))
        hazards = (self.findings.models.get(name) for name in ("event", "competing"))
        is_default = analysis.models.form == "linear" and any(fit and fit.is_default for fit in hazards)
        if is_default and self.estimator.has_smooth_hazards:
            yield _SHAPE, when
        if analysis.bootstrap.limits == "plain" and (analysis.uses_influence or not self.is_band):
            yield _PLAIN, when & (events < _SOME_EVENTS)

    @property
    def are_narrow(self) -> Flags:
        never = np.zeros(self.findings.grid.intervals + 1, bool)
        return np.asarray(np.any([never, *(when for _, when in self.shortfalls())], axis=0))


def coverage_notes(findings: Findings, analysis: Analysis, reported: Sequence[int]) -> list[Notice]:
    """On the question's limits at the reported times, and on its bands if they are simultaneous."""
    question, kinds = analysis.question, {False, analysis.figure.bands == "simultaneous"}
    estimators = [ESTIMATORS[name] for name, own in findings.estimands.items() if question in own]
    notes = [each.coverage_notes[question] for each in estimators if question in each.coverage_notes]
    for estimator, own, is_band in product(estimators, comparisons(question, len(findings.arms)), sorted(kinds)):
        measure = Measure.RISK_DIFFERENCE if own.versus else Measure.RISK
        found = Limits(findings, analysis, estimator, own, measure, is_band).shortfalls()
        shown = slice(None) if is_band else list(reported)
        notes += [notice for notice, when in found if estimator.is_adjusted and when[shown].any()]
    return list(dict.fromkeys(notes))
