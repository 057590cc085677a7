"""Each effect beside that of the complete people alone, and how much of its information is missing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.diagnostics.missing_notices import complete_case_difference, missing_information
from core.estimators.estimator import Estimator
from core.results.results import Results
from core.spec.estimands import Comparison


@dataclass(frozen=True)
class Compared:
    """Differences, at one position on the grid."""

    estimator: Estimator
    contrast: Comparison
    position: int
    estimate: float
    complete_case: float
    missing_information: float  # NaN unless values were imputed


def beside_the_complete(results: Results) -> Iterator[Compared]:
    effects, pooling = results.effects, results.findings.pooling
    for own in effects.contrasts() if results.findings.missing_values else ():
        estimate, alone = effects.difference(results.risks, *own), complete_case_difference(effects, *own)
        draws = results.uncertainty.draws if results.is_complete else {}
        share = missing_information(pooling, *own, draws) if pooling else estimate * np.nan
        yield from (
            Compared(*own, at, *(float(each[at]) for each in (estimate, alone, share))) for at in results.reported
        )
