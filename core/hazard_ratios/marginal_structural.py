"""The hazard ratios of strategies, from a marginal structural Cox model (Cain and others 2010).

A person counts under every strategy that they have kept to, with its stabilized weight. Each strategy is set against
the reference alone, on the grid, with Breslow's ties. The robust variance takes each person's rows together,
those of all their trials too.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import CancelCheck, Flags, Floats, InputError, Ints, share
from core.estimators.sample import WeightedSample
from core.estimators.weights.time_varying import TimeVaryingWeights
from core.hazard_ratios.limits import NOT_ESTIMABLE, wald_ratio
from core.hazard_ratios.periods import count_period, default_cuts, stated_cuts
from core.hazard_ratios.records import CAUSES, HazardRatio, HazardRatioResults, Interval, RatioModel
from core.models.fitted import with_treatment_model
from core.person_time.discretized import DiscretizedStudy
from core.person_time.exact_times import ExactTimes
from core.person_time.grid import Grid, PersonTime, in_widths
from core.spec.analysis import Analysis

_LARGEST_LOGARITHM = 10.0


def marginal_structural_ratios(
    study: DiscretizedStudy, analysis: Analysis, check_cancelled: CancelCheck
) -> HazardRatioResults:
    sample = WeightedSample.whole(with_treatment_model(study, analysis, [], check_cancelled), check_cancelled)
    adherence, grid = sample.study.adherence, study.grid
    followers = adherence.person_time
    copies = _on_the_grid(followers, adherence.people)
    causes = list(CAUSES)[: 1 + followers.has_competing_events]
    sandwich = Sandwich(study.cohort.design, np.arange(len(study.cohort)))
    stated = analysis.hazard_ratios.periods
    cuts = stated_cuts(stated, grid) if stated else default_cuts(copies, followers.arms, analysis.follow_up.unit)
    if (in_widths(np.array(cuts), grid.width) % 1).any():
        problem = f"Under strategies, a period must end with an interval. Choose multiples of {grid.width:g}."
        raise InputError(problem, "hazard_ratios.periods")
    spans, averaged = list(dict.fromkeys([*pairwise(cuts), (0.0, grid.horizon)])), [(0.0, stop) for stop in cuts[1:]]

    ratios, averages, model = list[HazardRatio](), list[HazardRatio](), RatioModel.MARGINAL
    wanted = [*((ratios, span) for span in spans), *((averages, span) for span in averaged)]
    ends = in_widths(np.array([span for _, span in wanted]), grid.width).astype(np.intp)
    is_within = (ends[:, :1] <= np.arange(grid.intervals)) & (np.arange(grid.intervals) < ends[:, 1:])
    for strategy, cause in product(range(1, followers.arms), causes):
        pair = [TimeVaryingWeights(sample, arm) for arm in (0, strategy)]
        values = _ratios(pair, CAUSES[cause], is_within, len(study.cohort), sandwich, analysis.bootstrap.level)
        for (found, (start, stop)), value in zip(wanted, values, strict=True):
            found.append(HazardRatio(model=model, cause=cause, arm=strategy, start=start, stop=stop, value=value))
    return HazardRatioResults(
        crude=[],
        tests=[],
        periods=[count_period(copies.within(*span), *span, followers.arms, causes, study.cohort) for span in spans],
        ratios=ratios,
        averages=averages,
        adjusted_for={model: sample.study.models["treatment"].request.formula.text},
        notices=[],
        versions={},
    )


def _on_the_grid(followers: PersonTime, people: Ints) -> ExactTimes:
    """With events at the ends of their intervals."""
    grid, status = Grid(followers.grid.width, followers.grid.intervals), followers.exit % 3
    until = (followers.exit // 3 + (status != Status.CENSORED)).astype(np.float64)
    everyone = ExactTimes(grid, people, followers.arm, np.zeros(len(until)), until, status)
    return everyone.take(np.argsort(until, kind="stable"))


def _at_risk(weights: TimeVaryingWeights, cause: Status) -> Iterator[tuple[Ints, Floats, Flags]]:
    """In each interval: the people, their weights, and who has the event."""
    for own, stabilized in weights.stabilized():
        yield own.people, own.case * stabilized["total"] * (own.ending >= cause), own.ending == cause


def _ratios(
    pair: Sequence[TimeVaryingWeights], cause: Status, is_within: Flags, people: int, sandwich: Sandwich, level: float
) -> Iterator[Interval]:
    """Of a strategy against the reference, in each of (periods, intervals), with the sandwich of Lin and Wei (1989)."""
    sums = [[(weights.sum(), weights @ ends) for _, weights, ends in _at_risk(own, cause)] for own in pair]
    at_risk, events = np.moveaxis(np.array(sums), 2, 0)
    logarithms = np.array([_root(at_risk[:, own], events[:, own]) for own in is_within])
    relative = np.exp(np.nan_to_num(logarithms))[:, None]
    faced = np.where(is_within, at_risk[0] + relative * at_risk[1], 0)
    means, hazards = share(relative * at_risk[1], faced), share(events.sum(axis=0), faced)
    influences = np.zeros((len(is_within), people))
    for side, own in enumerate(pair):
        for k, (who, weights, ends) in enumerate(_at_risk(own, cause)):
            seen, exposed = (np.bincount(who, each, people) for each in (weights * ends, weights))
            for place in np.flatnonzero(is_within[:, k]):
                influences[place] += (side - means[place, k]) * (
                    seen - relative[place] ** side * hazards[place, k] * exposed
                )
    for logarithm, mean, parts in zip(logarithms, means, influences, strict=True):
        if np.isnan(logarithm):
            yield NOT_ESTIMABLE
            continue
        information = np.where(mean > 0, events.sum(axis=0), 0) @ (mean * (1 - mean))
        yield wald_ratio(logarithm, float(np.sqrt(sandwich.covariance(parts[None])[0, 0]) / information), level)


def _root(at_risk: Floats, events: Floats) -> float:
    """β of Σₖ (d₁ₖ − dₖ·n₁ₖe^β / (n₀ₖ + n₁ₖe^β)) = 0, with n and d the summed weights at risk and with the event."""

    def score(logarithm: float) -> float:
        means = share(at_risk[1], at_risk[1] + at_risk[0] / np.exp(logarithm))
        return float(events[1].sum() - events.sum(axis=0) @ means)

    low, high = -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM
    if not (score(low) > 1e-9 and score(high) < -1e-9):
        return np.nan
    while high - low > 1e-12:
        low, high = ((low + high) / 2, high) if score((low + high) / 2) > 0 else (low, (low + high) / 2)
    return low
