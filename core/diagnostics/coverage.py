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
from core.spec.estimands import BY_ARM, COMPLIERS, Comparison, Estimand, comparisons

FEWEST_EVENTS, _SOME_EVENTS = 10, 50
_ENOUGH_TO_LEARN, _ENOUGH_FOR_A_MEAN = 2000, 200  # people in all, and in an arm
_MANY_CLUSTERS, _STRONG_INSTRUMENT = 100, 100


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
_STRATEGIES = _note(
    "strategy_limits",
    "In simulations, 95% limits for a contrast of weighted strategies, marked ¶, held the truth in as few as 86% of "
    "cohorts. Strategies share people, so it can rest on a few who have large weights. The g-formula's limits held.",
)
_INDIRECT = _note(
    "indirect_limits",
    "In simulations, 95% limits for the indirect effect by augmented weighting, marked ¶, held the truth in as few as "
    "89% of cohorts. Compare them with the g-formula's.",
)
_BANDS = _note(
    "narrow_bands",
    "In simulations, simultaneous 95% bands like those marked ¶ held the truth in as few as 90% of cohorts. The "
    "pointwise limits did better.",
)
_LEARNED = _note(
    "learned_limits",
    "In simulations of 1,000 people, 95% limits from learned models, marked ¶, held the truth in as few as 90% of "
    "cohorts. The learners have little to learn from. Compare them with those of the adaptive form.",
)
_MEANS = _note(
    "limits_of_means",
    "In simulations of 200 people with a skewed outcome, 95% limits for means and their contrasts, marked ¶, held the "
    "truth in as few as 92% of cohorts.",
)
_COMPLIERS = _note(
    "complier_ratios",
    "In simulations with a first-stage F near 30, 95% limits for a ratio of the compliers' risks, marked ¶, held the "
    "truth in as few as 80% of cohorts. Those of their difference held.",
)


def events_so_far(findings: Findings, comparison: Comparison, subgroup: int | None = None) -> Ints:
    """By grid time: those that the risk is of, in the arm that has had the fewest."""
    arms, kinds = [*comparison.strategy, *comparison.versus], counted_statuses(comparison.estimand)
    group = None if subgroup is None else findings.subgroups[subgroup]
    so_far = group.exits_so_far if group and group.numbers_left else findings.people_gone
    events: Ints = so_far[arms][:, :, kinds].sum(axis=2).min(axis=0)
    if group and not group.numbers_left and kinds == [Status.EVENT]:
        events = events.clip(max=min(group.events[arm] for arm in arms))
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
        analysis, findings, times = self.analysis, self.findings, self.findings.grid.times
        if not findings.outcome_type.is_risk:
            sizes = findings if self.subgroup is None else findings.subgroups[self.subgroup]
            yield _MEANS, (times > 0) & (min(sizes.arm_sizes) < _ENOUGH_FOR_A_MEAN)
            return
        events, is_contrast = events_so_far(findings, self.comparison, self.subgroup), bool(self.comparison.versus)
        counts, weighs = events >= FEWEST_EVENTS, self.estimator.implementations[analysis.kind].weighs
        is_in_one_arm = analysis.estimate.population in BY_ARM
        if analysis.is_learned and findings.people < _ENOUGH_TO_LEARN:
            yield _LEARNED, counts
        if analysis.kind.has_strategies and weighs and is_contrast:
            yield _STRATEGIES, counts & ((events < _SOME_EVENTS) | analysis.uses_influence)
        is_indirect = self.comparison.estimand is Estimand.SEPARABLE_INDIRECT and self.estimator.is_doubly_robust
        if is_indirect and (is_in_one_arm or analysis.is_learned):
            yield _INDIRECT, counts
        instrument = findings.familiar.instrument if self.comparison.estimand in COMPLIERS else None
        if instrument and instrument.strength < _STRONG_INSTRUMENT and self.measure.endswith("ratio"):
            yield _COMPLIERS, counts
        is_of_a_risk = self.measure is Measure.RISK and analysis.kind.has_follow_up
        has_few_clusters = bool(findings.sampling and 0 < findings.sampling.effective_clusters < _MANY_CLUSTERS)
        is_reweighted = bool(findings.missing_values and not findings.pooling and not analysis.uses_influence)
        if self.is_band and (
            (is_of_a_risk and (has_few_clusters or (weighs and is_in_one_arm))) or (weighs and is_reweighted)
        ):
            yield _BANDS, counts
        if is_of_a_risk:
            yield from self._of_early_risks(events)

    def _of_early_risks(self, events: Ints) -> Iterator[tuple[Notice, Flags]]:
        analysis, times = self.analysis, self.findings.grid.times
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
    shown_with = [Estimand.TOTAL_COMPETING] if question is Estimand.TOTAL and findings.has_competing_events else []
    compared = [own for each in (question, *shown_with) for own in comparisons(each, len(findings.arms))]
    for estimator, own, is_band in product(estimators, compared, sorted(kinds)):
        contrast = Measure.RISK_RATIO if question in COMPLIERS else Measure.RISK_DIFFERENCE
        measure = contrast if own.versus else Measure.RISK
        found = Limits(findings, analysis, estimator, own, measure, is_band).shortfalls()
        shown = slice(None) if is_band else list(reported)
        notes += [notice for notice, when in found if estimator.is_adjusted and when[shown].any()]
    return list(dict.fromkeys(notes))
