"""classical.csv was written by make_classical.R, under R 4.2.2 with survival 3.5 and cmprsk 2.2."""

from functools import cache

import numpy as np
import pytest

from core.hazard_ratios import cox
from core.hazard_ratios import crude as incidence
from core.hazard_ratios.limits import normal_quantile
from core.hazard_ratios.records import RISK_OF
from core.results.live import analyse
from core.results.notices import all_notices
from core.spec.estimands import Estimand
from tests.helpers import analysis_of, example_table, values_from_r

FROM_R = values_from_r("classical.csv")


@cache
def results_of(entry, by_library):
    analysis = analysis_of(
        data={"keep": "year >= 1990" + " and since < t" * (entry == "late")},
        derive={
            "t": "ceil(where(recur == 1, rtime, dtime) / 91)",
            "status": "where(recur == 1, 1, 2 * death)",
            "since": "pid % 7",
        },
        outcome={"start": "since" * (entry == "late")},
        treatment={"column": "size", "reference": "<=20", "active": ["20-50", ">50"]},
        follow_up={"horizon": 24, "width": 2},
        models={"covariates": ["age", "log(nodes + 1)", "grade"]},
        estimate={"estimators": ["crude"]},
        bootstrap={"replicates": 0, "level": 0.9},
        hazard_ratios={"periods": [10]},
    )
    with pytest.MonkeyPatch.context() as patch:
        for module, name in (
            (cox, "MOST_PEOPLE_FOR_LIBRARY"),
            (cox, "MOST_LATE_PEOPLE_FOR_LIBRARY"),
            (incidence, "MOST_TIMES_FOR_LIBRARY"),
        ):
            patch.setattr(module, name, 2000 * by_library)
        return analyse(example_table("rotterdam"), analysis)


@pytest.fixture(params=[("prompt", True), ("prompt", False), ("late", True), ("late", False)], ids=str)
def case(request):
    entry, by_library = request.param
    results = results_of(entry, by_library)
    assert ("lifelines" in results.hazard_ratios.versions) == by_library
    assert ("scikit-survival" in results.hazard_ratios.versions) == (by_library and entry == "prompt")
    return results, {name.partition(" ")[2]: values for name, values in FROM_R.items() if name.startswith(entry)}


def test_hazard_ratios_and_their_limits(case):
    results, expected = case
    got = {f"{r.model} {r.cause} {r.start:g} {r.stop:g} {r.arm}": r.value for r in results.hazard_ratios.ratios}
    assert got.keys() == {name for name in expected if name.startswith(("cause_specific", "subdistribution"))}
    for name, values in got.items():
        assert values == pytest.approx(expected[name], rel=1e-6), name


def test_events_and_person_time(case):
    results, expected = case
    for period in results.hazard_ratios.periods:
        for cause, events in period.events.items():
            assert [*events, *period.person_time] == expected[f"counts {cause} {period.start:g} {period.stop:g}"]


def test_log_rank_gray_and_proportional_hazards(case):
    results, expected = case
    got = {
        f"{test.name} {test.outcome}": [test.chi_square, test.freedom, test.p] for test in results.hazard_ratios.tests
    }
    assert got.keys() == {name for name in expected if name.startswith(("log_rank", "gray", "proportional"))}
    for name, values in got.items():
        assert values == pytest.approx(expected[name], rel=1e-6), name


def test_crude_curves_and_medians(case):
    results, expected = case
    for arm, own in enumerate(results.hazard_ratios.crude):
        for cause in ("event", "competing"):
            risk, _, upper = np.array(own.risks[RISK_OF[cause]])
            assert risk[[4, 12]] == pytest.approx(expected[f"risk {cause} {arm}"], abs=1e-9)
            assert results.risks["crude", RISK_OF[cause], (arm,)][0] == pytest.approx(risk, abs=1e-12)
            assert [own.one_minus_kaplan_meier[cause][12]] == pytest.approx(expected[f"ignoring {cause} {arm}"])
            # R's is the infinitesimal jackknife, which differs from Aalen's variance by terms in 1 / n.
            error = np.log(np.log(upper[12]) / np.log(risk[12])) * risk[12] * np.log(risk[12]) / normal_quantile(0.9)
            assert [error] == pytest.approx(expected[f"error {cause} {arm}"], rel=0.03)
        assert [part[12] for part in own.risks[Estimand.COMPOSITE]] == pytest.approx(expected[f"composite {arm}"])
        assert own.median == pytest.approx(expected[f"median {arm}"], nan_ok=True)


def test_running_sums_give_scikit_survivals_limits():
    own, library = (results_of("prompt", by_library).hazard_ratios.crude for by_library in (False, True))
    for first, second in zip(own, library, strict=True):
        for estimand, curves in first.risks.items():
            np.testing.assert_allclose(curves, second.risks[estimand], atol=1e-12)


def test_delayed_entry_says_what_is_left_out():
    (text,) = [each.text for each in all_notices(results_of("late", False)) if each.name == "no_subdistribution"]
    assert "no Fine–Gray model and no Gray's test" in text
