"""Cohorts with measured covariates, which act in straight lines or in shapes that the search has no exact term for."""

import numpy as np
from scipy.special import ndtri
from scipy.stats.qmc import Sobol

from benchmarks.validation.scenarios import Hazard, Population, Scenario
from core.common import Floats

_EVEN = Sobol(5, seed=1).random(2**13).T
_AGE, _BMI, _CRP, _PRESSURE = ndtri(_EVEN[:4])
_FEMALE = (_EVEN[4] < 0.5).astype(np.float64)
_COLUMNS = {
    "age": 62 + 10 * _AGE,
    "bmi": 27 + 4 * _BMI,
    "crp": 3 * np.exp(0.8 * _CRP),
    "pressure": 135 + 18 * _PRESSURE,
    "female": _FEMALE,
}
# What confounds in each design, besides a little of every covariate.
_CONFOUNDERS = {
    "linear": 0.6 * _AGE + 0.6 * _BMI,
    "bent": 0.9 * np.sqrt(0.3 + _BMI**2) + 0.5 * _CRP + _AGE * (_FEMALE - 0.5),
    "u-shape": 1.5 * np.abs(_BMI),
    "skewed": np.tanh(_CRP + 0.5) * 1.5,
    "threshold": 2.0 * (_PRESSURE > 0.3),
    "product": 1.2 * np.tanh(_AGE * _BMI),
}


def _scenario(name: str, confounder: Floats) -> Scenario:
    causes = np.column_stack([confounder - confounder.mean(), _AGE, _PRESSURE, _FEMALE - 0.5])
    return Scenario(
        name,
        5000,
        200,
        event=Hazard(0.45, 1.2, -0.4, (0.7, 0.2, 0.15, -0.2)),
        competing=Hazard(0.15, 1.3, 0.2, (0.2, 0.5, 0, -0.3)),
        censoring=Hazard(0.15, 1.0, 0.0, (0, 0.2, 0, 0.2)),
        propensity=(-0.2, 0.8, -0.2, 0.2, 0.2),
        horizon=12,
        width=1,
        population=Population(_COLUMNS, causes, np.full(len(causes), 1 / len(causes)), steps=600),
    )


SHAPES = {name: _scenario(name, confounder) for name, confounder in _CONFOUNDERS.items()}
