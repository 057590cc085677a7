"""The Cox model of one cause in one period, and the test of its proportional hazards."""

import warnings
from typing import Literal

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import SampleDesign, Sandwich
from core.common import CancelCheck, Floats
from core.hazard_ratios.limits import NOT_ESTIMABLE, chi_square_test, wald_ratio
from core.hazard_ratios.records import Interval
from core.models.regression.newton import Solver
from core.models.regression.partial_likelihood import PartialLikelihood
from core.person_time.exact_times import ExactTimes, RiskSets

# lifelines loops over the distinct times in Python, and with delayed entry over everyone at each of them.
MOST_PEOPLE_FOR_LIBRARY, MOST_LATE_PEOPLE_FOR_LIBRARY = 10_000, 2_000
# Past either, a logarithm is running off to infinity, or rests on so little that its digits mean nothing.
_LARGEST_ERROR, _LARGEST_LOGARITHM = 5.0, 10.0
_ONLY = np.zeros(1, np.intp)


class CoxFit:
    """Maximizes Cox's (1972) partial likelihood of λ(t) = λ₀(t)·exp(βx), for the cause-specific hazard.

    Ties are by Efron's (1977) method. The first coefficients are those of the active arms.
    """

    ties: Literal["efron", "breslow"] = "efron"

    def __init__(
        self,
        follow_up: ExactTimes,
        cause: Status,
        arms: int,
        covariates: Floats,
        weights: Floats | None,
        design: SampleDesign,
        check_cancelled: CancelCheck,
        start: Floats | None = None,
    ) -> None:
        """`covariates` (columns, people) and `weights` are those of the whole cohort. Weights bring robust limits."""
        self._design = design
        if weights is not None and not weights.all():  # the unmatched and the trimmed must not count among the ties
            follow_up = follow_up.take(weights[follow_up.people] != 0)
        self._follow_up, self._has_event, self._active = follow_up, follow_up.status == cause, arms - 1
        self.is_estimable, self.is_regular = np.zeros(arms - 1, bool), False
        self._is_robust = weights is not None
        self._weights = np.ones(len(follow_up.people)) if weights is None else weights[follow_up.people]
        # A model's weights can be 0 or infinite, where someone had no chance of another arm.
        if not (self._has_event & (self._weights > 0)).any() or not np.isfinite(self._weights).all():
            return
        self._weights = self._weights / self._weights[self._has_event].mean()
        columns = np.vstack([follow_up.arm == np.arange(1, arms)[:, None], covariates[:, follow_up.people]])
        columns -= columns.mean(axis=1, keepdims=True)
        self._likelihood = PartialLikelihood(
            follow_up, self._has_event, columns, self._weights[None], self.ties, check_cancelled, self._risk_sets()
        )
        with np.errstate(over="ignore", invalid="ignore"):
            self._solve(np.zeros(len(columns)) if start is None else start)

    @property
    def regular_coefficients(self) -> Floats | None:
        """A start for a fit to much the same data."""
        return self._coefficients if self.is_regular else None

    def _risk_sets(self) -> RiskSets | None:
        return None

    def _solve(self, start: Floats) -> None:
        columns, active = self._likelihood.columns, self._active
        if np.diag(self._likelihood(start[None], _ONLY).information[0])[:active].max() < 1e-8:
            return  # no event has two arms in its risk set
        solver = Solver(self._likelihood, start, np.abs(columns).max(axis=1), restart=False)
        self._coefficients, self._terms = solver.coefficients[0], self._likelihood.terms(solver.coefficients, _ONLY)
        information = self._likelihood.derivatives(self._terms)[1][0]
        if not (solver.converged and np.isfinite(information).all()):
            return
        self._covariance = solver.covariance(information)
        self._errors = np.sqrt(np.diag(self._covariance))
        is_unidentified = (np.abs(solver.unidentified) > 1e-6).any(axis=0)
        is_finite = (self._errors < _LARGEST_ERROR) & (np.abs(self._coefficients) < _LARGEST_LOGARITHM)
        self.is_estimable = (is_finite & ~is_unidentified)[:active]
        self.is_regular = bool(self.is_estimable.all()) and not (solver.separated or is_unidentified.any())

    def fit_by_library(self, versions: dict[str, str]) -> None:
        """Takes lifelines' fit, unless the cohort is too large for it or a coefficient is infinite or redundant.

        Its robust variance is not taken: with ties or delayed entry it departs from R's in the third digit.
        """
        follow_up, is_late = self._follow_up, np.ptp(self._follow_up.after) > 0 if self.is_regular else False
        most = MOST_LATE_PEOPLE_FOR_LIBRARY if is_late else MOST_PEOPLE_FOR_LIBRARY
        if not self.is_regular or len(follow_up.people) > most:
            return
        import lifelines
        import pandas as pd
        from lifelines.exceptions import ConvergenceError

        columns = self._likelihood.columns
        # Only the order of times matters, and as whole numbers an event at time 0 needs no exception.
        ranks = np.unique([follow_up.after, follow_up.until], return_inverse=True)[1].reshape(2, -1)
        table = pd.DataFrame({f"x{place}": column for place, column in enumerate(columns)})
        table = table.assign(until=ranks[1], event=self._has_event, weight=self._weights)
        warnings.filterwarnings("ignore", module="lifelines")  # its guesses at trouble, which has been ruled out
        try:
            fit = lifelines.CoxPHFitter().fit(
                table.assign(after=ranks[0]) if is_late else table,
                "until",
                "event",
                weights_col="weight",
                entry_col="after" if is_late else None,
                initial_point=self._coefficients * columns.std(axis=1, ddof=1),
            )
        except ConvergenceError:
            return
        self._coefficients, self._errors = fit.params_.to_numpy(), fit.standard_errors_.to_numpy()
        versions["lifelines"] = lifelines.__version__

    def ratios(self, level: float) -> list[Interval]:
        """exp(β ± z·se) for each active arm.

        se is from the inverse information I⁻¹ or, under weights, from the sandwich I⁻¹·Σuᵢuᵢᵀ·I⁻¹ of each person's
        or cluster's weighted score residual uᵢ (Lin and Wei 1989).
        """
        if not self.is_estimable.any():
            return [NOT_ESTIMABLE] * self._active
        errors = self._errors
        if self._is_robust:
            parts = self._covariance[: self._active] @ self._influences()
            errors = np.sqrt(np.diag(Sandwich(self._design, self._follow_up.people).covariance(parts)))
        return [
            wald_ratio(self._coefficients[arm], errors[arm], level) if is_estimable else NOT_ESTIMABLE
            for arm, is_estimable in enumerate(self.is_estimable)
        ]

    def _influences(self) -> Floats:
        return self._likelihood.score_residuals(self._terms)

    def proportional_hazards(self) -> tuple[float, int, float]:
        """The score test of a drift in the arms' coefficients with 1 − Kaplan–Meier (Grambsch and Therneau 1994).

        It is that of R's `cox.zph`. Returns the statistic, its degrees of freedom and its p-value.
        """
        if not self.is_estimable.all():
            return np.nan, 0, np.nan
        likelihood, active = self._likelihood, self._active
        hazards = np.bincount(likelihood.moments) / likelihood.risk_sets.gather(np.ones_like(self._weights))
        clock = 1 - np.append(1, np.cumprod(1 - hazards))[likelihood.moments]
        clock -= clock.mean()
        score, crossed = (each[0, :active] for each in likelihood.derivatives(self._terms, clock))
        squared = likelihood.derivatives(self._terms, clock**2)[1][0, :active, :active]
        return chi_square_test(score, squared - crossed @ self._covariance @ crossed.T)
