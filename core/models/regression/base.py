"""What all the regressions share: a design, its solution for the full data, and the coefficients as written."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from core.common import Floats, Ints
from core.models.model import Coefficient, ModelFit, ModelRequest
from core.models.regression.design import Design
from core.models.regression.newton import Solver
from core.models.regression.terms import DesignColumn

_DRIFTING = 0.05  # of a log-odds, per standard deviation of the column, in the last step


class Regression:
    """A `Model`, once a subclass has set the first five attributes and added `fit`."""

    request: ModelRequest
    design: Design
    solver: Solver
    rows: int
    outcomes: int
    absorbed = 0  # leading columns of the design that have no coefficient
    classes: Sequence[str] = ()  # beyond two, each but the first has coefficients of its own
    centre, scale = 0.0, 1.0
    has_few_outcomes = False  # so few that the likelihood may have no single peak

    @property
    def profile(self) -> Ints:
        return self.design.profile

    def summary(self) -> ModelFit:
        return ModelFit(
            formula=self.request.formula.text,
            is_default=self.request.is_default,
            rows=self.rows,
            outcomes=self.outcomes,
            coefficients=self.solver.rank,
            converged=self.solver.converged,
            separated=self.solver.separated,
        )

    def measure_in_standard_units(self, values: Floats) -> None:
        """The solver's steps and tolerances suit an outcome of about unit size."""
        self.centre = float(values.mean()) if self.design.has_intercept else 0.0
        self.scale = float(np.sqrt(np.mean((values - self.centre) ** 2))) or 1.0

    def predicts_everywhere(self) -> bool:
        """Whether the full data are known to identify every prediction, though not every coefficient."""
        return False

    def dispersion(self) -> float:
        return 1.0

    def coefficients(self) -> list[Coefficient]:
        """On the columns as the formula writes them, with standard errors from the observed information."""
        design, solver, own = self.design, self.solver, slice(self.absorbed, None)
        to_written, to_terms = design.to_written[own, own], design.to_terms[own, own]
        labels = _labels(design.written)[own]
        if others := self.classes[1:] if len(self.classes) > 2 else ():
            to_written, to_terms = (np.asarray(np.kron(np.eye(len(others)), each)) for each in (to_written, to_terms))
            labels = [f"{label}, for {name}" for name in others for label in labels]
        estimates = self.scale * (to_written @ solver.coefficients[0]) * (1 if solver.converged else np.nan)
        estimates[0] += self.centre
        errors = np.sqrt(np.abs(np.vecdot(to_written @ solver.covariance(), to_written)))
        errors *= self.scale * np.sqrt(self.dispersion())
        if solver.separated:
            # The intercept has no spread, so its own step is looked at.
            is_constant = np.abs(to_terms).sum(axis=1, keepdims=True) == 0
            drift = np.where(is_constant, to_written, to_terms) @ solver.last_step[0]
            is_infinite = np.abs(drift) > _DRIFTING * np.where(is_constant[:, 0], 1, np.abs(drift).max(initial=0))
            estimates = np.where(is_infinite, np.copysign(np.inf, drift), estimates)
            errors = np.where(is_infinite, np.nan, errors)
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
        names.append(term if not levels else f"{term} = {levels}" if len(column.pieces) == 1 else f"{term} ({levels})")
    totals, seen = Counter(names), Counter[str]()
    labels = []
    for name in names:
        seen[name] += 1
        labels.append(name + (f", part {seen[name]}" if totals[name] > 1 else ""))
    return labels
