"""What the user must be told about a model's fit to the full data."""

import numpy as np

from core.common.arrays import Floats
from core.common.messages import Notice, listed, note, warning
from core.models.regression.cox import CoxModel
from core.models.regression.hazard import HazardModel
from core.models.regression.outcome import OutcomeModel
from core.models.regression.person_period import PersonPeriodModel
from core.models.regression.treatment import TreatmentModel
from core.spec.expressions.formula import TIME

Model = HazardModel | TreatmentModel | OutcomeModel | CoxModel | PersonPeriodModel
_OUTCOMES = {
    "event": "events",
    "competing": "competing events",
    "censoring": "censorings",
    "dropout": "censorings",
    "treatment": "people in the smallest arm",
    "outcome": "outcomes",
}
_FEWEST_PER_COEFFICIENT = 5


def outcomes_of(name: str) -> str:
    return _OUTCOMES.get(name.removeprefix("Cox "), "rows with its rarest value")


def diagnose(name: str, model: Model, is_default: bool) -> list[Notice]:
    solver, design, notices = model.solver, model.design, []

    def terms_along(directions: Floats) -> str:
        directions = np.pad(directions, ((0, 0), (int(isinstance(model, CoxModel)), 0)))  # which has no intercept
        return listed(design.terms_along(directions.reshape(-1, len(design.reach))))

    # A default formula's arm:time repeats the slope of its spline by design.
    redundant = [term for term in design.redundant if not (is_default and term.endswith(f":{TIME}"))]
    if redundant:
        text = f"In the {name} model, columns of {listed(redundant)} repeat earlier terms and were dropped."
        notices.append(note("redundant_term", text))
    if len(solver.unidentified):
        terms = terms_along(solver.unidentified)
        if name in ("treatment", "censoring") or (
            isinstance(model, HazardModel | OutcomeModel) and model.predicts_everywhere()
        ):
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
        kind, chance = ("events", "risk") if name == "outcome" else (outcomes_of(name), "hazard")
        kind, chance = ("rows with some value", "chance") if name.startswith("covariate") else (kind, chance)
        meaning = (
            "some people had no chance of another treatment, so their effect cannot be learned from these data. "
            "Leave them out with the row filter, or use fewer terms"
            if name == "treatment"
            else f"some group has no {kind}, or only {kind}, so its {chance} is taken as 0 or 1. "
            "For a small group this matters little; to avoid it, merge rare levels or leave the term out"
        )
        if name in ("censoring", "dropout"):
            meaning = (
                "some group is never censored, which is harmless, or always. In that case no one stands for it, and "
                "weighting is biased unless the group is small"
            )
        text = f"Separation in the {name} model, in {terms_along(solver.last_step)}: {meaning}."
        notices.append(warning("separation", text))
    return notices + _warn_of_few_outcomes(name, model)


def _warn_of_few_outcomes(name: str, model: Model) -> list[Notice]:
    """Censoring is only predicted where it was fitted, so its model may be thin."""
    coefficients = len(model.design.reach) - isinstance(model, CoxModel)
    is_thin = model.design.profile.any() and model.outcomes < _FEWEST_PER_COEFFICIENT * coefficients
    if name in ("censoring", "dropout") or not (is_thin or (isinstance(model, HazardModel) and model.has_few_outcomes)):
        return []
    text = (
        f"The {name} model has {coefficients} coefficients, and the number of {outcomes_of(name)} is only "
        f"{model.outcomes}. Its predictions and their limits are unstable, and under separation may be arbitrary. "
        "Use fewer terms."
    )
    return [warning("few_events", text)]
