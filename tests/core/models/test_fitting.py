"""Models at their limits, and the defaults."""

import re

import numpy as np
import pytest

from core.models.defaults import default_hazard_formula
from core.models.regression import newton
from core.spec.expressions.formula import parse_formula
from tests.helpers import MODELS, assert_same_risks, drawn, notices_named, random_columns, study_of


def test_an_ordinary_analysis_has_no_warning():
    models = MODELS | {"covariates": ["age", "group"]}
    assert study_of(random_columns(1), treatment={"reference": 0}, models=models).notices == []


@pytest.mark.parametrize(
    ("written", "plain", "named"),
    [
        ("arm + time + age + I(2 * age + 1)", "arm + time + age", "I(2 * age + 1)"),
        ("arm + time + age + I(age + time)", "arm + time + age", "I(age + time)"),
        ("arm:group + time", "arm * group + time", "arm:group"),
    ],
)
def test_redundant_terms_are_dropped_with_a_note(written, plain, named):
    study, expected = (study_of(random_columns(1), models=MODELS | {"event": text}) for text in (written, plain))
    assert_same_risks(study.risks, expected.risks)
    assert named in notices_named(study, "redundant_term")[0]


def test_separation_is_named_and_the_risks_take_their_limit():
    columns = random_columns(1)
    columns["status"][(columns["group"] == "c") & (columns["status"] == 1)] = 2
    models = {"event": "arm + age + group", "competing": "arm"}
    study = study_of(columns, models=models)
    (text,) = notices_named(study, "separation")
    assert "event model, in group ('c'):" in text
    others = columns["group"] != "c"
    without = study_of({name: values[others] for name, values in columns.items()}, models=models)
    key = "gformula", "direct", (1,)
    assert study.risks[key] == pytest.approx(others.mean() * without.risks[key], abs=1e-8)


def test_an_arm_without_events_has_a_risk_of_exactly_zero():
    columns = random_columns(1)
    columns["status"][(columns["arm"] == 1) & (columns["status"] == 1)] = 0
    risks = study_of(columns).risks
    assert not risks["gformula", "total", (1,)].any()
    assert not risks["ipw", "total", (1,)].any()


def test_complete_separation_of_the_treatment_is_named():
    columns = random_columns(1)
    study = study_of(columns | {"arm": columns["age"] > 60})
    assert any("treatment model, in age" in text for text in notices_named(study, "separation"))


def test_a_fit_that_does_not_converge_gives_a_warning_and_no_number(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 2)
    study = study_of(random_columns(1))
    assert any(
        "event model did not converge" in text and "group" in text for text in notices_named(study, "no_convergence")
    )
    assert np.isnan(study.risks["gformula", "total", (1,)][0, 1:]).all()


def test_a_prediction_for_an_empty_cell_is_left_empty():
    columns = random_columns(1)
    columns["group"][(columns["arm"] == 1) & (columns["group"] == "c")] = "a"
    study = study_of(columns, models=MODELS | {"event": "arm * group"})
    assert "arm:group" in notices_named(study, "empty_cell")[0]
    assert np.isnan(study.risks["gformula", "total", (1,)][0, 1:]).all()
    assert np.isfinite(study.risks["gformula", "total", (0,)]).all()


@pytest.mark.parametrize("last_status", [0, 1])
def test_an_arm_that_runs_out(last_status):
    columns = random_columns(1)
    cut = (columns["arm"] == 1) & (columns["t"] >= 6)
    columns["t"][cut], columns["status"][cut] = 6, last_status
    study = study_of(columns, models={})
    assert "past 6" in notices_named(study, "arm_runs_out")[0]
    assert np.isfinite(study.risks["gformula", "total", (1,)]).all()
    for name in ("ipw", "ipw_subdistribution"):
        risks = study.risks[name, "total", (1,)][0]
        assert np.isfinite(risks[:7]).all()
        np.testing.assert_array_equal(risks[7:], risks[6] if last_status else np.nan)


@pytest.mark.parametrize(
    ("by_arm", "covariates", "expected"),
    [
        ((2, 1), 0, "arm"),
        ((5, 3), 1, "arm + time + x"),
        ((14, 8), 9, "arm + spline(3 knots) + x"),
        ((35, 26), 1, "arm * spline(4 knots) + x"),
        ((35, 26), 6, "arm + spline(4 knots) + arm:time + x"),
        ((150, 16), 0, "arm + spline(5 knots) + arm:time"),
        ((150, 4), 0, "arm + spline(5 knots)"),
        ((500, 400), 9, "arm * spline(5 knots) + x"),
    ],
)
def test_default_models_grow_with_the_events(by_arm, covariates, expected):
    times = np.arange(sum(by_arm), dtype=float)
    formula = default_hazard_formula("arm", parse_formula("x", ""), covariates, np.array(by_arm), times)
    assert re.sub(r"time, knots=\[(.*)\]", lambda knots: f"{knots[1].count(',') + 1} knots", formula) == expected


