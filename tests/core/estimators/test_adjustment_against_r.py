"""adjustment.csv was written by make_adjustment.R, under R 4.2.2."""

import numpy as np
import pytest

from core.estimators.study import estimate_study
from core.results.results import Results
from core.spec.analysis import Analysis
from tests.helpers import analysis_of, example_table, values_from_r

FROM_R = values_from_r("adjustment.csv")
SETTINGS = {
    **{name: {"population": name} for name in ("everyone", "treated", "untreated", "overlap", "matching", "entropy")},
    "trimmed": {"trim": [0.1, 0.6]},
    "truncated": {"truncate": [5, 90]},
}


def results_of(example, analysis):
    return Results.of(analysis, estimate_study(example_table(example), analysis))


def women(setting):
    analysis = analysis_of(
        data={"keep": "nodes > 0"},
        derive={"t": "where(recur == 1, rtime, dtime) / 365.25", "status": "where(recur == 1, 1, 2 * death)"},
        treatment={"column": "hormon"},
        follow_up={"horizon": 5, "width": 1},
        models={
            "event": "hormon * time + age + size + age:time",
            "competing": "hormon + age",
            "censoring": "hormon + year",
            "treatment": "age + size + log(nodes)",
        },
        estimate={"estimators": ["gformula", "ipw"], **SETTINGS[setting]},
    )
    return results_of("rotterdam", analysis)


def men(kind, setting):
    estimators = [name.split()[1] for name in FROM_R if name.startswith(kind) and name.endswith(f" {setting}")]
    content = {
        "derive": {
            "y": f"where(age < 25 and (age + educ) % 5 == 0, 0 / 0, {'re78 > 0' if kind == 'binary' else 're78'})"
        },
        "outcome": {"value": "y", "unobserved": "weight"},
        "treatment": {"column": "treat"},
        "models": {
            "outcome": "treat * age + educ + race",
            "censoring": "treat + age",
            "treatment": "age + educ + race + re74",
        },
        "estimate": {"estimators": estimators, **SETTINGS[setting]},
    }
    return results_of("lalonde", Analysis.of(content))


def last_values(results, estimator):
    return [results.risks[estimator, "total", (arm,)][0, -1] for arm in range(len(results.findings.arms))]


@pytest.mark.parametrize("setting", SETTINGS)
def test_risks_in_each_population(setting):
    results = women(setting)
    for estimator in ("gformula", "ipw"):
        assert last_values(results, estimator) == pytest.approx(FROM_R[f"{estimator} {setting}"], abs=1e-8)


@pytest.mark.parametrize("kind", ["continuous", "binary"])
@pytest.mark.parametrize("setting", SETTINGS)
def test_outcomes_at_a_fixed_time_of_which_some_are_missing(kind, setting):
    results = men(kind, setting)
    assert (results.findings.outcome_type, len(results.findings.estimands) >= 3) == (kind, True)
    for estimator in results.findings.estimands:
        assert last_values(results, estimator) == pytest.approx(FROM_R[f"{kind} {estimator} {setting}"], rel=1e-7)


def coefficients(results, model, terms):
    rows = {row.term: row for row in results.findings.diagnostics.coefficients[model]}
    return [getattr(rows[term], part) for part in ("estimate", "error") for term in terms]


def test_a_hazard_models_coefficients_and_the_weights_over_time():
    results = women("everyone")
    terms = "intercept", "hormon = 1", "time", "age", "hormon:time (1)", "age:time"
    assert coefficients(results, "event", terms) == pytest.approx(FROM_R["event coefficients"], rel=1e-4)
    (own,) = [each for each in results.findings.diagnostics.weights if (each.kind, each.arm) == ("total", 1)]
    got = [part[-1] for part in (own.people, own.mean, own.smallest, own.largest, own.effective_size)]
    assert got == pytest.approx(FROM_R["total weights"], rel=1e-7)


@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_an_outcome_models_coefficients(kind):
    terms = "intercept", "treat = 1", "age", "educ", "race = hispan", "race = white", "treat:age (1)"
    assert coefficients(men(kind, "everyone"), "outcome", terms) == pytest.approx(
        FROM_R[f"{kind} coefficients"], rel=1e-4
    )


def test_multinomial_weights_for_three_arms():
    content = {
        "outcome": {"value": "re78"},
        "treatment": {"column": "race"},
        "models": {"covariates": ["age", "educ", "married"]},
    }
    results = results_of("lalonde", Analysis.of(content))
    diagnostics = results.findings.diagnostics
    assert last_values(results, "ipw") == pytest.approx(FROM_R["three arms"], rel=1e-6)
    assert [row.estimate for row in diagnostics.coefficients["treatment"]] == pytest.approx(
        FROM_R["three arms coefficients"], rel=1e-4
    )
    age = diagnostics.balance[0]
    assert [*age.before, *age.after] == pytest.approx(FROM_R["three arms balance"], abs=1e-6)
    assert np.sum([own.after for own in diagnostics.propensity], axis=2) == pytest.approx(np.ones((2, 2)))
