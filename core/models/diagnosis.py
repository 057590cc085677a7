"""What the user must be told about a model's fit to the full data."""

from core.arrays import Floats
from core.expressions.formula import TIME
from core.messages import Notice, listed, note, warning
from core.models.hazard import HazardModel
from core.models.specification import ModelName
from core.models.treatment import TreatmentModel

_OUTCOMES = {"event": "events", "competing": "competing events", "censoring": "censorings"}


def diagnose(name: ModelName, model: HazardModel | TreatmentModel, is_default: bool) -> list[Notice]:
    solver, design, notices = model.solver, model.design, []

    def terms_along(directions: Floats) -> str:
        return listed(design.terms_along(directions.reshape(-1, len(design.reach))))

    # A default formula's arm:time repeats the slope of its spline by design.
    redundant = [term for term in design.redundant if not (is_default and term.endswith(f":{TIME}"))]
    if redundant:
        text = f"In the {name} model, columns of {listed(redundant)} repeat earlier terms and were dropped."
        notices.append(note("redundant_term", text))
    if len(solver.unidentified):
        terms = terms_along(solver.unidentified)
        if isinstance(model, TreatmentModel) or not model.is_counterfactual or model.predicts_everywhere():
            notices.append(
                note("redundant_term", f"In the {name} model, {terms} overlap; the repeated part was dropped.")
            )
        else:
            text = (
                f"The {name} model cannot be estimated for some combinations of {terms}, since no one at risk has "
                "them. Estimates that need those hazards are left empty. Merge levels, or remove a term."
            )
            notices.append(warning("empty_cell", text))
    if not solver.converged:
        text = (
            f"The {name} model did not converge: {terms_along(solver.last_step)} kept changing. "
            "Estimates that need it are left empty. Simplify or remove that term."
        )
        notices.append(warning("no_convergence", text))
    if solver.separated:
        meaning = (
            "some people had no chance of another treatment, so their effect cannot be learned from these data. "
            "Leave them out with the row filter, or use fewer terms"
            if name == "treatment"
            else f"some group has no {_OUTCOMES[name]}, or only {_OUTCOMES[name]}, so its hazard is taken as 0 or 1. "
            "For a small group this matters little; to avoid it, merge rare levels or leave the term out"
        )
        text = f"Separation in the {name} model, in {terms_along(solver.last_step)}: {meaning}."
        notices.append(warning("separation", text))
    return notices


def warn_of_few_outcomes(name: ModelName, model: HazardModel, outcomes: int) -> list[Notice]:
    coefficients = len(model.design.reach)
    if not model.has_few_outcomes:
        return []
    text = (
        f"The {name} model has {coefficients} coefficients, and the number of {_OUTCOMES[name]} is only {outcomes}. "
        "Its predictions and their limits are unstable, and under separation may be arbitrary. Use fewer terms."
    )
    return [warning("few_events", text)]