@pytest.mark.parametrize(
    ("outcomes", "intervals", "expected"),
    [
        (8, 50, "arm + time"),
        (14, 50, "arm + time + log(time + 0.5)"),
        (60, 50, "arm * (spline(3 knots) + log(time + 0.5))"),
        (900, 50, "arm * (spline(5 knots) + log(time + 0.5))"),
        (900, 3, "arm * (time + log(time + 0.5))"),
        (900, 2, "arm * time"),
    ],
)
def test_the_logarithm_of_time_takes_the_place_of_a_knot(outcomes, intervals, expected):
    times, by_arm = np.arange(outcomes) % intervals * 1.0, np.array([outcomes // 2] * 2)
    formula = default_hazard_formula("arm", parse_formula("1", ""), 0, by_arm, times, 0.5)
    assert re.sub(r"time, knots=\[(.*)\]", lambda knots: f"{knots[1].count(',') + 1} knots", formula) == expected


def test_the_adaptive_form_follows_a_hazard_that_starts_at_0():
    """Each person has a quantile of a Weibull distribution, so there is no noise. The risk by time 1 is 1.1%."""
    times = np.repeat(20 * (-np.log((np.arange(1000) + 0.5) / 1000)) ** (1 / 1.5), 2)
    columns, errors = {"t": times, "status": np.ones(2000), "arm": np.arange(2000) % 2}, {}
    for form in ("linear", "adaptive"):
        study = study_of(columns, follow_up={"horizon": 20, "width": 0.5}, models={"form": form})
        truth = -np.expm1(-((study.grid.times / 20) ** 1.5))
        errors[form] = np.abs(study.risks["gformula", "total", (0,)][0] - truth)[:10].max()
    assert errors["adaptive"] < 0.0005 < 0.002 < errors["linear"]


def test_a_default_model_follows_a_few_early_events():
    times = np.where(np.arange(600) < 22, np.random.default_rng(1).integers(1, 12, 600), 100)
    risks = study_of({"t": times, "status": times < 100, "arm": np.arange(600) % 2}, follow_up={}, models={}).risks
    assert risks["gformula", "total", (1,)][0, [15, 100]] == pytest.approx(11 / 300, abs=0.002)


@pytest.mark.parametrize(
    "template",
    [
        "arm * ({0} + I({0}^2)) + time",
        "arm + time * ({0} + I({0}^2))",
        "arm + I({0} + time / 365) + I(({0} + time / 365)^2)",
        "arm * spline(time, knots=[0, 0.5, 1, 2, 9]) * {0}",
        "0 + C(time) + arm + {0} + I({0}^2) + I({0}^3)",
    ],
)
def test_a_calendar_year_need_not_be_centred(template):
    columns = random_columns(1, 1000)
    columns["centred"] = ((columns["age"] - 60) / 3).round()
    columns["year"] = columns["centred"] + 1990
    raw, centred = (study_of(columns, models=MODELS | {"event": template.format(name)}) for name in ("year", "centred"))
    assert notices_named(raw, "redundant_term") == notices_named(centred, "redundant_term")
    assert_same_risks(raw.risks, centred.risks, 1e-7)


def test_with_very_few_events_replicates_are_fitted_afresh():
    columns = random_columns(5, 50)
    columns["status"][np.flatnonzero(columns["status"] == 2)[2:]] = 0
    columns["x"] = np.random.default_rng(1).normal(size=50)
    models = {"event": "arm", "competing": "arm + age + x + group"}
    study = study_of(columns, models=models)
    assert notices_named(study, "few_events")
    counts = np.ones(50, int)
    counts[np.flatnonzero(columns["status"] == 2)[0]] = 0
    afresh = study_of({name: np.repeat(values, counts) for name, values in columns.items()}, models=models)
    key = "gformula", "total_competing", (1,)
    assert study.estimate(drawn(counts))[key] == pytest.approx(afresh.risks[key], abs=1e-4)


def test_the_shown_formulas_are_those_that_were_fitted():
    columns = random_columns(1, 600)
    columns["body mass"] = columns.pop("age")
    study = study_of(columns, models={"covariates": ["body mass", "C(group)"]})
    shown = {name: model.request.formula.text for name, model in study.models.items() if name in MODELS}
    assert_same_risks(study_of(columns, models=shown | {"covariates": ["body mass", "C(group)"]}).risks, study.risks, 0)


@pytest.mark.parametrize(("randomized", "formula"), [(True, "1"), (False, "age")])
def test_a_trial_needs_no_treatment_model(randomized, formula):
    study = study_of(random_columns(1), models={"covariates": ["age"]}, treatment={"randomized": randomized})
    assert study.models["treatment"].request.formula.text == formula


def test_an_observational_cohort_without_covariates_is_flagged():
    assert notices_named(study_of(random_columns(1), models={}), "unadjusted")
    assert not notices_named(study_of(random_columns(1), models={}, treatment={"randomized": True}), "unadjusted")


def test_a_step_that_rounding_makes_singular_does_not_end_the_fit():
    """Away from 0, the second coefficient's information is so far below 0 that the ridge just cancels it."""
    cancelling = -1e-15
    for _ in range(5):
        cancelling = -(1 + cancelling) * 1e-15

    def likelihood(coefficients, replicates):
        gap, information = 2 - coefficients[:, 0], np.diag([1, cancelling if coefficients.any() else 1])
        return newton.Derivatives(gap**2, np.array([[gap[0], 0]]), information[None])

    solver = newton.Solver(likelihood, np.ones(2), np.ones(2), restart=False)
    assert solver.converged
    assert solver.coefficients[0, 0] == pytest.approx(2)
