"""The series that follow from an estimator's parts: beside an instrument, and by a modifier of the effect."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from core.common import Floats, Notice, warning
from core.estimators.estimator import MODIFIED, UPTAKE
from core.inference.measures import Measure, compute_measure
from core.inference.uncertainty import Series, Uncertainty
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand


def from_part(results: Results, part: str, combine: Callable[[list[Floats]], Floats], source: Uncertainty) -> Series:
    """Of the one estimator that has this part."""
    name = next(name for name in results.findings.estimands if results.part(results.risks, name, part))
    never = np.zeros(len(results.times), bool)
    return results.with_limits(lambda risks: combine(results.part(risks, name, part)), never, "plain", source)


def contrast_of(results: Results, part: str, measure: Measure) -> Series:
    """For a part that is two risks of the estimand that ends its name."""
    width, like = results.findings.grid.width, Comparison(Estimand(part.split()[-1]), (1,), (0,))
    source = results.uncertainty_of(like, measure)
    series = from_part(results, part, lambda risks: compute_measure(measure, width, risks[1], risks[0]), source)
    return replace(series, sparse=results.is_sparse(like) & ~np.isnan(series.lower))


def share_of_compliers(results: Results) -> Series:
    return from_part(results, UPTAKE, lambda shares: shares[1] - shares[0], results.uncertainty)


def modified_effects(results: Results) -> dict[str, Series]:
    """The effect at each level or quartile of the modifier, and then how it changes."""
    name, modifier = results.analysis.estimate.modifier, results.findings.familiar.modifier
    if not modifier:
        return {}
    each = np.eye(len(modifier.levels) or 2)
    rows = {f"{name} = {level}": own for level, own in zip(modifier.levels, each, strict=False)}
    rows |= {f"{name} = {value:.4g}": np.array([1, value]) for value in modifier.quartiles}
    for level, own in zip(modifier.levels[1:], each[1:], strict=False):
        rows[f"change from {modifier.levels[0]} to {level}"] = own - each[0]
    rows |= {f"change for each unit of {name}": each[1]} if modifier.quartiles else {}

    def combined(factors: Floats) -> Series:
        return from_part(
            results, MODIFIED, lambda coefficients: np.tensordot(factors, coefficients, 1), results.uncertainty
        )

    return {title: combined(factors) for title, factors in rows.items()}


def impossible_in_compliers(results: Results) -> Iterator[Notice]:
    """An instrument's assumptions keep the compliers' risks between 0 and 1, so the data can contradict them."""
    for estimator in results.estimators_of(Estimand.COMPLIER) if results.outcome_type.is_risk else ():
        for arm, name in enumerate(results.names.arms):
            own, at = (
                results.series(estimator, Comparison(Estimand.COMPLIER, (arm,)), Measure.RISK),
                results.reported[-1],
            )
            if own.upper[at] < 0 or own.lower[at] > 1:
                text = (
                    f"The compliers' risk with {name} comes out at {own.estimate[at]:.0%}, with limits that hold no "
                    "possible value. The instrument acts by another path too, or some do the opposite of it."
                )
                yield warning("instrument_contradicted", text.replace("-", "−"))
