"""Every estimator. One that is listed here gets bands, tables and figures with no change elsewhere."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from core.common.messages import InputError, listed, suggest
from core.estimators import fixed_time, simulation
from core.estimators.aalen_johansen import crude
from core.estimators.methods.aipw import aipw
from core.estimators.methods.cox import cox
from core.estimators.methods.gformula import gformula
from core.estimators.sample import Curves, WeightedSample
from core.estimators.weights import time_varying as row_weighting
from core.estimators.weights.baseline import ipw, ipw_event_model, ipw_subdistribution
from core.spec.analysis import Analysis, Setting
from core.spec.estimands import Estimand


@dataclass(frozen=True)
class Implementation:
    compute: Callable[[WeightedSample], Curves]
    models: tuple[str, ...]  # as in [models], or "cox" or "covariates"


@dataclass(frozen=True, eq=False)
class Estimator:
    name: str
    title: str
    implementations: Mapping[Setting, Implementation]
    estimands: tuple[Estimand, ...]
    extrapolates: bool = False  # whether it gives risks past an arm's last follow-up
    objection_to_delayed_entry: str = ""
    is_continuous: bool = False
    is_adjusted: bool = True
    is_for_everyone: bool = False  # whether it takes no other population

    @property
    def area_name(self) -> str:
        return f"{self.name} area"


_TOTALS = (Estimand.TOTAL, Estimand.TOTAL_COMPETING)
_ALL = (*_TOTALS, Estimand.COMPOSITE, Estimand.DIRECT, Estimand.SEPARABLE)
_WEIGHTS, _HAZARDS = ("treatment", "censoring"), ("event", "competing")
_SIMULATION = Implementation(simulation.gformula, (*_HAZARDS, "covariates"))
_ROW_WEIGHTING = Implementation(row_weighting.ipw, (*_WEIGHTS, "competing"))
ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        Estimator(
            "gformula",
            "g-formula",
            {
                "survival": Implementation(gformula, _HAZARDS),
                "fixed": Implementation(fixed_time.gformula, ("outcome",)),
                "varying": _SIMULATION,
                "sustained": _SIMULATION,
            },
            _ALL,
            extrapolates=True,
        ),
        Estimator(
            "ipw",
            "weighting",
            {
                "survival": Implementation(ipw, (*_WEIGHTS, "competing")),
                "fixed": Implementation(fixed_time.ipw, _WEIGHTS),
                "varying": _ROW_WEIGHTING,
                "sustained": _ROW_WEIGHTING,
            },
            _ALL,
        ),
        Estimator(
            "ipw_subdistribution",
            "weighting (subdistribution)",
            {"survival": Implementation(ipw_subdistribution, _WEIGHTS)},
            _TOTALS,
            objection_to_delayed_entry="its risk sets would lack those who had the other event before they could enter",
        ),
        Estimator(
            "ipw_event_model",
            "weighting (event model)",
            {"survival": Implementation(ipw_event_model, (*_WEIGHTS, "event"))},
            (Estimand.SEPARABLE,),
        ),
        Estimator(
            "aipw",
            "augmented weighting",
            {
                "survival": Implementation(aipw, (*_WEIGHTS, *_HAZARDS)),
                "fixed": Implementation(fixed_time.aipw, (*_WEIGHTS, "outcome")),
            },
            _ALL[:-1],
            extrapolates=True,
            objection_to_delayed_entry="its correction needs everyone's follow-up from time 0",
            is_for_everyone=True,
        ),
        Estimator(
            "weighted_gformula",
            "weighted g-formula",
            {"fixed": Implementation(fixed_time.weighted_gformula, (*_WEIGHTS, "outcome"))},
            (Estimand.TOTAL,),
        ),
        Estimator(
            "cox",
            "Cox standardization",
            {"survival": Implementation(cox, ("cox",))},
            _ALL,
            extrapolates=True,
            is_continuous=True,
        ),
        Estimator(
            "crude",
            "crude Aalen–Johansen",
            {"survival": Implementation(crude, ()), "varying": Implementation(crude, ())},
            (*_TOTALS, Estimand.COMPOSITE),
            is_continuous=True,
            is_adjusted=False,
        ),
    )
}
_SETTINGS: dict[Setting, str] = {
    "survival": "a time to an event",
    "fixed": "an outcome at a fixed time",
    "varying": "time-varying covariates",
    "sustained": "strategies",
}


def estimators_for(setting: Setting) -> list[str]:
    return [name for name, estimator in ESTIMATORS.items() if setting in estimator.implementations]


def find_estimators(analysis: Analysis) -> list[Estimator]:
    names, setting = dict.fromkeys(analysis.estimate.estimators), analysis.setting
    for name in names:
        if name not in ESTIMATORS:
            problem = f"There is no estimator '{name}'. {suggest(name, estimators_for(setting))}"
        elif setting not in ESTIMATORS[name].implementations:
            problem = f"{name} is not for {_SETTINGS[setting]}. Choose among {listed(estimators_for(setting))}."
        elif ESTIMATORS[name].is_for_everyone and analysis.estimate.population != "everyone":
            problem = f"{name} gives only the effect in everyone. Leave it out, or choose that population."
        else:
            continue
        raise InputError(problem, "estimate.estimators")
    return [ESTIMATORS[name] for name in names]
