"""All the diagnostics of a study."""

from collections.abc import Iterator, Mapping

import numpy as np

from core.cohort.histories import Status, is_binary
from core.common.arrays import Floats
from core.common.messages import InputError, Notice, warning
from core.common.progress import CancelCheck
from core.diagnostics.balance import balance, compare_dropped, propensity
from core.diagnostics.lookalikes import check_covariates
from core.diagnostics.positivity import check_positivity
from core.diagnostics.records import Diagnostics, Fitted
from core.diagnostics.subgroups import check_trimmed
from core.diagnostics.time_varying import (
    check_adherence_positivity,
    departures,
    natural_course,
    row_weights_over_time,
    simulation_errors,
)
from core.diagnostics.weights import stabilized_treatment_weights, weights_over_time
from core.estimators.aalen_johansen import crude
from core.estimators.catalogue import ESTIMATORS
from core.estimators.sample import WeightedSample
from core.estimators.study import EstimatedStudy, full_sample
from core.models.regression.coefficients import coefficients_of
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand

_MOST_TIMES = 25
_TREATMENT_SEPARATION = "Separation in the treatment model"
_WEIGHTED = {Status.CENSORED: "censoring", Status.COMPETING: "competing"}


def diagnose_study(
    study: EstimatedStudy, analysis: Analysis, covariates: Mapping[str, bool], check_cancelled: CancelCheck
) -> tuple[Diagnostics, list[Notice]]:
    """With all the notices about the models. `covariates` says of each whether its numbers are categories."""
    cohort, models, arms = study.cohort, study.prepared.models, study.following.arms
    try:
        sample = full_sample(study, analysis, [], check_cancelled)
    except InputError:  # in a treatment model that no estimator needs; the hazard ratios say so
        sample = WeightedSample(study.prepared, np.ones((1, len(cohort))), check_cancelled)
    treatment, retained = sample.prepared.models.treatment, sample.weights[0] > 0
    weights = stabilized_treatment_weights(sample) if treatment else np.full(len(cohort), np.nan)
    has_weights = bool(np.isfinite(weights).all())
    count = min(study.grid.intervals, _MOST_TIMES)
    intervals = sorted({0, *(np.arange(1, count + 1) * study.grid.intervals // count - 1).tolist()})
    implementations = [estimator.implementations[study.setting] for estimator in study.estimands]
    used = {name for way in implementations if "treatment" in way.models for name in way.models}
    modelled = [status for status, name in _WEIGHTED.items() if name in used and status in models.hazards]
    has_scores = treatment is not None and has_weights and treatment.design.profile.any()
    is_cut = retained & (sample.treatment_weights != sample.untruncated_weights)[0] if has_weights else retained * False
    outcome = {
        name: name == analysis.outcome.status for name in (analysis.outcome.status, analysis.outcome.value) if name
    }
    outcome = {name: each for name, each in outcome.items() if name not in cohort.time_varying_columns}
    is_sustained = study.setting == "sustained"
    if study.periods:
        over_time = row_weights_over_time(sample, intervals)
    else:
        over_time = weights_over_time(sample, weights, modelled, intervals)
    diagnostics = Diagnostics(
        balance=[] if is_sustained else list(balance(cohort, covariates, weights)),
        # Trimming is chosen from the scores before it.
        propensity=list(propensity(cohort, _untrimmed_scores(sample), weights)) if has_scores else [],
        intervals=intervals,
        weights=list(over_time) if has_weights or is_sustained else [],
        trimmed=np.bincount(cohort.arm[~retained], minlength=arms).tolist(),
        truncated=np.bincount(cohort.arm[is_cut], minlength=arms).tolist(),
        coefficients={name: coefficients_of(model, cohort.arm_titles) for name, (model, _) in models.by_name.items()},
        fitted=list(_fitted(study, sample)) if study.setting == "survival" else [],
        missing=cohort.missing,
        dropped=list(compare_dropped(cohort, {analysis.treatment.column: True, **covariates, **outcome})),
        outcome_spread=_spread(study),
    )
    notices = [*check_covariates(cohort, analysis, covariates), *check_trimmed(study, retained)]
    notices += (
        check_adherence_positivity(sample) if is_sustained else check_positivity(cohort, analysis, covariates, retained)
    )
    if study.periods:
        diagnostics = diagnostics.model_copy(update={"departures": departures(sample)})
    if study.periods and ESTIMATORS["gformula"] in study.estimands:
        fitted, means = natural_course(sample)
        simulated = simulation_errors(sample)
        diagnostics = diagnostics.model_copy(update={"fitted": fitted, "means": means, "simulated": simulated})
        notices += _unpredictable(study)
    # Separation does no harm where it is only among people whom the effect is not about.
    is_harmless = has_weights and not ((sample.propensity_scores.min(axis=1) < 1e-7) & (sample.target > 1e-5)).any()
    for notice in study.notices:
        if notice not in cohort.notices and not (is_harmless and notice.text.startswith(_TREATMENT_SEPARATION)):
            notices.append(notice)
    return diagnostics, notices


def _unpredictable(study: EstimatedStudy) -> Iterator[Notice]:
    if any(np.isnan(risks).any() for (name, _, _), risks in study.risks.items() if name == "gformula"):
        text = (
            "Some simulated histories have a combination of values that a model never saw, or for which one of its "
            "terms is no number, so some of the g-formula's risks are left empty. Remove interactions, merge levels, "
            "or choose strategies nearer to practice."
        )
        yield warning("empty_cell", text)


def _untrimmed_scores(sample: WeightedSample) -> Floats:
    model = sample.prepared.models.treatment
    return np.asarray(
        (
            model.propensity_scores(sample.drawn, sample.check_cancelled)
            if model and sample.prepared.settings.trim
            else sample.propensity_scores
        )[0]
    )


def _fitted(study: EstimatedStudy, sample: WeightedSample) -> Iterator[Fitted]:
    """Each arm's people, standardized under their own arm, beside their Aalen–Johansen estimate."""
    causes = {"event": Estimand.TOTAL, "competing": Estimand.TOTAL_COMPETING}
    models = study.prepared.models
    has_hazards = (
        Status.EVENT in models.hazards
        and (Status.COMPETING in models.hazards) == study.person_time.has_competing_events
    )
    names = ["gformula"] * has_hazards + ["cox"] * bool(models.cox)
    observed = crude(WeightedSample(study.prepared, sample.weights, sample.check_cancelled)) if names else {}
    for name in names:
        for arm in range(len(study.cohort.arms)):
            modelled = (
                ESTIMATORS[name]
                .implementations["survival"]
                .compute(sample.aimed_at(sample.weights * (study.cohort.arm == arm)))
            )
            for cause, estimand in list(causes.items())[: 1 + study.person_time.has_competing_events]:
                curves = {"modelled": modelled[estimand, (arm,)], "observed": observed[estimand, (arm,)]}
                values = {key: [0.0, *curve.reshape(-1, curve.shape[-1])[0].tolist()] for key, curve in curves.items()}
                yield Fitted.model_validate({"estimator": name, "cause": cause, "arm": arm, **values})


def _spread(study: EstimatedStudy) -> float | None:
    values, arm = study.cohort.values, study.cohort.arm
    if values is None or is_binary(values):
        return None
    means = np.array([np.nanmean(values[arm == each]) for each in range(len(study.cohort.arms))])
    return float(np.sqrt(np.nansum((values - means[arm]) ** 2) / max(np.isfinite(values).sum() - len(means), 1)))
