"""The adaptive form, on cohorts whose true effects are known and that straight lines get wrong."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.validation.shapes import SHAPES
from core.estimators.study import estimate_study
from core.examples import EXAMPLES
from core.results.live import analyse
from core.results.notices import main_notices
from core.results.results import Results
from core.spec.analysis import Analysis
from core.spec.analysis_file import read_analysis
from core.spec.estimands import Estimand
from tests.helpers import analysis_of, assert_same_risks, example_table, random_columns, table_of, u_shaped_columns

THREE = ["gformula", "ipw", "aipw"]


def adaptive(covariates, estimators=THREE, **sections):
    usual = {"follow_up": {"horizon": 10, "width": 1}, "estimate": {"estimators": estimators}}
    return analysis_of(**usual | sections, models={"covariates": covariates, "form": "adaptive"})


def at_a_fixed_time(covariates):
    return Analysis.of(
        {
            "outcome": {"value": "y"},
            "treatment": {"column": "arm", "reference": 0},
            "models": {"covariates": covariates, "form": "adaptive"},
            "estimate": {"estimators": THREE},
        }
    )


def added(study):
    return {each.words: each for each in study.specification.added.found}


def differences(study, position=-1, arm=1):
    curves = (
        [study.risks[each.name, Estimand.TOTAL, (own,)][0, position] for own in (arm, 0)] for each in study.estimands
    )
    return np.array([active - reference for active, reference in curves])


@cache
def u_shaped():
    analysis = adaptive(["bmi", "age"])
    return estimate_study(table_of(**u_shaped_columns()), analysis), analysis


@pytest.mark.parametrize(
    ("shape", "term"),
    [
        ("u-shape", "bmi: a curve"),
        ("skewed", "crp: "),
        ("threshold", "pressure: a step at 140"),
        ("product", "age with bmi: a product"),
    ],
)
def test_each_shape_is_found_and_most_of_the_bias_goes(shape, term):
    """At 12,000 people a difference has a standard error of about 0.009."""
    scenario = replace(SHAPES[shape], people=12_000)
    table, analysis = (
        scenario.simulate(np.random.default_rng(1)),
        scenario.analysis.changed("estimate", estimators=THREE),
    )
    truth = np.subtract(*(scenario.true_risks(Estimand.TOTAL, (arm,), np.array([12.0])) for arm in (1, 0)))
    study = estimate_study(table, analysis.changed("models", form="adaptive"))
    assert any(words.startswith(term) for words in added(study)), added(study).keys()
    assert np.abs(differences(study) - truth).max() < 0.027
    assert np.abs(differences(estimate_study(table, analysis)) - truth).max() > 0.027


def test_without_the_key_the_form_is_linear():
    analysis = analysis_of(models={"covariates": ["bmi", "age"]}, follow_up={"horizon": 10, "width": 1})
    study = estimate_study(table_of(**u_shaped_columns()), analysis.changed("estimate", estimators=["ipw"]))
    assert study.models["treatment"].request.formula.text == "bmi + age"


def test_writing_the_chosen_formulas_out_gives_the_same_numbers():
    study, analysis = u_shaped()
    formulas = {name: model.request.formula.text for name, model in study.models.items() if name != "dropout"}
    assert "spline(bmi" in formulas["event"]
    written = estimate_study(table_of(**u_shaped_columns()), analysis.changed("models", form="linear", **formulas))
    assert_same_risks(written.risks, study.risks)


def test_a_written_formula_is_left_as_it_is():
    study = estimate_study(table_of(**u_shaped_columns()), u_shaped()[1].changed("models", event="arm + time + bmi"))
    assert study.models["event"].request.formula.text == "arm + time + bmi"
    assert "spline(bmi" in study.models["treatment"].request.formula.text


def test_the_order_of_rows_and_the_choice_of_estimators_have_no_say():
    study, analysis = u_shaped()
    order = np.random.default_rng(0).permutation(len(study.cohort))
    shuffled = table_of(**{name: values[order] for name, values in u_shaped_columns().items()})
    other = estimate_study(shuffled, analysis.changed("estimate", estimators=["ipw"]))
    assert other.specification.added == study.specification.added


def test_a_term_that_only_the_treatment_shows_goes_into_the_event_model_too():
    columns = u_shaped_columns(on_event=0)
    term = added(estimate_study(table_of(**columns), u_shaped()[1]))["bmi: a curve"]
    assert term.shown_by == ("treatment",)
    assert {"event", "treatment"} <= {*term.models}


def test_cox_and_the_adjusted_hazard_ratios_take_the_terms():
    """The treatment does nothing."""
    table, analysis = table_of(**u_shaped_columns()), adaptive(["bmi", "age"], ["cox"], bootstrap={"replicates": 0})
    ratios = {}
    for form in ("linear", "adaptive"):
        results = analyse(table, analysis.changed("models", form=form))
        rows = (row for row in results.hazard_ratios.ratios if (row.cause, row.start, row.stop) == ("event", 0, 10))
        ratios[form] = np.array([row.value.estimate for row in rows]), differences(results.study)[0]
    assert len(ratios["adaptive"][0]) == 3
    assert np.abs(np.log(ratios["adaptive"][0])).max() < 0.15 < 0.3 < np.log(ratios["linear"][0]).min()
    assert abs(ratios["adaptive"][1]) < 0.04 < 0.08 < ratios["linear"][1]


def test_an_early_peak_in_one_arm_is_followed():
    random, people = np.random.default_rng(3), 8000
    arm, age = np.arange(people) % 2, random.normal(size=people)
    time = np.where((arm == 1) & (random.random(people) < 0.08), 1, np.ceil(random.exponential(60, people)))
    table = table_of(t=np.minimum(time, 48), status=1 * (time <= 48), arm=arm, age=age)
    analysis = adaptive(["age"], ["gformula", "crude"], follow_up={"horizon": 48, "width": 1})
    (modelled, crude), (straight, _) = (
        differences(estimate_study(table, analysis.changed("models", form=form)), 1) for form in ("adaptive", "linear")
    )
    assert abs(modelled - crude) < 0.002 < 0.02 < abs(straight - crude)


@pytest.mark.parametrize("is_binary", [False, True])
def test_an_outcome_at_a_fixed_time_gets_its_terms(is_binary):
    columns, random = u_shaped_columns(), np.random.default_rng(5)
    value = ((columns["bmi"] - 27) / 4) ** 2 + random.logistic(size=len(columns["bmi"]))
    table = table_of(y=1 * (value > 1) if is_binary else value, **columns)
    analysis, error = at_a_fixed_time(["bmi", "age"]), 0.015 if is_binary else 0.07
    (modelled, weighted, robust), straight = (
        differences(estimate_study(table, analysis.changed("models", form=form))) for form in ("adaptive", "linear")
    )
    assert max(abs(modelled), abs(robust)) < 3 * error
    assert abs(weighted) < straight.min() / 4  # its spline overshoots where the log odds level off


def test_three_arms_late_entry_and_awkward_names_are_searched_too():
    columns, random = u_shaped_columns(), np.random.default_rng(6)
    people = len(columns["t"])
    arms = np.array(["none", "it's low", 'the "high" one'])[columns["arm"] * random.integers(1, 3, people)]
    entry = np.where(random.random(people) < 0.3, 1.0, 0)
    columns = columns | {"body mass (kg/m²)": columns["bmi"], "the arm": arms, "entry": entry}
    table = table_of(**{name: values[columns["t"] > entry].tolist() for name, values in columns.items()})
    sections = {"treatment": {"column": "the arm", "reference": "none"}, "outcome": {"start": "entry"}}
    study = estimate_study(table, adaptive(["body mass (kg/m²)", "age"], ["gformula", "ipw"], **sections))
    assert "body mass (kg/m²): a curve" in added(study)
    assert np.abs([differences(study, arm=arm) for arm in (1, 2)]).max() < 0.06


def test_the_models_over_time_are_searched():
    analysis = read_analysis(EXAMPLES["feedback"].path).changed("time_varying", cd4="").changed("models", event="")
    table = example_table("feedback")
    study = estimate_study(table, analysis.changed("simulation", people=3000))
    assert any("treatment" in each.models and "cd4" in each.words for each in added(study).values())
    assert study.risks["gformula", Estimand.TOTAL, (0,)][0, -1] == pytest.approx(0.373, abs=0.04)


def test_few_outcomes_buy_few_terms():
    columns = {name: values[:150] for name, values in u_shaped_columns().items()}
    study = estimate_study(table_of(**columns), u_shaped()[1])
    linear = estimate_study(table_of(**columns), u_shaped()[1].changed("models", form="linear"))
    for name, model in study.models.items():
        fit, before = model.summary(), linear.models[name].summary()
        assert fit.coefficients == before.coefficients or fit.outcomes >= 5 * fit.coefficients


@pytest.mark.parametrize(
    "values",
    [
        lambda age: age * 0 + 1,
        lambda age: age * 1e12,
        lambda age: age * 1e-12,
        lambda age: age + 1e9,
        lambda age: np.where(age > 80, 1e6, 0),
        lambda age: np.exp(age / 3),
        lambda age: age,
    ],
)
def test_odd_covariates_leave_the_estimates_defined(values):
    columns = random_columns(2, 1500)
    table = table_of(odd=values(columns["age"]), **columns)
    assert np.isfinite(differences(estimate_study(table, adaptive(["age", "odd", "group"])))).all()


@pytest.mark.parametrize("levels", [["F", "M"] * 1995 + ["other"] * 10, [f"site {n % 12}" for n in range(4000)]])
def test_a_rare_level_or_many_levels_do_not_hide_a_product(levels):
    random, age = np.random.default_rng(7), np.random.default_rng(8).normal(size=4000)
    slope = np.where(np.arange(4000) % 2, 1.0, -1.0)
    time = np.ceil(random.exponential(15 * np.exp(-0.6 * age * slope)))
    arm = 1 * (random.logistic(size=4000) < age * slope)
    table = table_of(t=np.minimum(time, 12), status=1 * (time <= 12), arm=arm, age=age, group=levels)
    study = estimate_study(table, adaptive(["age", "group"]))
    assert "age with group: a product" in added(study)
    assert np.abs(differences(study)).max() < 0.05
    assert not [notice for notice in study.notices if notice.name == "redundant_term"]


@pytest.mark.parametrize("term", ["cut(bmi, [27])", "I(bmi > 27)", "spline(log(bmi), df=1)"])
def test_a_measurement_that_is_given_in_groups_is_still_searched(term):
    study = estimate_study(table_of(**u_shaped_columns()), adaptive([term, "age"]))
    assert "bmi: a curve" in added(study)
    assert np.abs(differences(study)).max() < 0.04


def test_a_tiny_third_arm_does_not_keep_the_others_from_their_terms():
    columns = u_shaped_columns()
    columns["arm"][:12] = 2
    assert abs(differences(estimate_study(table_of(**columns), adaptive(["bmi", "age"], ["ipw"])))[0]) < 0.04


def test_a_term_that_the_event_model_has_no_room_for_is_named():
    columns = u_shaped_columns()
    columns["status"][np.flatnonzero(columns["status"] == 1)[20:]] = 2
    analysis = adaptive(["bmi", "age"], ["gformula"])
    notices = main_notices(Results.of(analysis, estimate_study(table_of(**columns), analysis)))
    assert "bmi: a curve" in next(notice.text for notice in notices if notice.name == "terms_left_out")
