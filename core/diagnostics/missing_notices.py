"""What the remedy for missing values changed, and whether there were enough imputations."""

from collections.abc import Iterator

import numpy as np

from core.common import Floats, Notice, Remedy, counted, note, share, warning
from core.diagnostics.missing_records import Pooling
from core.diagnostics.model_notices import Effects
from core.diagnostics.records import as_risks
from core.estimators.estimator import Estimator
from core.spec.analysis_tables import MAX_IMPUTATIONS
from core.spec.estimands import Comparison, Risks

PER_MISSING_INFORMATION = 100  # imputations (White, Royston and Wood 2011)
_NOISY = 0.2  # the error from the choice of imputations, in standard errors


def complete_case_difference(effects: Effects, estimator: Estimator, contrast: Comparison) -> Floats:
    """By grid time; NaN where the complete give none."""
    risks = as_risks(own.complete_case) if (own := effects.findings.missing_values) else {}
    if all((estimator.name, side.estimand, side.strategy) in risks for side in contrast.sides):
        return effects.difference(risks, estimator, contrast)
    return np.full(effects.findings.grid.intervals + 1, np.nan)


def variance_over(draws: Risks, estimator: str, contrast: Comparison) -> Floats:
    given, reference = (draws[estimator, side.estimand, side.strategy] for side in contrast.sides)
    return np.asarray(np.ma.masked_invalid(given - reference).var(axis=0).filled(np.nan))


def missing_information(pooling: Pooling, estimator: Estimator, contrast: Comparison, draws: Risks) -> Floats:
    """By grid time: the share of a difference's variance that is due to imputing. Without draws it is rough."""
    key = estimator.name, contrast.estimand, contrast.strategy, contrast.versus
    own = next(own for own in pooling.variances if (own.estimator, own.estimand, own.strategy, own.versus) == key)
    between, within = (1 + 1 / pooling.imputations) * np.array(own.between), np.array(own.within)
    if draws:
        within = (variance_over(draws, estimator.name, contrast) - pooling.inflation * between).clip(0)
    return share(between, between + within)


def missing_value_notices(effects: Effects) -> Iterator[Notice]:
    findings, position = effects.findings, effects.reported[-1]
    if not (missing := findings.missing_values):
        return
    people, contrasts = counted(missing.incomplete, "person", "people"), list(effects.contrasts())
    text = f"The complete are weighted to stand for {people} with missing values."
    if pooling := missing.pooling:
        text = f"{pooling.imputations} imputations are pooled" + (f", for {people}." if missing.incomplete else ".")
    for estimator, contrast in contrasts[:1]:
        if np.isfinite(alone := complete_case_difference(effects, estimator, contrast)[position]):
            own = effects.difference(effects.risks, estimator, contrast)[position]
            text += f" By {estimator.title}, {effects.phrase(contrast, position)} is {effects.show(own)}, and in the "
            text += f"complete alone {effects.show(alone)}."
    yield note("missing_values", text)
    if not pooling:
        if effects.analysis.uses_influence:
            text = "Limits from the influence function take the weights for completeness as known, which widens them."
            yield note("known_weights", f"{text} Resampling does not.")
        return
    most = np.nanmax([0, *(missing_information(pooling, *each, {})[position] for each in contrasts)])
    if (noise := np.sqrt(most / pooling.imputations)) > _NOISY:
        wanted = min(10 * int(np.ceil(PER_MISSING_INFORMATION * most / 10)), MAX_IMPUTATIONS)
        text = (
            f"About {most:.0%} of the information is missing, so another {pooling.imputations} imputations would move "
            f"the effect by about {noise:.1f} standard errors. Use {wanted}"
        )
        remedies = [Remedy(f"Use {wanted} imputations", "data.imputations", wanted)] if pooling.rounds else []
        yield warning("few_imputations", text, *remedies, ".")
