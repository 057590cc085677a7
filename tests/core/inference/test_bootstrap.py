import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

from core.common.progress import Cancelled, unwatched
from core.estimators.catalogue import ESTIMATORS
from core.inference import batches as module
from core.inference import local
from core.inference.batches import draw_order, resample
from core.inference.bootstrap import bootstrap
from core.inference.local import ThisMachine
from core.inference.measures import Measure
from core.inference.uncertainty import Uncertainty, percentile
from core.results.live import LiveAnalysis
from core.results.notices import main_notices
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand
from tests.helpers import MODELS, analysis_of, assert_same_risks, drawn, random_columns, study_of, table_of

TREATED = Comparison(Estimand.TOTAL, (1,))


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(module, "_LARGEST_BATCH", 16)


def replicates(study, count, seed=1, jobs=2):
    return Uncertainty.of_batches(list(bootstrap(study, count, seed, ThisMachine(jobs)))).draws


def test_a_replicate_depends_on_its_seed_and_number_alone():
    study = study_of(random_columns(1))
    many = replicates(study, 40, jobs=3)
    assert_same_risks(replicates(study, 21, jobs=1), {key: risks[:21] for key, risks in many.items()}, 0)
    alone = study.estimate(drawn(resample(draw_order(study), 1, 37)))
    assert_same_risks(alone, {key: risks[[37]] for key, risks in many.items()})
    key = "ipw", "total", (1,)
    assert not set(replicates(study, 40, seed=2)[key][:, -1]) & set(many[key][:, -1])


def test_row_order_changes_no_replicate():
    columns = random_columns(1)
    backwards = {name: values[::-1] for name, values in columns.items()}
    assert_same_risks(replicates(study_of(backwards), 8), replicates(study_of(columns), 8))


def test_limits_of_a_proportion_are_the_binomial_ones():
    columns = {"t": [1] * 800, "status": [1, 1, 0, 0, 0, 0, 0, 0] * 100, "arm": [0, 1] * 400}
    study = study_of(columns, follow_up={"horizon": 1, "width": 1}, models={})
    results = replace(
        Results.of(analysis_of(bootstrap={"level": 0.9}), study), uncertainty=Uncertainty(replicates(study, 2000))
    )
    series = results.series(ESTIMATORS["gformula"], TREATED, Measure.RISK)
    margin = 1.645 * np.sqrt(0.25 * 0.75 / 400)
    assert (series.lower[1], series.upper[1]) == pytest.approx((0.25 - margin, 0.25 + margin), abs=0.003)


def test_a_resample_without_a_rare_level_counts():
    columns = random_columns(1)
    columns["group"][np.flatnonzero(columns["status"] == 1)[:1]] = "z"
    assert all(np.isfinite(risks).all() for risks in replicates(study_of(columns), 32).values())


def test_a_resample_with_an_empty_cell_is_counted_and_flagged():
    columns = random_columns(1)
    cell = np.flatnonzero((columns["arm"] == 1) & (columns["group"] == "c"))
    columns["group"][cell[1:]] = "a"
    columns["t"][cell[0]] = 12
    study = study_of(columns, models=MODELS | {"event": "arm * group"})
    results = replace(Results.of(analysis_of(), study), uncertainty=Uncertainty(replicates(study, 32)))
    series = results.series(ESTIMATORS["gformula"], TREATED, Measure.RISK)
    assert series.undefined[-1] == sum(resample(draw_order(study), 1, number)[cell[0]] == 0 for number in range(32))
    assert series.unreliable[-1]
    assert "undefined_replicates" in [notice.name for notice in main_notices(results)]
    assert not results.series(ESTIMATORS["ipw"], TREATED, Measure.RISK).undefined.any()


def test_an_empty_arm_is_undefined():
    columns = random_columns(1)
    risks = study_of(columns).estimate(drawn(columns["arm"] == 0))
    for name in ("gformula", "ipw", "ipw_subdistribution"):
        assert np.isnan(risks[name, "total", (1,)][0, 1:]).all()
        assert np.isfinite(risks[name, "total", (0,)]).all()


def test_percentiles_skip_the_undefined_and_keep_the_infinite():
    ordered = np.array([[1, 2, 4, 8, np.nan], [1, 2, 3, np.inf, np.inf], [np.nan] * 5]).T
    np.testing.assert_array_equal(percentile(ordered, 0.5), [3, 3, np.nan])
    np.testing.assert_array_equal(percentile(ordered, 0.625), [3.75, np.inf, np.nan])


def test_the_callback_cancels():
    def cancel(share):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        list(bootstrap(study_of(random_columns(1)), 100_000, 1, ThisMachine(2), cancel))


@pytest.mark.parametrize("is_killed", [False, True])
def test_other_processes_give_the_same_replicates_even_if_they_die(helper_processes, is_killed, monkeypatch):
    study, is_asked = study_of(random_columns(1)), threading.Event()
    expected = replicates(study, 100, jobs=1)
    monkeypatch.setattr(local, "WORTH_A_PROCESS", 0)
    ask = local.Helper.ask

    def watched(helper, message):
        if isinstance(message, int):
            is_asked.set()
            if is_killed:
                helper.kill()
        return ask(helper, message)

    def unhurried(batches, first, check_cancelled):
        assert first < 32 or is_asked.wait(60)
        return compute(batches, first, check_cancelled)

    compute = module.Batches.compute
    monkeypatch.setattr(module.Batches, "compute", unhurried)
    monkeypatch.setattr(local.Helper, "ask", watched)
    assert_same_risks(replicates(study, 100, jobs=2), expected, 0)
    assert is_asked.is_set()
    assert {own.poll() is None for own in helper_processes} == {False}


def test_what_goes_to_other_processes_holds_no_id_and_no_unused_column():
    columns = random_columns(1) | {"name": [f"Patient {number}" for number in range(300)], "id": np.arange(300) + 7e8}
    payload = pickle.dumps(module.Batches.of(study_of(columns, data={"id": "id"}), 1))
    assert b"Patient" not in payload
    assert np.float64(7e8 + 5).tobytes() not in payload
    assert np.float64(columns["t"][0]).tobytes() in payload


def test_a_cancelled_or_lengthened_bootstrap_computes_only_what_is_new(monkeypatch):
    table, live, computed = table_of(**random_columns(1)), LiveAnalysis(ThisMachine(1)), []
    analysis = analysis_of(follow_up={"horizon": 10}, estimate={"estimators": ["ipw"]}, bootstrap={"replicates": 40})
    compute = module.Batches.compute
    monkeypatch.setattr(module.Batches, "compute", lambda *own: computed.append(own[1]) or compute(*own))

    def cancel(share):
        if share > 0.5:
            raise Cancelled

    live.estimates(table, analysis, unwatched)
    with pytest.raises(Cancelled):
        list(live.with_limits(cancel))
    assert live.estimates(table, analysis, unwatched).replicate_count == 32
    computed.clear()
    live.estimates(table, longer := analysis.changed("bootstrap", replicates=70), unwatched)
    *_, results = live.with_limits(unwatched)
    assert computed == [32, 48, 64]
    assert_same_risks(results.uncertainty.draws, replicates(results.study, 70), 0)

    for other, lent in ((longer.changed("bootstrap", replicates=99), 70), (longer.changed("bootstrap", seed=2), 0)):
        assert LiveAnalysis().estimates(table, other, unwatched, [results]).replicate_count == lent
    shifted = table_of(**random_columns(2))
    assert LiveAnalysis().estimates(shifted, longer, unwatched, [results]).replicate_count == 0
