"""Notices on whether the models are rich enough. They need no bootstrap: a rough standard error is their scale."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from core.cohort.histories import Status
from core.common import Floats, Ints, share
from core.common.messages import Notice, Remedy, Severity, listed, warning
from core.diagnostics.findings import Findings
from core.diagnostics.records import IMBALANCE, as_risks
from core.estimators.catalogue import ESTIMATORS, doubly_robust_for, objection
from core.estimators.estimator import Estimator
from core.spec.analysis import Analysis
from core.spec.estimands import COMPLIERS, ON_COMPETING, Comparison, Estimand, Risks, comparisons

_GOOD_PART = 0.5  # of a standard error
_FEWEST_EVENTS = 10
_EVEN = 0.6  # an arm's effective size, as a share of its people
_COUNTED = {estimand: [Status.COMPETING] for estimand in ON_COMPETING.values()}
_COUNTED[Estimand.COMPOSITE] = [Status.COMPETING, Status.EVENT]


def counted_statuses(estimand: Estimand) -> list[Status]:
    """The events that its risk is of."""
    return _COUNTED.get(estimand, [Status.EVENT])


@dataclass(frozen=True)
class Effects:
    """The differences that an analysis reports, by grid time."""

    findings: Findings
    analysis: Analysis
    risks: Risks
    reported: Sequence[int]
    arms: Sequence[str]
    time_text: Callable[[float], str]

    def contrasts(self) -> Iterator[tuple[Estimator, Comparison]]:
        question = self.analysis.question
        wanted = (question, ON_COMPETING[question]) if question in ON_COMPETING else (question,)
        for name, estimands in self.findings.estimands.items():
            for estimand in (each for each in wanted if each in estimands and ESTIMATORS[name].is_adjusted):
                yield from ((ESTIMATORS[name], each) for each in comparisons(estimand, len(self.arms)) if each.versus)

    def difference(self, risks: Risks, estimator: Estimator, contrast: Comparison) -> Floats:
        given, reference = (risks[estimator.name, side.estimand, side.strategy][0] for side in contrast.sides)
        return np.asarray(given - reference)

    def events(self, side: Comparison) -> Ints:
        return np.asarray(self.findings.people_gone[side.strategy[0]][:, counted_statuses(side.estimand)].sum(axis=1))

    def rough_error(self, estimator: Estimator, contrast: Comparison) -> Floats:
        """From F²(1 − F) / events in each arm, as for a proportion, times Kish's design effect if it is weighted."""
        findings, variance = self.findings, np.zeros(self.findings.grid.intervals + 1)
        for side in contrast.sides:
            risk, arm = self.risks[estimator.name, side.estimand, side.strategy][0], side.strategy[0]
            own = risk**2 * np.abs(1 - risk) / np.maximum(self.events(side), 0.5)
            if findings.diagnostics and (spread := findings.diagnostics.outcome_spread):
                own = np.full(len(risk), spread**2 / findings.arm_sizes[arm])
            weighs = estimator.implementations[self.analysis.kind].weighs
            variance += own / (self.effective_share(arm) if weighs else findings.effective_shares[arm])
        instrument = findings.familiar.instrument if contrast.estimand in COMPLIERS else None
        return np.asarray(np.sqrt(variance) / (abs(instrument.compliers) if instrument else 1))

    def effective_share(self, arm: int) -> float:
        weights = self.findings.diagnostics.weights if self.findings.diagnostics else []
        own = next((each for each in weights if (each.kind, each.arm) == ("treatment", arm)), None)
        place = -1 if self.analysis.kind.has_strategies else 0
        return own.effective_size[place] / own.people[place] if own and own.people[place] else 1.0

    def share_at_the_end(self, arm: int) -> float:
        """With the weights for censoring too, if that is less."""
        weights = self.findings.diagnostics.weights if self.findings.diagnostics else []
        totals = (own for own in weights if (own.kind, own.arm) == ("total", arm) and own.people[-1] >= _FEWEST_EVENTS)
        return min([self.effective_share(arm), *(own.effective_size[-1] / own.people[-1] for own in totals)])

    def phrase(self, contrast: Comparison, position: int) -> str:
        """Such as 'the risk difference by 5 years'."""
        text = "the risk difference" if self.findings.outcome_type.is_risk else "the difference in means"
        if contrast.estimand in ON_COMPETING.values():
            text += " of the competing event"
        elif len(contrast.strategy) > 1:
            text += f" of the {contrast.estimand.replace('_', ' ')} effect"
        if len(self.arms) > 2:
            text += f" for {self.arms[max(contrast.strategy)]}"
        return (
            f"{text} by {self.time_text(self.findings.grid.times[position])}"
            if self.analysis.kind.has_follow_up
            else text
        )

    def show(self, value: float) -> str:
        points = f"{100 * value:+.1f}" if abs(value) > 0.005 else f"{100 * value:+.2g}"
        return (f"{points} points" if self.findings.outcome_type.is_risk else f"{value:+,.4g}").replace("-", "−")


