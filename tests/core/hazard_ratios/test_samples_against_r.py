"""Weights, clusters, strata and stacked imputations. The expected values are from from_r/make_samples.R."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from core.estimators.catalogue import ESTIMATORS
from core.examples import EXAMPLES
from core.hazard_ratios.periods import rate_ratio
from core.hazard_ratios.records import RatioModel
from core.inference.measures import Measure
from core.results.live import analyse
from core.spec.analysis import Analysis
from core.spec.estimands import Comparison, Estimand
from tests.helpers import analysis_of, table_of, values_from_r

FROM_R = values_from_r("samples.csv")
_ALL = pd.read_csv(EXAMPLES["rotterdam"].path.with_suffix(".csv")).query("nodes > 0")
_TIME = np.ceil(np.where(_ALL.recur == 1, _ALL.rtime, _ALL.dtime) / 91)
WOMEN = _ALL[["pid", "age", "nodes", "pgr"]].assign(
    arm=_ALL.hormon,
    t=_TIME.clip(max=24),
    status=np.where(_ALL.recur == 1, 1, 2 * _ALL.death) * (_TIME <= 24),
    w=0.5 + _ALL.pid % 7 / 3,
    centre=_ALL.pid // 30,
    region=_ALL.pid // 810,
)
DESIGNS = {
    "weighted": {"weights": "w"},
    "clustered": {"weights": "w", "clusters": "centre"},
    "stratified": {"weights": "w", "clusters": "centre", "sampling_strata": "region"},
}


def results_of(rows, **data):
    analysis = analysis_of(
        data=data,
        follow_up={"horizon": 24, "width": 1},
        models={"covariates": ["age", "nodes"]},
        estimate={"estimators": ["crude"]},
        bootstrap={"replicates": 0},
    )
    return analyse(table_of(**{name: rows[name].to_numpy() for name in rows}), analysis)


@cache
def ratios_of(design):
    return results_of(WOMEN, **DESIGNS[design]).hazard_ratios


def whole(ratios, model=RatioModel.ADJUSTED):
    return ratios.ratio(model, "event", 1, ratios.periods[-1])


@pytest.mark.parametrize("design", ["clustered", "stratified"])
def test_the_cox_models_limits(design):
    assert whole(ratios_of(design)) == pytest.approx(FROM_R[f"{design} cox"], rel=1e-6)


def test_the_robust_log_rank_test_is_the_only_one():
    tests = ratios_of("clustered").tests
    assert {test.name for test in tests} == {"log_rank"}
    assert [tests[0].chi_square] == pytest.approx(FROM_R["clustered log_rank"], rel=1e-6)


@pytest.mark.parametrize(("design", "estimand"), [("clustered", "composite"), ("weighted", "total")])
def test_the_crude_curves_limits(design, estimand):
    curves = np.array(ratios_of(design).crude[1].risks[estimand])
    assert curves[:, [8, 20]].ravel() == pytest.approx(FROM_R[f"{design} {estimand}"], rel=1e-6)


def test_the_rate_ratio_is_weighted_and_its_events_are_counted():
    period = ratios_of("stratified").periods[-1]
    assert rate_ratio(period, "event", 1, 0.95) == pytest.approx(FROM_R["stratified rate_ratio"], rel=1e-6)
    assert period.events["event"] == WOMEN.query("status == 1").arm.value_counts().sort_index().tolist()


@pytest.mark.parametrize(("name", "keep"), [("stratified", ""), ("subpopulation", "centre % 3 == 0")])
@pytest.mark.parametrize("block", [4000, 70])
def test_limits_from_the_influence_function_also_where_clusters_span_blocks(name, keep, block, monkeypatch):
    monkeypatch.setattr("core.inference.influence._BLOCK", block)
    monkeypatch.setattr("core.inference.influence._GROUPS", block // 2)
    content = {
        "data": DESIGNS["stratified"] | {"keep": keep},
        "outcome": {"value": "pgr"},
        "treatment": {"column": "arm"},
        "estimate": {"estimators": ["aipw"]},
        "bootstrap": {"method": "influence"},
    }
    results = analyse(table_of(**{name: WOMEN[name].to_numpy() for name in WOMEN}), Analysis.of(content))
    series = results.series(ESTIMATORS["aipw"], Comparison(Estimand.TOTAL, (1,), (0,)), Measure.RISK_DIFFERENCE)
    limits = [each[-1] for each in (series.estimate, series.lower, series.upper)]
    assert limits == pytest.approx(FROM_R[f"{name} difference"], rel=1e-6)


def test_fine_and_grays_model_with_whole_weights_is_that_of_repeated_rows_in_clusters():
    rows = WOMEN.assign(w=1 + WOMEN.pid % 3)
    weighted, repeated = results_of(rows, weights="w"), results_of(rows.loc[rows.index.repeat(rows.w)], clusters="pid")
    own, expected = (whole(each.hazard_ratios, RatioModel.FINE_GRAY) for each in (weighted, repeated))
    assert own == pytest.approx(expected, rel=1e-7)
    assert own != pytest.approx(whole(results_of(rows).hazard_ratios, RatioModel.FINE_GRAY), rel=1e-3)


def test_stacked_imputations_are_pooled_by_rubins_rules():
    filled = (1 + WOMEN.pid % (m + 4) * (1 + m * WOMEN.arm) for m in (1, 2, 3))
    parts = [WOMEN.assign(m=m, nodes=WOMEN.nodes.mask(WOMEN.pid % 2 == 0, own)) for m, own in enumerate(filled, 1)]
    ratios = results_of(pd.concat(parts), imputation_index="m", id="pid").hazard_ratios
    assert whole(ratios) == pytest.approx(FROM_R["pooled cox"], rel=1e-5)
