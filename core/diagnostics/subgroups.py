"""Every model is fitted again within each subgroup, and after trimming, so each such part is checked on its own."""

from collections.abc import Iterator, Mapping

import numpy as np

from core.cohort.histories import Status
from core.cohort.subgroups import in_subgroup
from core.common import Flags, Notice, listed, warning
from core.common.arrays import effective_size
from core.diagnostics.balance import balance
from core.diagnostics.distributions import ArmComparison
from core.diagnostics.positivity import check_positivity, check_scores
from core.diagnostics.records import BEYOND_CHANCE, IMBALANCE
from core.estimators.catalogue import ESTIMATORS
from core.estimators.sample import WeightedSample
from core.estimators.study import EstimatedStudy
from core.estimators.weights.treatment import treatment_weights
from core.models.model import OUTCOMES
from core.spec.analysis import Analysis

_FEWEST_PER_COEFFICIENT = 3
_LEFT_BY_WEIGHTING = 2.5  # standard errors of a difference in a trial of the subgroup's size


def check_trimmed(study: EstimatedStudy, retained: Flags) -> Iterator[Notice]:
    if not retained.all() and (problem := _too_few(study, retained)):
        yield warning("few_events", f"Trimming leaves {problem}. Widen the range, or use fewer terms.")


def check_subgroup(
    study: EstimatedStudy, analysis: Analysis, index: int, sample: WeightedSample, covariates: Mapping[str, bool]
) -> Iterator[Notice]:
    """`sample` holds its people alone."""
    cohort, retained = study.cohort, sample.weights[0] > 0
    name = f"subgroup '{study.subgroups.levels[index]}' of {analysis.estimate.subgroups}"
    sizes, titles = (study.adherence.members & retained).sum(axis=1), [*study.specification.rules, *cohort.arm_titles]
    if not sizes.all():
        problem = f"has no one in the arm '{titles[sizes.argmin()]}', so it has no effect of it"
        yield warning("thin_subgroup", f"The {name} {problem}. Merge levels.")
        return
    if problem := _too_few(study, retained):
        yield warning("thin_subgroup", f"The {name} has {problem}. Merge levels, or use fewer terms.")
    if empty := _empty_only_here(study, index):
        text = f"In the {name}, {listed(empty)} cannot give every estimate: no one there has some combination of values"
        yield warning("thin_subgroup", f"{text}, or is followed for long enough. Merge levels, or use fewer terms.")
    if study.kind.has_strategies:
        return
    gaps = check_positivity(cohort, analysis, covariates, retained)
    for notice in gaps or (check_scores(sample, analysis) if "treatment" in study.models else []):
        yield warning("thin_subgroup", f"In the {name}: ", *notice.parts, **notice.facts)
    if any(each.weighs for each in study.implementations.values()):
        weights = (sample.weights * treatment_weights(sample))[0]
        errors = BEYOND_CHANCE if analysis.treatment.was_randomized else _LEFT_BY_WEIGHTING
        worth = np.array([effective_size(sample.weights[0, own]) for own in study.adherence.members])
        worth /= cohort.design.crowding(cohort.arm)
        bounds = np.maximum(IMBALANCE, errors * np.sqrt(1 / worth[1:] + 1 / worth[0]))
        rows = list(balance(cohort, covariates, weights, retained)) if np.isfinite(weights).all() else []
        names = list(dict.fromkeys(row.name for row in rows if (np.abs(row.after) > bounds).any()))
        if names := names + (ArmComparison(cohort, covariates, weights, retained).unlike() if rows else []):
            text = f"In the {name}, the arms still differ in {listed(names, 5)} after weighting, which can pass for an"
            yield warning("thin_subgroup", f"{text} effect of its own. Enrich the treatment model, or merge levels.")


def _too_few(study: EstimatedStudy, among: Flags) -> str:
    cohort, person_time = study.cohort, study.person_time
    counts = {
        name: int(among[person_time.ends_in(status)].sum())
        for name, status in (("event", Status.EVENT), ("competing", Status.COMPETING))
    }
    counts["outcome"] = counts["event"] if cohort.outcome_type.is_risk else int(np.count_nonzero(cohort.time[among]))
    if not study.kind.has_strategies:
        counts["treatment"] = int(np.bincount(cohort.arm[among], minlength=len(cohort.arms)).min())
    for name, model in study.models.items():
        count, size = counts.get(model.request.role, np.inf), model.summary().coefficients
        if count < _FEWEST_PER_COEFFICIENT * size and not model.summary().learning:
            outcomes = f"{count} {OUTCOMES[model.request.role]}"
            return f"only {outcomes} for the {size} coefficients of the {name} model, so its estimates are unstable"
    return ""


def _empty_only_here(study: EstimatedStudy, index: int) -> list[str]:
    gaps = {key: np.isnan(risks) for key, risks in study.risks.items()}
    keys = (key for key in gaps if key[0] in ESTIMATORS)
    names = (key[0] for key in keys if (gaps[in_subgroup(key[0], index), *key[1:]] > gaps[key]).any())
    return [ESTIMATORS[name].title for name in dict.fromkeys(names)]
