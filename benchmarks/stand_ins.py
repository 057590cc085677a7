"""Simulated cohorts of the size and shape of the reference cases, and their analyses."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from core.common import Floats
from core.examples import EXAMPLES
from core.spec.analysis import Analysis
from core.spec.analysis_file import read_analysis

_TEN = " + ".join(f"x{number}" for number in range(1, 11))
_CLINIC = ["age", "bmi", "sbp", "crp", "female", "diabetes"]
_ROLES = {"status": "status", "event": [1], "competing": [2], "censored": [0]}
Generator = np.random.Generator


def _rates(frailty: Floats, treated: Floats | int) -> Floats:
    """Of censoring, the event and the competing event."""
    return np.exp([0.2 * frailty - 5.4, 0.6 * frailty - 0.4 * treated - 5.0, 0.4 * frailty + 0.2 * treated - 5.2])


def _followed(random: Generator, columns: dict[str, Floats], frailty: Floats) -> pd.DataFrame:
    """For 60 months. The frail are more often treated, and have every ending sooner."""
    treated = 1 * (random.logistic(size=len(frailty)) < 0.6 * frailty)
    times = random.exponential(1 / _rates(frailty, treated))
    status, months = np.where(times.min(axis=0) > 60, 0, times.argmin(axis=0)), np.ceil(times.min(axis=0)).clip(max=60)
    people = {"id": np.arange(1, len(frailty) + 1), "months": months.astype(int), "status": status, "treated": treated}
    return pd.DataFrame(people | columns)


def registry(random: Generator, people: int) -> pd.DataFrame:
    values = np.vstack([random.normal(size=(6, people)).round(4), random.random((4, people)) < 0.3])
    return _followed(
        random, {f"x{place}": own for place, own in enumerate(values, 1)}, np.linspace(0.5, 0.1, 10) @ values
    )


def _clinic(random: Generator, people: int) -> tuple[dict[str, Floats], Floats]:
    age, bmi, sbp, crp = random.normal(size=(4, people))
    female, diabetes = 1.0 * (random.random((2, people)) < [[0.5], [0.2]])
    values = 60 + 10 * age, 27 + 4 * bmi, 130 + 15 * sbp, np.exp(crp), female, diabetes
    frailty = 0.5 * (age + np.minimum(bmi**2, 4) - 1 + diabetes) + 0.2 * sbp
    return {name: own.round(1) for name, own in zip(_CLINIC, values, strict=True)}, frailty


def u_shape(random: Generator, people: int) -> pd.DataFrame:
    return _followed(random, *_clinic(random, people))


def u_shape_differences(months: list[int]) -> Floats:
    """The true risk differences, over a million people."""
    frailty, risks = _clinic(np.random.default_rng(0), 1_000_000)[1], []
    for _, event, competing in _rates(frailty, 0), _rates(frailty, 1):
        risks.append((event / (event + competing) * -np.expm1(-np.outer(months, event + competing))).mean(axis=1))
    return np.asarray(risks[1] - risks[0])


def incomplete(random: Generator, people: int) -> pd.DataFrame:
    cohort = u_shape(random, people)
    for name in "bmi", "sbp", "diabetes":
        cohort[name] = cohort[name].mask(random.random(people) < 0.1 + 0.15 * (cohort.status == 1))
    return cohort


def sustained(random: Generator, people: int) -> pd.DataFrame:
    ids, old, parts = np.arange(people), 1 * (random.random(people) < 0.4), []
    severe = treated = np.zeros(people, int)
    for visit in range(12):
        severe = 1 * (random.random(len(ids)) < expit(-1.5 + 2.2 * severe - 0.8 * treated + 0.5 * old))
        treated = 1 * (random.random(len(ids)) < expit(-2.2 + 1.4 * severe + 3.5 * treated))
        competing, event = random.random((2, len(ids))) < expit([-4.4 + 0.6 * old, -3.8 + severe - 0.4 * treated])
        columns = {"id": ids, "start": visit, "stop": visit + 1, "old": old, "severe": severe, "treated": treated}
        parts.append(pd.DataFrame(columns | {"status": np.where(competing, 2, event)}))
        ids, old, severe, treated = (own[~(competing | event)] for own in (ids, old, severe, treated))
    return pd.concat(parts).sort_values(["id", "start"])


def prostate(random: Generator, people: int) -> pd.DataFrame:
    """The trial's own data may not ship. This has the columns that its analysis uses."""
    size, arms = 252, ["placebo", "5.0 mg estrogen"]
    times = random.exponential([[1e9], [130], [85]], (3, size))
    times[0] = random.integers(51, 77, size)
    return pd.DataFrame(
        {
            "patno": np.arange(size),
            "rx": np.resize(arms, size),
            "dtime": times.min(axis=0).astype(int),
            "status": np.array(["alive", "dead - prostatic ca", "dead - heart or vascular"])[times.argmin(axis=0)],
            "age": random.normal(71, 8, size).round(),
            "pf": random.choice(["normal activity", "in bed < 50% daytime"], size, p=[0.9, 0.1]),
            "hx": 1 * (random.random(size) < 0.4),
            "hg": random.normal(13.5, 1.9, size).round(1),
        }
    )


COHORTS: dict[str, Callable[[Generator, int], pd.DataFrame]] = {
    "registry": registry,
    "u-shape": u_shape,
    "incomplete": incomplete,
    "sustained": sustained,
    "prostate": prostate,
    "rotterdam": lambda random, people: pd.read_csv(EXAMPLES["rotterdam"].path.with_suffix(".csv")),
}


def _monthly(**tables: Any) -> Analysis:
    usual = {"outcome": {"time": "months", **_ROLES}, "follow_up": {"horizon": 60, "width": 1}}
    return Analysis.of({"data": {"id": "id"}, "treatment": {"column": "treated", "reference": 0}} | usual | tables)


def analyses() -> dict[str, Analysis]:
    """By the names of the reference cases."""
    curved = f"treated * (time + I(time^2)) + {_TEN}"
    over_time = _monthly(
        outcome={"start": "start", "time": "stop", **_ROLES},
        follow_up={"horizon": 12, "width": 1},
        time_varying={"severe": "lag(severe) + lag(treated) + old"},
        strategies={"never": "0", "always": "1", "once_severe": "where(severe == 1 or lag(treated) == 1, 1, 0)"},
        models={
            "event": "severe + treated + old + time",
            "competing": "severe + treated + old",
            "treatment": "severe + lag(treated)",
        },
    )
    women = read_analysis(EXAMPLES["rotterdam"].path).changed("follow_up", horizon=10, width=0.25)
    return {
        "core-prostate": read_analysis(EXAMPLES["prostate"].path),
        "speed-registry": _monthly(
            models={"event": curved, "competing": curved, "censoring": f"treated + time + {_TEN}", "treatment": _TEN}
        ),
        "learned-u-shape": _monthly(
            models={"covariates": _CLINIC, "form": "learned"}, estimate={"estimators": ["aipw", "tmle"]}
        ),
        "missing-impute": _monthly(models={"covariates": _CLINIC}).with_missing("impute"),
        "sustained": over_time,
        "trial-sequence": over_time.changed("trials", starts=[0], eligible="cumsum(lag(treated)) == 0"),
        "adjust-rotterdam-cox": Analysis.of(
            women.model_dump()
            | {
                "models": {"covariates": ["age", "size", "grade", "nodes", "chemo"]},
                "estimate": {"estimators": ["cox"]},
            }
        ),
    }
