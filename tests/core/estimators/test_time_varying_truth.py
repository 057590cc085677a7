"""Simulated cohorts whose true risks are known."""

from functools import cache

import numpy as np
import pytest

from core.estimators.catalogue import ESTIMATORS
from core.estimators.study import estimate_study
from core.examples import EXAMPLES
from core.inference.measures import Measure
from core.results.live import analyse
from core.results.notices import all_notices
from core.spec.analysis_file import read_analysis
from core.spec.estimands import Comparison, Estimand
from resources.examples import feedback
from tests.helpers import analysis_of, example_table, table_of

VISITS = 5


def chance(log_odds):
    return 1 / (1 + np.exp(-log_odds))


def visits(people, seed, arm_for_event, arm_for_competing):
    """A stage of three levels follows the component that acts on the event, and a pressure the other one."""
    random = np.random.default_rng(seed)
    stage, pressure = random.integers(3, size=people), random.normal(size=people)
    for visit in range(VISITS):
        if visit:
            utility = np.array(
                [0 * stage, 0.8 * (stage > 0) - 0.7 * arm_for_event, 1.5 * (stage == 2) - 1.5 * arm_for_event]
            )
            stage = (utility + random.gumbel(size=(3, people))).argmax(axis=0)
            pressure = 0.5 * pressure + 0.3 * (stage == 2) + 0.6 * arm_for_competing + random.normal(size=people)
        event = chance(-2.6 + 0.5 * (stage == 1) + 1.3 * (stage == 2) - 0.2 * arm_for_event + 0.3 * pressure)
        competing = chance(-2.8 + 0.7 * pressure + 0.2 * arm_for_competing + 0.4 * (stage == 2))
        yield stage, pressure, event, competing, chance(-3 + 0.6 * pressure + 0.8 * (stage == 2))


@cache
def truth(a, b, eliminated=False):
    free, risk = 1.0, 0.0
    for *_, event, competing, _lost in visits(200_000, 0, a, b):
        free = free * (1 if eliminated else 1 - competing)
        risk, free = risk + (free * event).mean(), free * (1 - event)
    return risk


@cache
def trial(people=40_000):
    random, arm, discretized, rows = np.random.default_rng(2), np.arange(people) % 2, np.ones(people, bool), []
    for k, (stage, pressure, *hazards) in enumerate(visits(people, 1, arm, arm)):
        event, competing, lost = (random.random(people) < hazard for hazard in hazards)
        status = np.where(lost, 0, np.where(competing, 2, event))
        columns = np.broadcast_arrays(np.arange(people), k, k + 1 - 0.5 * lost, arm, stage, pressure, status)
        rows.append(np.array(columns)[:, discretized])
        discretized &= ~(event | competing | lost)
    columns = dict(zip(("id", "start", "t", "arm", "stage", "pressure", "status"), np.hstack(rows), strict=True))
    return table_of(**columns | {"stage": np.array(["I", "II", "III"])[columns["stage"].astype(int)].tolist()})


def risks_with(components):
    hazard = "arm + stage + pressure"
    analysis = analysis_of(
        data={"id": "id"},
        outcome={"start": "start"},
        treatment={"randomized": True},
        follow_up={"horizon": VISITS},
        time_varying={"stage": "lag(stage) + arm", "pressure": "lag(pressure) + stage + arm"},
        components=components,
        models={"event": hazard, "competing": hazard, "censoring": hazard},
        estimate={"estimators": ["gformula", "ipw"]},
    )
    return {key: risks[0, -1] for key, risks in estimate_study(trial(), analysis).risks.items()}


def test_total_direct_and_separable_risks_of_a_treatment_at_baseline():
    risks = risks_with({"stage": "event", "pressure": "competing"})
    for estimator in ("gformula", "ipw"):
        for a, b in ((0, 0), (0, 1), (1, 0), (1, 1)):
            assert risks[estimator, Estimand.SEPARABLE, (a, b)] == pytest.approx(truth(a, b), abs=0.012)
        for arm in (0, 1):
            assert risks[estimator, Estimand.TOTAL, (arm,)] == pytest.approx(truth(arm, arm), abs=0.012)
            assert risks[estimator, Estimand.DIRECT, (arm,)] == pytest.approx(truth(arm, arm, True), abs=0.012)
    swapped = risks_with({"stage": "competing", "pressure": "event"})
    assert all(abs(swapped[name, Estimand.SEPARABLE, (1, 0)] - truth(1, 0)) > 0.05 for name in ("gformula", "ipw"))


def test_the_example_finds_the_effect_that_ordinary_adjustment_misses():
    analysis = read_analysis(EXAMPLES["feedback"].path).changed("bootstrap", replicates=0)
    results = analyse(example_table("feedback"), analysis)
    for place, name in enumerate(results.findings.arms):
        for estimator in ("gformula", "ipw"):
            risk = results.risks[estimator, Estimand.TOTAL, (place,)][0, -1]
            assert risk == pytest.approx(feedback.true_risk(name, 100_000), abs=0.03)
    adjusted = results.findings.diagnostics.coefficients["event"][1]
    assert adjusted.term == "therapy = 1"
    assert abs(adjusted.estimate) < 2 * adjusted.error < 0.2
    assert not [notice for notice in all_notices(results) if notice.is_warning]
    assert EXAMPLES["feedback"].path.with_suffix(".csv").read_text() == feedback.simulate(3000, seed=1)


@pytest.mark.parametrize("wrong", [{}, {"censoring": "arm"}])
def test_sequential_regression_finds_the_true_risks_also_with_wrong_weights(wrong):
    analysis = analysis_of(
        data={"id": "id"},
        outcome={"layout": "counting-process", "start": "start"},
        follow_up={"horizon": VISITS, "width": 1},
        time_varying={"stage": "", "pressure": ""},
        models=wrong,
        estimate={"estimators": ["sequential", "ipw"]},
    )
    risks = estimate_study(trial(), analysis).risks
    errors = {
        name: [
            risks[name, estimand, (arm,)][0, -1] - truth(arm, arm, estimand is Estimand.DIRECT)
            for arm in (0, 1)
            for estimand in (Estimand.TOTAL, Estimand.DIRECT)
        ]
        for name in ("sequential", "ipw")
    }
    assert np.abs(errors["sequential"]).max() < 0.009
    assert not wrong or np.abs(errors["ipw"]).max() > np.abs(errors["sequential"]).max()


def test_sequential_regression_of_strategies_has_limits_that_hold_the_truth():
    analysis = read_analysis(EXAMPLES["feedback"].path).changed("estimate", estimators=["sequential"])
    results = analyse(example_table("feedback"), analysis.changed("bootstrap", method="influence"))
    for arm, risk in enumerate((0.373, 0.125)):
        series = results.series(ESTIMATORS["sequential"], Comparison(Estimand.TOTAL, (arm,)), Measure.RISK)
        assert series.lower[-1] < risk < series.upper[-1] < series.lower[-1] + 0.2
