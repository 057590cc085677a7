"""Every estimator. One that is listed here gets bands, tables and figures with no change elsewhere."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from core.estimands import Estimand
from core.estimators.crude import crude
from core.estimators.gformula import gformula
from core.estimators.sample import Curves, Sample
from core.estimators.weighting import ipw, ipw_event_model, ipw_subdistribution
from core.messages import InputError, suggest
from core.models.specification import ModelName


@dataclass(frozen=True)
class Estimator:
    name: str
    title: str
    compute: Callable[[Sample], Curves]
    models: tuple[ModelName, ...]
    estimands: tuple[Estimand, ...]
    extrapolates: bool = False  # whether it gives risks past an arm's last follow-up
    objection_to_delayed_entry: str = ""
    is_continuous: bool = False

    @property
    def area_name(self) -> str:
        return f"{self.name} area"

    @property
    def is_adjusted(self) -> bool:
        return bool(self.models)


_TOTALS = (Estimand.TOTAL, Estimand.TOTAL_COMPETING)
_ALL = (*_TOTALS, Estimand.COMPOSITE, Estimand.DIRECT, Estimand.SEPARABLE)
_WEIGHTS: tuple[ModelName, ...] = ("treatment", "censoring")
ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        Estimator("gformula", "g-formula", gformula, ("event", "competing"), _ALL, extrapolates=True),
        Estimator("ipw", "weighting", ipw, (*_WEIGHTS, "competing"), _ALL),
        Estimator(
            "ipw_subdistribution",
            "weighting (subdistribution)",
            ipw_subdistribution,
            _WEIGHTS,
            _TOTALS,
            objection_to_delayed_entry="its risk sets would lack those who had the other event before they could enter",
        ),
        Estimator(
            "ipw_event_model", "weighting (event model)", ipw_event_model, (*_WEIGHTS, "event"), (Estimand.SEPARABLE,)
        ),
        Estimator("crude", "crude Aalen–Johansen", crude, (), (*_TOTALS, Estimand.COMPOSITE), is_continuous=True),
    )
}


def find_estimators(names: Iterable[str]) -> list[Estimator]:
    unknown = [name for name in names if name not in ESTIMATORS]
    if unknown:
        raise InputError(
            f"There is no estimator '{unknown[0]}'. {suggest(unknown[0], ESTIMATORS)}", "estimate.estimators"
        )
    return [ESTIMATORS[name] for name in dict.fromkeys(names)]
