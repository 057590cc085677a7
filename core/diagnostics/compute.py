"""All the diagnostics of a study."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from core.cohort.cohort import Cohort
from core.common import CancelCheck, InputError, Notice, listed, warning
from core.common.arrays import weighted_variance
from core.diagnostics.balance import balance, compare_dropped, propensity
from core.diagnostics.distributions import ArmComparison
from core.diagnostics.form_check import refit_with_lacking_terms, terms_left_out
from core.diagnostics.lookalikes import check_covariates
from core.diagnostics.positivity import check_positivity, check_scores
from core.diagnostics.records import Diagnostics, Dropped, Fitted
from core.diagnostics.strategies import balance_of_followers, check_adherence_positivity
from core.diagnostics.subgroups import check_trimmed
from core.diagnostics.time_varying import diagnose_over_time
from core.diagnostics.weights import weights_over_time
from core.estimators.catalogue import estimators_for, implementations
from core.estimators.estimator import EVENT_MODELS, TOTALS
from core.estimators.methods.crude import crude
from core.estimators.sample import WeightedSample
from core.estimators.study import EstimatedStudy
from core.estimators.weights.treatment import stabilized_treatment_weights, treatment_weights, untruncated_weights
from core.models.fitted import with_treatment_model
from core.models.model import Coefficient, Model
from core.spec.analysis import Analysis

_MOST_TIMES = 25


def diagnose_study(
    study: EstimatedStudy,
    analysis: Analysis,
    covariates: Mapping[str, bool],
    check_cancelled: CancelCheck,
    checks_form: bool,
) -> tuple[Diagnostics, list[Notice]]:
    """With all the notices about the models. `covariates` says of each whether its numbers are categories."""
    cohort, sample = study.cohort, WeightedSample.whole(study, check_cancelled)
    with suppress(InputError):  # in a treatment model that no estimator needs; the hazard ratios say so
        sample = WeightedSample.whole(with_treatment_model(study, analysis, [], check_cancelled), check_cancelled)
    count, retained = min(study.grid.intervals, _MOST_TIMES), sample.weights[0] > 0
    intervals = sorted({0, *(np.arange(1, count + 1) * study.grid.intervals // count - 1).tolist()})
    notices = [*check_covariates(cohort, analysis, covariates), *check_trimmed(study, retained), *terms_left_out(study)]
    of_models = [notice for notice in study.notices if notice not in cohort.notices]
    parts: dict[str, Any] = {
        "balance": [],
        "propensity": [],
        "truncated": [0] * study.arms,
        "fitted": [],
        "weights": [],
    }
    if study.kind.has_strategies:
        notices += check_adherence_positivity(sample)
        weighs = any(own.weighs for own in study.implementations.values())
        parts["balanced_in"], parts["balance"] = balance_of_followers(sample, covariates, notices if weighs else [])
    else:
        gaps = check_positivity(cohort, analysis, covariates, retained)
        notices += gaps or (check_scores(sample, analysis) if _has_scores(sample) else [])
        parts |= _of_the_treatment(
            sample, covariates, notices if any(own.weighs for own in study.implementations.values()) else []
        )
    if (has_scores := _has_scores(sample)) or study.kind.has_strategies:
        used = {name for each in study.implementations.values() if each.weighs for name in each.models}
        parts["weights"] = list(weights_over_time(sample, intervals, used & study.models.keys()))
    # Separation does no harm where it is only among people whom the effect is not about.
    if has_scores and not ((sample.propensity_scores.min(axis=1) < 1e-7) & (sample.target > 1e-5)).any():
        of_models = [each for each in of_models if (each.name, each.facts.get("model")) != ("separation", "treatment")]
    if study.kind.is_time_varying:
        parts |= diagnose_over_time(study, sample, notices)
    elif study.kind.has_follow_up:
        parts["fitted"] = list(_fitted(study, sample))
    diagnostics = Diagnostics(
        intervals=intervals,
        trimmed=np.bincount(cohort.arm[~retained], minlength=study.arms).tolist(),
        coefficients={name: _coefficients(model, cohort) for name, model in study.models.items()},
        patterns=list(cohort.patterns),
        missing=cohort.missing,
        dropped=describe_dropped(cohort, analysis, covariates),
        outcome_spread=_spread(study),
        refit=refit_with_lacking_terms(study, analysis, check_cancelled) if checks_form else None,
        **parts,
    )
    return diagnostics, notices + of_models


def describe_dropped(cohort: Cohort, analysis: Analysis, covariates: Mapping[str, bool]) -> list[Dropped]:
    outcome = {name: name == analysis.outcome.status for name in (analysis.outcome.status, analysis.outcome.value)}
    outcome = {name: each for name, each in outcome.items() if name and name not in cohort.time_varying_columns}
    return list(compare_dropped(cohort, {analysis.treatment.column: True, **covariates, **outcome}))


def _coefficients(model: Model[Any], cohort: Cohort) -> list[Coefficient]:
    """A model's own standard errors hold only for independent people of equal weight."""
    return [
        own if cohort.design.is_simple else own.model_copy(update={"error": np.nan}) for own in model.coefficients()
    ]


