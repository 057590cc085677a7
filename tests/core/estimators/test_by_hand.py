"""Two small cohorts whose every number can be checked on paper."""

import numpy as np
import pytest

from core.cohort.histories import Status
from core.estimators.catalogue import ESTIMATORS
from core.models.model import HAZARD_MODELS
from core.person_time.grid import Grid
from core.results.results import Results
from core.spec.study_kinds import POINT_TREATMENT
from tests.helpers import analysis_of, main_estimators, study_of

C, Y, D = 0, 1, 2
#             interval 1: C, then D, then Y                 interval 2                       still there
ARM_0 = [(0.5, C), (0, C), (1, D), (0.2, D), (0, Y), (1, C), (2, D), (1.5, Y), (2, C), (3, Y)]
ARM_1 = [(0.9, C), (0.1, C), (1, D), (1, D), (1, Y), (1, Y), (1, C), (1.9, C), (2, D), (1.1, D), (2, Y), (5, D)]
# So, among those who reach each step:  q = P(D)     p = P(Y)
Q = {0: (2 / 8, 1 / 4), 1: (2 / 10, 2 / 4)}
P = {0: (1 / 6, 1 / 3), 1: (2 / 8, 1 / 2)}

RISKS = {
    ("total", (0,)): (3 / 4 * 1 / 6, 1 / 8 + 5 / 8 * 3 / 4 * 1 / 3),
    ("total", (1,)): (4 / 5 * 1 / 4, 1 / 5 + 3 / 5 * 1 / 2 * 1 / 2),
    ("total_competing", (0,)): (1 / 4, 1 / 4 + 5 / 8 * 1 / 4),
    ("total_competing", (1,)): (1 / 5, 1 / 5 + 3 / 5 * 1 / 2),
    ("composite", (0,)): (1 - 5 / 8, 1 - 5 / 8 * 2 / 4),
    ("composite", (1,)): (1 - 6 / 10, 1 - 6 / 10 * 1 / 4),
    ("direct", (0,)): (1 / 6, 1 - 5 / 6 * 2 / 3),
    ("direct", (1,)): (1 / 4, 1 - 3 / 4 * 1 / 2),
    ("separable", (0, 0)): (1 / 8, 9 / 32),
    ("separable", (1, 1)): (1 / 5, 7 / 20),
    # p of arm 1 with q of arm 0, and the other way round
    ("separable", (1, 0)): (3 / 4 * 1 / 4, 3 / 16 + 3 / 4 * 3 / 4 * 3 / 4 * 1 / 2),
    ("separable", (0, 1)): (4 / 5 * 1 / 6, 2 / 15 + 4 / 5 * 5 / 6 * 1 / 2 * 1 / 3),
}


@pytest.fixture(scope="module")
def study():
    times, statuses = zip(*ARM_0, *ARM_1, strict=True)
    columns = {"t": times, "status": statuses, "arm": [0] * len(ARM_0) + [1] * len(ARM_1)}
    saturated = dict.fromkeys(("event", "competing", "censoring"), "arm * C(time)")
    return study_of(columns, follow_up={"horizon": 2, "width": 1}, models=saturated)