def lacking_terms(effects: Effects) -> Iterator[Notice]:
    """Where they would move an effect by half its standard error: at a reported time or, failing that, at any."""
    if not (effects.findings.diagnostics and (refit := effects.findings.diagnostics.refit)):
        return
    richer, moves = as_risks(refit.curves), []
    for estimator, contrast in effects.contrasts():
        with suppress(KeyError):
            now, then = (effects.difference(each, estimator, contrast) for each in (effects.risks, richer))
            sizes, events = (
                share(np.abs(then - now), effects.rough_error(estimator, contrast)),
                map(effects.events, contrast.sides),
            )
            has_events = np.add(*events) >= 2 * _FEWEST_EVENTS
            for position in np.flatnonzero(sizes > _GOOD_PART).tolist():
                if position in effects.reported or has_events[position]:
                    order = (
                        position in effects.reported,
                        contrast.estimand is not Estimand.TOTAL_COMPETING,
                        sizes[position],
                    )
                    moves.append((order, estimator, contrast, position, now[position], then[position]))
    if moves:
        _, estimator, contrast, position, now, then = max(moves, key=lambda move: move[0])
        terms = [each.words for each in refit.terms if each.is_sure] or [each.words for each in refit.terms]
        text = f"The models lack terms that the data show ({'; '.join(dict.fromkeys(terms))}). With them, "
        text += f"{effects.phrase(contrast, position)} by {estimator.title} is {effects.show(then)}, "
        text += f"not {effects.show(now)}. "
        yield warning("lacking_terms", text + refit.remedy.title, refit.remedy, ".", estimator=estimator.name)


def differing_estimators(effects: Effects) -> Iterator[Notice]:
    """Where the g-formula and weighting are a standard error apart, which may be chance, at the last reported time."""
    kind, position, gaps = effects.analysis.kind, effects.reported[-1], []
    contrasts = [pair for pair in effects.contrasts() if pair[1].estimand is not Estimand.TOTAL_COMPETING]
    for (modelled, contrast), (weighted, other) in product(contrasts, contrasts):
        if (
            modelled.is_plug_in
            and weighted.implementations[kind].weighs
            and not weighted.is_doubly_robust
            and contrast == other
        ):
            first, second = (
                effects.difference(effects.risks, each, contrast)[position] for each in (modelled, weighted)
            )
            if (size := abs(first - second) / (effects.rough_error(modelled, contrast)[position] or np.inf)) > 1:
                gaps.append((size, modelled, weighted, contrast, first, second))
    if gaps:
        _, modelled, weighted, contrast, first, second = max(gaps, key=lambda gap: gap[0])
        text = (
            f"The estimators differ: {effects.phrase(contrast, position)} is {effects.show(first)} by {modelled.title} "
        )
        text += f"and {effects.show(second)} by {weighted.title}. {_explanation(effects, modelled, contrast)}"
        yield replace(warning("estimators_differ", text, *_arbiter(effects)), severity=Severity.NOTE)


def _explanation(effects: Effects, modelled: Estimator, contrast: Comparison) -> str:
    if any(lacking_terms(effects)):
        return "Trust neither until the models have the terms that they lack."
    diagnostics, arm = effects.findings.diagnostics, min((contrast.strategy[0], 0), key=effects.share_at_the_end)
    rows = diagnostics.balance if diagnostics and not effects.analysis.treatment.was_randomized else []
    reasons = []
    if (share_of_arm := effects.share_at_the_end(arm)) < _EVEN:
        size = f"{share_of_arm:.0%} of their number"
        reasons.append(
            f"Weighting is the noisier, since uneven weights make those with {effects.arms[arm]} worth {size}."
        )
    if names := list(dict.fromkeys(row.name for row in rows if np.abs(row.after).max() > IMBALANCE)):
        reasons.append(f"The weights leave the arms unlike in {listed(names, 3)}.")
    if not reasons:
        return "The weights are even and balance the arms, so prefer weighting, which assumes less."
    text = f"{' '.join(reasons)} So prefer the {modelled.title} if its fit in the diagnostics is good, though it leans"
    return f"{text} on its models where an arm has few people of some kind."


def _arbiter(effects: Effects) -> list[str | Remedy]:
    robust, chosen = (
        doubly_robust_for(effects.analysis.kind),
        effects.analysis.estimate.estimators,
    )
    if not robust:
        return []
    if robust.name in chosen:
        return [f" Best is {robust.title}, which is right if either side's models are."]
    if objection(robust.name, effects.analysis, effects.findings.has_delayed_entry):
        return []
    remedy = Remedy(f"Add {robust.title}", "estimate.estimators", (*chosen, robust.name))
    return [f" Better still, add {robust.title}", remedy, ", which is right if either side's models are."]
