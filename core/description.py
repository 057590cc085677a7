"""Summarizing a study into its findings."""

import numpy as np

from core.analysis import Analysis
from core.arrays import Floats
from core.cohort import Cohort
from core.expressions.syntax import quote_name
from core.findings import Characteristic, Findings, ModelFit, Weights
from core.models.fitting import HAZARD_MODELS
from core.study import Study


def find(study: Study, analysis: Analysis) -> Findings:
    cohort, person_time = study.cohort, study.person_time
    formulas = " ".join([*analysis.models.covariates, *study.prepared.models.formulas.values()])
    baseline = [
        row for name in study.covariates for row in _characteristics(cohort, name, f"C({quote_name(name)})" in formulas)
    ]
    return Findings(
        arms=list(cohort.arms),
        arm_titles=list(cohort.arm_titles),
        arm_sizes=np.bincount(cohort.arm).tolist(),
        rows_in_file=cohort.rows_in_file,
        exclusions=list(cohort.exclusions),
        has_delayed_entry=cohort.late_entrants > 0,
        grid=study.grid,
        numbers_at_risk=person_time.at_risk().tolist(),
        numbers_leaving=person_time.exits.tolist(),
        observed_intervals=person_time.observed_intervals(),
        covariates=list(study.covariates),
        baseline=baseline,
        models=_model_fits(study, analysis),
        weights=_weights(study),
        estimands={estimator.name: list(estimands) for estimator, estimands in study.estimands.items()},
        data_notices=list(dict.fromkeys(cohort.notices)),
        notices=[notice for notice in study.notices if notice not in cohort.notices],
    )


def _characteristics(cohort: Cohort, name: str, as_categories: bool) -> list[Characteristic]:
    column = cohort.table.columns[name]
    by_arm = [column.values[cohort.arm == arm] for arm in range(len(cohort.arms))]
    levels = np.unique(column.values)
    if not (as_categories or column.is_factor or len(levels) <= 2):
        return [Characteristic(name=name, level=None, values=[*map(_summary, by_arm)])]
    counts = np.array([np.bincount(np.searchsorted(levels, values), minlength=len(levels)) for values in by_arm])
    return [
        Characteristic(name=name, level=column.label_of(level), values=counts[:, [index]].tolist())
        for index, level in enumerate(levels.tolist())
    ]


def _summary(values: Floats) -> list[float]:
    with np.errstate(invalid="ignore", over="ignore"):
        spread = values.std(ddof=1) if len(values) > 1 else np.nan
        return [float(each) for each in (values.mean(), spread, *np.quantile(values, [0.25, 0.5, 0.75]))]


def _model_fits(study: Study, analysis: Analysis) -> dict[str, ModelFit]:
    models, fits = study.prepared.models, {}
    for name, formula in models.formulas.items():
        hazard = models.hazards[HAZARD_MODELS[name]] if name in HAZARD_MODELS else None
        if model := hazard or models.treatment:
            fits[str(name)] = ModelFit(
                formula=formula,
                is_default=not getattr(analysis.models, name).strip(),
                rows=hazard.rows if hazard else len(study.cohort),
                outcomes=len(study.person_time.ends_in(HAZARD_MODELS[name])) if hazard else None,
                coefficients=model.solver.rank,
                converged=model.solver.converged,
                separated=model.solver.separated,
            )
    return fits


def _weights(study: Study) -> list[Weights]:
    model, arm = study.prepared.models.treatment, study.cohort.arm
    if model is None or not model.solver.converged:
        return []
    weights = model.full_data_weights()
    by_arm = (weights[arm == index] * (arm == index).mean() for index in range(len(study.cohort.arms)))
    return [
        Weights(mean=own.mean(), smallest=own.min(), largest=own.max(), effective_size=own.sum() ** 2 / (own @ own))
        for own in by_arm
    ]
