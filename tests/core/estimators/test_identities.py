"""What must hold in any cohort, checked on seeded random ones."""

from itertools import product

import numpy as np
import pytest

from core.estimators.catalogue import ESTIMATORS
from core.inference.measures import Measure
from core.results.results import Results
from core.spec.estimands import separable_contrasts
from tests.helpers import MODELS, analysis_of, assert_same_risks, drawn, random_columns, study_of


@pytest.fixture(params=[(1, 2), (2, 2), (3, 3), (4, 4)], ids=str)
def columns(request):
    seed, arms = request.param
    return random_columns(seed, arms=arms)


def test_integer_weights_equal_repeated_rows(columns):
    weights = np.random.default_rng(0).poisson(1, (3, len(columns["t"])))
    batch = study_of(columns).estimate(drawn(weights))
    for replicate, counts in enumerate(weights):
        repeated = study_of({name: np.repeat(values, counts) for name, values in columns.items()})
        assert_same_risks({key: risks[[replicate]] for key, risks in batch.items()}, repeated.risks)


def test_the_composite_is_the_risk_of_the_two_events_merged_into_one():
    """That analysis has no competing event, so it shares no model with this one. Saturated models make them equal."""
    columns = random_columns(1, people=3000)
    columns["old"] = columns["age"] > 60
    saturated = dict.fromkeys(("event", "competing"), "arm * C(time) * old")
    settings = {"models": saturated | {"censoring": "arm + time + old", "treatment": "group"}}
    both, merged = (study_of(columns | {"status": np.minimum(columns["status"], most)}, **settings) for most in (2, 1))
    for name, arm in product(("gformula", "ipw", "aipw", "crude"), (0, 1)):
        assert both.risks[name, "composite", (arm,)] == pytest.approx(merged.risks[name, "total", (arm,)], abs=1e-9)
        assert both.risks[name, "total_competing", (arm,)][0, -1] > 0.1


def test_the_composite_by_cox_is_one_minus_the_mean_survival(columns):
    study = study_of(columns, models={"covariates": ["age"]}, estimate={"estimators": "cox"})
    fits = [model.fit(study.cohort.case_weights, lambda: None) for model in study.models.values()]
    steps = sum(fit.relative_hazards(np.arange(300))[0, :, :, None] * fit.steps[0] for fit in fits)
    for arm, survival in enumerate((1 - steps).prod(axis=2).mean(axis=1)):
        assert study.risks["cox", "composite", (arm,)][0, -1] == pytest.approx(1 - survival, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "total_by"), [("gformula", "gformula"), ("ipw", "ipw"), ("ipw_event_model", "ipw"), ("cox", "cox")]
)
def test_direct_and_indirect_make_the_total(columns, name, total_by):
    results = Results.of(analysis_of(), study_of(columns))
    for active in range(1, columns["arm"].max() + 1):
        treated, reference = (results.study.risks[total_by, "total", (arm,)][0, -1] for arm in (active, 0))
        differences, ratios = (
            np.reshape(
                [results.series(ESTIMATORS[name], c, measure).estimate[-1] for c in separable_contrasts(active)], (2, 2)
            )
            for measure in (Measure.RISK_DIFFERENCE, Measure.RISK_RATIO)
        )
        assert differences.sum(axis=1) == pytest.approx([treated - reference] * 2)
        assert ratios.prod(axis=1) == pytest.approx([treated / reference] * 2)


def test_row_order_changes_nothing(columns):
    order = np.random.default_rng(0).permutation(len(columns["t"]))
    assert_same_risks(
        study_of({name: values[order] for name, values in columns.items()}).risks, study_of(columns).risks
    )


@pytest.mark.parametrize("unit", [0.1, 1 / 12, 365.25])
def test_time_unit_changes_nothing(columns, unit):
    rescaled = study_of(columns | {"t": columns["t"] * unit}, follow_up={"horizon": 10 * unit, "width": unit})
    assert_same_risks(rescaled.risks, study_of(columns).risks)


def test_a_covariates_scale_changes_nothing(columns):
    models = MODELS | {"event": "arm + time + age + I(age^2) + I(age^3)"}
    rescaled = study_of(columns | {"age": (columns["age"] + 1930) * 1e4}, models=models)
    assert_same_risks(rescaled.risks, study_of(columns, models=models).risks, 1e-8)


def test_weighting_without_covariates_is_aalen_johansen(columns):
    risks = study_of(columns, models={}).risks
    for arm in set(columns["arm"]):
        time, status = (columns[name][columns["arm"] == arm] for name in ("t", "status"))
        survival, incidence = 1, [0]
        for now in range(1, 11):
            at_risk = (time >= now).sum()
            incidence.append(incidence[-1] + survival * ((time == now) & (status == 1)).sum() / at_risk)
            survival *= 1 - ((time == now) & (status > 0)).sum() / at_risk
        assert risks["ipw", "total", (arm,)][0] == pytest.approx(incidence, abs=1e-12)


def test_without_censoring_weighting_gives_plain_proportions(columns):
    columns["t"] = np.where(columns["status"] == 0, 12, columns["t"])
    study = study_of(columns, models={})
    assert "censoring" not in study.models
    had_event = (columns["status"] == 1) & (columns["t"] <= 10)
    for name in ("ipw", "ipw_subdistribution"):
        assert study.risks[name, "total", (1,)][0, -1] == pytest.approx(had_event[columns["arm"] == 1].mean())


def test_without_competing_events_the_total_effect_is_the_composite_one(columns):
    merged = study_of(columns | {"status": np.minimum(columns["status"], 1)})
    names = ("gformula", "ipw", "ipw_subdistribution", "aipw", "tmle", "cox", "cox area", "crude", "crude area")
    assert {key[:2] for key in merged.risks} == {(name, "total") for name in names}
    assert merged.risks["ipw", "total", (1,)] == pytest.approx(study_of(columns).risks["ipw", "composite", (1,)])