def test_person_time(study):
    # By arm and interval: censored, competing, events.
    assert study.person_time.exits.tolist() == [[[2, 2, 1], [1, 1, 1]], [[2, 2, 2], [2, 2, 1]]]
    assert study.person_time.at_risk().tolist() == [[10, 5, 2], [12, 6, 1]]
    assert study.person_time.exposed_until(Status.CENSORED)[:10].tolist() == [1, 1, 1, 1, 1, 2, 2, 2, 2, 2]
    assert study.person_time.exposed_until(Status.COMPETING)[:10].tolist() == [0, 0, 1, 1, 1, 1, 2, 2, 2, 2]
    assert study.person_time.exposed_until(Status.EVENT)[:10].tolist() == [0, 0, 0, 0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(("outcome", "expected"), [(Status.COMPETING, Q), (Status.EVENT, P)])
def test_hazards(study, outcome, expected):
    hazards = study.models[HAZARD_MODELS[outcome]].fit(study.cohort.case_weights, lambda: None)
    for arm in (0, 1):
        odds = [hazards.odds(arm, np.array([0]), np.ones((1, 1)))(k, slice(None)).item() for k in (0, 1)]
        assert [value / (1 + value) for value in odds] == pytest.approx(expected[arm], abs=1e-10)


@pytest.mark.parametrize(
    "name", [name for name in main_estimators(POINT_TREATMENT) if not ESTIMATORS[name].is_continuous]
)
def test_risks(study, name):
    expected = {key: risks for key, risks in RISKS.items() if key[0] in ESTIMATORS[name].estimands}
    got = {key[1:]: risks[0] for key, risks in study.risks.items() if key[0] == name}
    assert got.keys() == expected.keys()
    for key, risks in expected.items():
        assert got[key] == pytest.approx([0, *risks], abs=1e-10), key


def test_measures(study):
    results = Results.of(analysis_of(), study)
    got = {
        (measure, comparison.strategy): results.series(estimator, comparison, measure).estimate[2]
        for estimator, comparison, measure in results.all_series()
        if (estimator.name, comparison.estimand) == ("ipw", "total")
    }
    lost = (0 + 1 / 8) / 2 + (1 / 8 + 9 / 32) / 2, (0 + 1 / 5) / 2 + (1 / 5 + 7 / 20) / 2
    assert got == pytest.approx(
        {
            ("risk", (0,)): 9 / 32,
            ("risk", (1,)): 7 / 20,
            ("time_lost", (0,)): lost[0],
            ("time_lost", (1,)): lost[1],
            ("risk_difference", (1,)): 7 / 20 - 9 / 32,
            ("risk_ratio", (1,)): (7 / 20) / (9 / 32),
            ("odds_ratio", (1,)): (7 / 13) / (9 / 23),
            ("time_lost_difference", (1,)): lost[1] - lost[0],
        }
    )


@pytest.mark.parametrize("name", ["gformula", "ipw", "ipw_subdistribution", "aipw"])
def test_confounding_and_informative_censoring_are_removed(name):
    cells = {  # (ill, arm): censored, events, survivors
        (0, 0): (1, 1, 4),
        (0, 1): (1, 1, 2),
        (1, 0): (2, 1, 1),
        (1, 1): (12, 3, 1),
    }
    rows = [
        (*cell, *ending)
        for cell, counts in cells.items()
        for ending, count in zip([(0, C), (1, Y), (1, C)], counts, strict=True)
        for _ in range(count)
    ]
    columns = dict(zip(["ill", "arm", "t", "status"], zip(*rows, strict=True), strict=True))
    models = {"event": "arm * ill", "censoring": "arm * ill", "treatment": "ill"}
    risks = study_of(columns, follow_up={"horizon": 1, "width": 1}, models=models).risks
    well, ill = 10 / 30, 20 / 30
    assert risks[name, "total", (0,)][0, 1] == pytest.approx(well * 1 / 5 + ill * 1 / 2)
    assert risks[name, "total", (1,)][0, 1] == pytest.approx(well * 1 / 3 + ill * 3 / 4)


@pytest.mark.parametrize(
    ("closed", "time", "status", "interval"),
    [
        ("right", 0, Status.EVENT, 0),
        ("right", 0.3, Status.EVENT, 2),
        ("right", 0.1 + 0.2, Status.EVENT, 2),
        ("right", 0.3, Status.CENSORED, 3),
        ("right", 0.5, Status.COMPETING, 4),
        ("right", 0.5, Status.CENSORED, 5),
        ("left", 0.3, Status.EVENT, 3),
        ("left", 0.5, Status.EVENT, 5),
        ("left", 1e300, Status.EVENT, 5),
    ],
)
def test_interval_of_a_time(closed, time, status, interval):
    assert Grid(0.1, 5, closed).exit_intervals(np.array([time]), np.array([status])) == [interval]
