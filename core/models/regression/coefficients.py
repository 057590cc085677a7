"""Each model's coefficients on the columns as its formula writes them, with their standard errors."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from core.diagnostics.records import Coefficient
from core.models.regression.cox import CoxModel
from core.models.regression.diagnosis import Model
from core.models.regression.outcome import OutcomeModel
from core.models.regression.person_period import PersonPeriodModel
from core.models.regression.terms import DesignColumn
from core.models.regression.treatment import TreatmentModel

_DRIFTING = 0.05  # of a log-odds, per standard deviation of the column, in the last step


def coefficients_of(model: Model, arms: Sequence[str]) -> list[Coefficient]:
    design, solver, labels = model.design, model.solver, _labels(model.design.written)
    to_written, to_terms = design.to_written, design.to_terms
    if isinstance(model, CoxModel):
        to_written, to_terms, labels = to_written[1:, 1:], to_terms[1:, 1:], labels[1:]
    if isinstance(model, PersonPeriodModel):
        arms = model.response.titles
    if isinstance(model, TreatmentModel | PersonPeriodModel) and len(arms) > 2:
        to_written, to_terms = (np.asarray(np.kron(np.eye(len(arms) - 1), each)) for each in (to_written, to_terms))
        labels = [f"{label}, for {arm}" for arm in arms[1:] for label in labels]
    estimates = to_written @ solver.coefficients[0] * (1 if solver.converged else np.nan)
    errors = np.sqrt(np.abs(np.vecdot(to_written @ solver.covariance(), to_written)))
    if isinstance(model, OutcomeModel | PersonPeriodModel):
        estimates, errors = model.scale * estimates, model.scale * np.sqrt(model.dispersion()) * errors
        estimates[0] += model.centre
    if solver.separated:
        # The intercept has no spread, so its own step is looked at.
        is_constant = np.abs(to_terms).sum(axis=1, keepdims=True) == 0
        drift = np.where(is_constant, to_written, to_terms) @ solver.last_step[0]
        is_infinite = np.abs(drift) > _DRIFTING * np.where(is_constant[:, 0], 1, np.abs(drift).max(initial=0))
        estimates, errors = (
            np.where(is_infinite, np.copysign(np.inf, drift), estimates),
            np.where(is_infinite, np.nan, errors),
        )
    loadings = np.abs(solver.unidentified @ to_written.T) / np.linalg.norm(to_written, axis=1)
    estimates[(loadings > 1e-6).any(axis=0)] = np.nan
    errors[np.isnan(estimates)] = np.nan
    return [
        Coefficient(term=label, estimate=estimate, error=error)
        for label, estimate, error in zip(labels, estimates.tolist(), errors.tolist(), strict=True)
    ]


def _labels(columns: Sequence[DesignColumn]) -> list[str]:
    """With their levels, and numbered where a spline or a polynomial has several."""
    names = []
    for column in columns:
        levels = ", ".join(piece.level for piece in column.pieces if piece.level)
        term = re.sub(r",\s*knots\s*=\s*\[[^]]*\]", "", column.term).replace("the intercept", "intercept")
        names.append(
            f"{term} = {levels}" if levels and len(column.pieces) == 1 else term + f" ({levels})" * bool(levels)
        )
    totals, seen = Counter(names), Counter[str]()
    labels = []
    for name in names:
        seen[name] += 1
        labels.append(name + f", part {seen[name]}" * (totals[name] > 1))
    return labels
