"""Describing the matching, the strata of the score, the instrument and the modifier, with their warnings."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import Floats, Notice, counted, note, quoted, share, warning
from core.common.arrays import quantiles, solve_each
from core.diagnostics.balance import compare_dropped
from core.diagnostics.familiar_records import Familiar, Instrument, Matching, Modifier, ScoreStratum
from core.diagnostics.records import BEYOND_CHANCE
from core.estimators.sample import WeightedSample
from core.estimators.study import EstimatedStudy
from core.estimators.weights.strata import score_strata
from core.estimators.weights.treatment import treatment_weights
from core.models.columns import adjusting_formula, modifier_levels
from core.models.pairs import Pairs
from core.person_time.exact_times import RiskSets
from core.spec.analysis import Analysis
from core.spec.estimands import is_a_part
from core.stratified.counting import stratify

WEAK = 10  # an F below this is the usual mark of a weak instrument (Staiger and Stock 1997)
_MANY_UNMATCHED, _MANY_TIED, _SURE = 0.1, 0.05, 0.001


def describe_familiar(
    sample: WeightedSample,
    study: EstimatedStudy,
    analysis: Analysis,
    covariates: Mapping[str, bool],
    notices: list[Notice],
) -> Familiar:
    settings = analysis.estimate
    notices += (
        [*_left_unadjusted(study, analysis), *_informative_censoring(study)] if study.adjusting is not None else ()
    )
    return Familiar(
        matching=_matching(study, study.pairs, covariates, notices) if study.pairs else None,
        score_strata=list(_score_strata(sample)) if settings.balance == "strata" else [],
        uses_propensity=study.specification.uses_propensity,
        instrument=_instrument(sample, analysis, notices) if study.assignment else None,
        modifier=_modifier(study, settings.modifier) if settings.modifier else None,
        adjusting=adjusting_formula(study.specification).text if study.adjusting is not None else "",
        stratified=stratify(study, settings.strata, notices) if settings.strata else None,
        parts=Counter(key[0] for key in study.risks if is_a_part(key)),
    )


def name_the_unmatched(study: EstimatedStudy) -> Iterator[Notice]:
    if study.pairs and (is_alone := ~study.pairs.is_matched & (study.cohort.arm == 1)).any():
        yield note("unmatched_rows", f"The treated without a partner are in {study.cohort.table.name_rows(is_alone)}.")


def _matching(study: EstimatedStudy, pairs: Pairs, covariates: Mapping[str, bool], notices: list[Notice]) -> Matching:
    cohort, is_treated = study.cohort, study.cohort.arm == 1
    matched, alone = (
        cohort.table.take(np.flatnonzero(is_treated & own)) for own in (pairs.is_matched, ~pairs.is_matched)
    )
    if len(alone) > _MANY_UNMATCHED * is_treated.sum():
        text = (
            f"{counted(len(alone), 'treated person has', 'treated people have')} no partner: "
            f"{len(alone) / is_treated.sum():.0%} of them. The effect is in the matched, and may not be that in "
            "all the treated. Weights keep everyone."
        )
        notices.append(warning("many_unmatched", text))
    if pairs.tied > _MANY_TIED * len(matched):
        text = f"In {counted(pairs.tied, 'pair')}, people had equal scores, and the earlier row was taken."
        outcomes = (
            [cohort.time, *(cohort.status == own for own in Status)] if cohort.values is None else [cohort.values]
        )
        if any(_follows_the_rows(np.nan_to_num(own[cohort.arm == arm])) for own in outcomes for arm in (0, 1)):
            text += " The rows seem sorted by the outcome, which then biases the pairs. Shuffle them, or use weights."
            notices.append(warning("sorted_rows", text))
        else:
            notices.append(note("tied_scores", text))
    return Matching(
        pairs=len(matched),
        unmatched=(int((~is_treated).sum()) - len(matched), len(alone)),
        width=pairs.width,
        compared=list(compare_dropped(replace(cohort, table=matched, dropped=alone), covariates)),
    )


def _follows_the_rows(values: Floats) -> bool:
    return bool(abs(np.corrcoef(np.arange(len(values)), values)[0, 1]) * np.sqrt(len(values)) > BEYOND_CHANCE)


def _score_strata(sample: WeightedSample) -> Iterator[ScoreStratum]:
    is_kept, strata = sample.weights[0] > 0, score_strata(sample)[0]
    for stratum in np.unique(strata[is_kept]):
        scores = sample.propensity_scores[0, 1, members := is_kept & (strata == stratum)]
        people = np.bincount(sample.study.cohort.arm[members], minlength=2).tolist()
        yield ScoreStratum(lowest=scores.min(), highest=scores.max(), people=people)


def _instrument(sample: WeightedSample, analysis: Analysis, notices: list[Notice]) -> Instrument:
    cohort, assigned = sample.study.cohort, sample.study.assignment
    assert assigned
    weights = sample.weights[0] * treatment_weights(WeightedSample.whole(assigned, sample.check_cancelled))[0]
    level = assigned.cohort.arm
    weights = weights / np.bincount(level, weights)[level]
    treated = np.bincount(level, weights * cohort.arm)
    parts = (2 * level - 1) * weights * (cohort.arm - treated[level])
    compliers, variance = (
        treated[1] - treated[0],
        Sandwich(cohort.design, np.arange(len(level))).covariance(parts[None]),
    )
    if (strength := float(compliers**2 / variance[0, 0].round(20))) < WEAK:
        text = (
            f"'{analysis.treatment.instrument}' is a weak instrument: it moves the share treated by only "
            f"{abs(100 * compliers):.2g} points (F = {strength:.2g}, where {WEAK} is the usual least). The effect in "
            "compliers is then unstable, its limits can mislead, and any small bias is magnified. Report the effect of "
            "the instrument itself."
        )
        notices.append(warning("weak_instrument", text))
    return Instrument.model_validate(
        {
            "levels": assigned.cohort.arms,
            "people": np.bincount(2 * level + cohort.arm, minlength=4).reshape(2, 2).tolist(),
            "compliers": compliers,
            "strength": strength,
            "formulas": {name: model.request.formula.text for name, model in assigned.models.items()},
        }
    )


def _modifier(study: EstimatedStudy, name: str) -> Modifier:
    column, levels = study.cohort.table.columns[name], modifier_levels(study.cohort, name)
    shown = (
        [] if levels else quantiles(column.values, [0.25, 0.5, 0.75], study.cohort.case_weights.frequencies).tolist()
    )
    return Modifier(levels=[*map(column.label_of, levels)], quartiles=shown)


def _left_unadjusted(study: EstimatedStudy, analysis: Analysis) -> Iterator[Notice]:
    listed, written = study.specification.covariates.columns, study.specification.written
    named = {name for model in ("event", "treatment") if model in written for name in written[model].columns}
    lacking = [name for name in study.covariates if name in named and name not in listed]
    if (lacking or not listed) and not analysis.treatment.was_randomized:
        text = "Pseudo-values take the list of covariates, not the written formulas, so they are not adjusted for "
        yield warning(
            "unadjusted_pseudo_values", f"{text}{quoted(lacking) if lacking else 'anything'}. Add covariates."
        )


def _informative_censoring(study: EstimatedStudy) -> Iterator[Notice]:
    """A score test of whether the arm or the covariates go with being censored before the horizon."""
    from scipy.special import chdtrc

    assert study.adjusting is not None
    own, weights = study.exact_times, study.cohort.case_weights.values[0, study.exact_times.people]
    is_censored = (own.status == Status.CENSORED) & (own.until < own.grid.intervals - 1e-6)
    if not is_censored.any():
        return
    sets = RiskSets(own, np.unique(own.until[is_censored]))
    residuals = is_censored - sets.spread(share(sets.leaving(weights * is_censored), sets.gather(weights)))
    columns = np.vstack([own.arm == np.arange(1, study.arms)[:, None], study.adjusting[:, own.people]])
    parts = (columns - np.average(columns, 1, weights)[:, None]) * weights * residuals
    score, covariance = parts.sum(axis=1), Sandwich(study.cohort.design, own.people).covariance(parts)
    if chdtrc(len(score), score @ solve_each(covariance[None], score[None, :, None])[0, :, 0]) < _SURE:
        text = (
            "Pseudo-values need censoring that depends on neither the arm nor the covariates, and here it does "
            f"(p < {_SURE:g}). They may be biased. Prefer the g-formula or weighting, which allow for that."
        )
        yield warning("informative_censoring", text)
