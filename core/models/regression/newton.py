"""Unpenalized maximum likelihood by Newton's method, for a batch of weight vectors at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.common import Flags, Floats, Ints

MAX_ITERATIONS = 200
UNIDENTIFIED_CHANGE = 1e-4  # a prediction that moves this much along a null direction is not identified
_TOLERANCE = 1e-10  # on the relative change in deviance
_TOLERANCE_WHILE_DRIFTING = 1e-12  # under separation, where each step only divides the error by e
_DRIFT = 0.3  # a step that still moves a log-odds this far is running off to infinity
_UNIDENTIFIED = 1e-12  # an eigenvalue, relative to the largest
_FIRST_RADIUS = 20.0


@dataclass(frozen=True)
class Derivatives:
    deviance: Floats  # (replicates,)
    score: Floats  # (replicates, coefficients)
    information: Floats  # (replicates, coefficients, coefficients)


# Takes coefficients, and the replicates of the batch that they belong to.
Likelihood = Callable[[Floats, Ints], Derivatives]


@dataclass(frozen=True)
class Fit:
    coefficients: Floats  # (replicates, coefficients); NaN where the fit did not converge
    # Per replicate, a direction that its data say nothing about (or zeros). A prediction that changes along it
    # rests on a cell with no one in it.
    null_direction: Floats


class Solver:
    """Fits the full data once; each replicate then starts from that fit or, if `restart` is set, from `start`.

    With very few outcomes the likelihood can peak in a whole cone of infinite directions. Replicates that set out
    from the full fit would then all keep its direction, and the limits would be too narrow.
    """

    def __init__(self, likelihood: Likelihood, start: Floats, reach: Floats, restart: bool) -> None:
        self._reach = reach
        only = np.zeros(1, np.intp)
        # At zero coefficients every row weighs the same, so the information shows the design's rank alone.
        sizes, directions = np.linalg.eigh(likelihood(np.zeros((1, len(start))), only).information[0])
        identified = sizes > _UNIDENTIFIED * sizes[-1]
        self._basis = directions[:, identified] / np.sqrt(sizes[identified] / sizes[-1])
        self.unidentified: Floats = directions[:, ~identified].T
        self.null_direction = generic(len(self.unidentified))[None] @ self.unidentified

        rank = self.rank = int(self._basis.shape[1])
        coefficients = start[None].copy()
        first = likelihood(coefficients, only)
        converged, last_step, information = self._maximize(likelihood, coefficients, first, np.zeros((1, rank, rank)))
        self._information = information[0]
        self._start = start[None] if restart else coefficients
        self.coefficients = coefficients
        self.converged = bool(converged[0])
        self.last_step = last_step
        self.separated = self.converged and bool(np.abs(last_step[0]) @ reach > _DRIFT)

    def refit(self, likelihood: Likelihood, replicates: int) -> Fit:
        coefficients = np.repeat(self._start, replicates, axis=0)
        if not self.converged:
            return Fit(coefficients * np.nan, coefficients * 0)
        first = likelihood(coefficients, np.arange(replicates))
        lost = self._lost_directions(likelihood, first.information)
        converged, *_ = self._maximize(likelihood, coefficients, first, lost)
        coefficients[~converged] = np.nan
        return Fit(coefficients, (lost @ generic(lost.shape[1])) @ self._basis.T + self.null_direction)

    def covariance(self, information: Floats | None = None) -> Floats:
        """By default from the information before the last step. It is huge along any direction to infinity."""
        sizes, directions = np.linalg.eigh(self._information if information is None else self._whiten(information))
        loadings = self._basis @ directions
        return np.asarray(loadings / np.maximum(sizes, 1e-15 * sizes.max(initial=1)) @ loadings.T)

    def _whiten(self, information: Floats) -> Floats:
        return np.asarray(self._basis.T @ information @ self._basis)

    def _lost_directions(self, likelihood: Likelihood, information: Floats) -> Floats:
        """For each replicate, the projection onto what the full data identify and it does not."""
        whitened = self._whiten(information)
        lost, sizes = np.zeros_like(whitened), np.linalg.eigvalsh(whitened)
        suspects = np.flatnonzero((sizes[:, :1] <= 1e-7 * sizes[:, -1:]).any(axis=1))
        if len(suspects):
            unweighted = likelihood(np.zeros((len(suspects), len(self._reach))), suspects).information
            sizes, directions = np.linalg.eigh(self._whiten(unweighted))
            directions = directions * (sizes <= 1e-9 * sizes[:, -1:])[:, None, :]
            lost[suspects] = directions @ directions.mT
        return lost

    def _maximize(
        self, likelihood: Likelihood, coefficients: Floats, at: Derivatives, lost: Floats
    ) -> tuple[Flags, Floats, Floats]:
        """Improves `coefficients` in place. Returns which converged, their last steps and whitened information."""
        replicates, identity = len(coefficients), np.eye(self._basis.shape[1])
        deviance, score, information = at.deviance, at.score @ self._basis, self._whiten(at.information)
        converged, last_step = np.zeros(replicates, bool), np.zeros_like(coefficients)
        radius, ridge = np.full(replicates, _FIRST_RADIUS), np.full(replicates, 1e-15)
        active = np.arange(replicates)
        for _ in range(MAX_ITERATIONS):
            scale = np.trace(information[active], axis1=1, axis2=2)[:, None, None] + 1e-200
            system = information[active] + scale * (lost[active] + ridge[active, None, None] * identity)
            try:
                step = np.linalg.solve(system, score[active, :, None])[..., 0]
            except np.linalg.LinAlgError:  # rounding has swallowed the ridge
                ridge[active[np.linalg.slogdet(system)[0] == 0]] *= 100
                continue
            gain = np.vecdot(step, score[active]) / (deviance[active] + 0.1)
            last_step[active] = step = step @ self._basis.T
            size = np.abs(step) @ self._reach  # no log-odds moves further than this
            ridge[active[gain < 0]] *= 100  # rounding has made the information indefinite
            done = (gain >= 0) & (gain < np.where(size < _DRIFT, _TOLERANCE, _TOLERANCE_WHILE_DRIFTING))
            step = step * (radius[active] / np.maximum(size, radius[active]))[:, None]
            coefficients[active[done]] += step[done]
            converged[active[done]] = True
            active, step, size = active[~done], step[~done], size[~done]
            if not len(active):
                break
            trial = likelihood(coefficients[active] + step, active)
            better = trial.deviance <= deviance[active] + _TOLERANCE * (deviance[active] + 0.1)
            taken = np.minimum(size, radius[active])
            radius[active] = np.where(better, np.maximum(radius[active], 2 * taken), taken / 4)
            moved = active[better]
            coefficients[moved] += step[better]
            deviance[moved], score[moved] = trial.deviance[better], trial.score[better] @ self._basis
            information[moved] = self._whiten(trial.information[better])
        return converged, last_step, information


def generic(size: int) -> Floats:
    """A fixed vector that no direction of a real design is orthogonal to."""
    return 2 + np.sin(np.arange(1.0, size + 1) ** 2)
