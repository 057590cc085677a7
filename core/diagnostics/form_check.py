"""Whether the models lack a bend, a product or a shape in time, and what the estimates would be with it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from core.cohort.layouts.catalogue import outcome_columns
from core.common import CancelCheck, InputError, Notice, Remedy, warning
from core.diagnostics.records import Refit, as_curves
from core.estimators.study import EstimatedStudy, estimate_discretized
from core.models.adaptive.choice import ADAPTIVE, AT_MOST, find_terms, with_chosen_terms
from core.models.model import COX_MODELS
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis import Analysis
from core.spec.specification import Additions, covariate_model, specify_models
from core.spec.study_kinds import MODEL_NAMES

_WIDEST_CURVE = 6  # coefficients


def refit_with_lacking_terms(study: EstimatedStudy, analysis: Analysis, check_cancelled: CancelCheck) -> Refit | None:
    """None unless the data show a term beyond doubt. Whether it matters is judged later, for the chosen question."""
    specification, cohort = study.specification, study.cohort
    if specification.added and not (specification.added.was_limited or specification.written):
        return None  # the adaptive form has just looked, and left nothing out
    regressions = {name for name, model in study.models.items() if not model.summary().learning}
    if not regressions - {"treatment"} and not specification.written and analysis.is_learned:
        return None
    lacking = find_terms(study, analysis, AT_MOST, check_cancelled)
    terms = [each for each in lacking.found if regressions & {*each.models}]
    needy = {name for each in terms if each.is_sure for name in each.models} & regressions - {"dropout"}
    if not needy:
        return None

    def restated(remedy: Remedy) -> tuple[DiscretizedStudy, Analysis]:
        revised, columns = analysis.remedied(remedy).changed("estimate", subgroups=""), cohort.table.columns
        formulas = specify_models(revised, columns, outcome_columns(revised, columns))
        return with_chosen_terms(
            study.as_stage(DiscretizedStudy, specification=formulas), revised, check_cancelled
        ), revised

    with suppress(InputError):  # such as for too many coefficients
        remedy = Remedy("Fit the models to the data", "models.form", "adaptive")
        richer = None if specification.added or specification.written else restated(remedy)
        chosen = richer[0].specification.added.found if richer and richer[0].specification.added else ()
        if richer and needy <= {name for each in chosen for name in each.models}:
            terms = [each for each in chosen if study.models.keys() & each.models]
        else:
            richer = restated(remedy := _written_out(study, analysis, lacking))
        risks = estimate_discretized(*richer, [], check_cancelled).risks
        return Refit(terms=terms, remedy=remedy, curves=as_curves(risks))
    return None


def terms_left_out(study: EstimatedStudy) -> Iterator[Notice]:
    """Those that one side of the confounding shows beyond doubt, and that the other's model has no room for."""
    found = study.specification.added.found if study.specification.added else ()
    for name, other in (
        ("event", "treatment"),
        ("outcome", "treatment"),
        ("treatment", "event"),
        ("treatment", "outcome"),
    ):
        if (
            not (model := study.models.get(name))
            or not (model.request.is_default and model.profile.any())
            or model.summary().learning
        ):
            continue
        if ((fit := model.summary()).outcomes or 0) >= ADAPTIVE * (fit.coefficients + _WIDEST_CURVE):
            continue  # it had room, and no use for the term
        has = {each.words for each in found if name in each.models}
        shown = (each.words for each in found if each.is_sure and each.is_of_covariates and other in each.shown_by)
        if lacking := [words for words in dict.fromkeys(shown) if words not in has]:
            text = (
                f"The {name} model has too few outcomes for terms that the {other} model needs ({'; '.join(lacking)})."
            )
            remedy = (
                "If they matter to it too, estimators that rest on it alone are biased. Prefer a doubly robust one."
            )
            yield warning("terms_left_out", f"{text} {remedy}", model=name)


def _written_out(study: EstimatedStudy, analysis: Analysis, lacking: Additions) -> Remedy:
    keys: dict[str, str] = {name: f"models.{name}" for name in MODEL_NAMES}
    keys |= {covariate_model(name): f"time_varying.{name}" for name in analysis.time_varying}
    formulas = {
        name: model.request.formula.text
        for name, model in study.models.items()
        if name in keys and not model.summary().learning
    }
    changes = [Remedy("", keys[name], lacking.to(name, text)) for name, text in formulas.items() if lacking.of(name)]
    if terms := [term for name in COX_MODELS.values() if name in study.models for term in lacking.of(name)]:
        changes.append(Remedy("", "models.covariates", tuple(dict.fromkeys([*analysis.models.covariates, *terms]))))
    return replace(changes[0], title="Add these terms", more=tuple(changes[1:]))