def _has_scores(sample: WeightedSample) -> bool:
    """Whether a treatment at baseline has a model that gives everyone a weight."""
    has_model = "treatment" in sample.study.models.keys() - sample.study.kind.over_time
    return has_model and bool(np.isfinite(stabilized_treatment_weights(sample)).all())


def _of_the_treatment(sample: WeightedSample, covariates: Mapping[str, bool], notices: list[Notice]) -> dict[str, Any]:
    cohort = sample.study.cohort
    if not _has_scores(sample):
        return {"balance": list(balance(cohort, covariates, np.full(len(cohort), np.nan)))}
    weights = sample.weights[0] * stabilized_treatment_weights(sample)
    is_cut = ((sample.weights > 0) & (treatment_weights(sample) != untruncated_weights(sample)))[0]
    has_covariates = sample.study.models["treatment"].profile.any()
    comparison = ArmComparison(cohort, covariates, weights)
    if unlike := comparison.unlike():
        text = f"After weighting, the arms still differ in {listed(unlike, 4)}, whatever their means. "
        notices.append(warning("unlike_distributions", text + "Give the treatment model curves or products of these."))
    return {
        "balance": list(balance(cohort, covariates, weights)),
        "distributions": comparison.distributions,
        "products": comparison.worst_products(),
        # Trimming is chosen from the scores before it.
        "propensity": list(propensity(cohort, sample.untrimmed_scores[0], weights)) if has_covariates else [],
        "truncated": np.bincount(cohort.arm[is_cut], minlength=sample.study.arms).tolist(),
    }


def _fitted(study: EstimatedStudy, sample: WeightedSample) -> Iterator[Fitted]:
    """Each arm's people, standardized under their own arm, beside their Aalen–Johansen estimate."""
    causes = list(zip(EVENT_MODELS, TOTALS, strict=True))[: 1 + study.person_time.has_competing_events]
    able = implementations(estimators_for(study.kind), study.kind)
    able = {each: own for each, own in able.items() if each.is_plug_in and study.asked.issuperset(own.models)}
    observed = crude(WeightedSample(study, sample.retained, sample.check_cancelled)) if able else {}
    for (estimator, implementation), (arm, members) in product(able.items(), enumerate(study.adherence.members)):
        modelled = implementation.compute(sample.aimed_at(sample.weights * members))
        for cause, estimand in causes:
            curves = {"modelled": modelled[estimand, (arm,)], "observed": observed[estimand, (arm,)]}
            values = {key: [0.0, *curve.reshape(-1, curve.shape[-1])[0].tolist()] for key, curve in curves.items()}
            yield Fitted.model_validate({"estimator": estimator.name, "cause": cause, "arm": arm, **values})


def _spread(study: EstimatedStudy) -> float | None:
    values, arm = study.cohort.values, study.cohort.arm
    if values is None or study.cohort.outcome_type.is_risk:
        return None
    is_seen = ~np.isnan(values)
    values, arm, weights = values[is_seen], arm[is_seen], study.cohort.case_weights.values[0, is_seen]
    means = np.bincount(arm, weights * values) / np.bincount(arm, weights)
    return float(np.sqrt(weighted_variance(values - means[arm], weights, len(means))))
