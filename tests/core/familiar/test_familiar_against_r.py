"""The expected values are from from_r/make_familiar.R."""

import numpy as np
import pandas as pd
import pytest

from core.common import unwatched
from core.estimators.catalogue import ESTIMATORS
from core.examples import EXAMPLES
from core.hazard_ratios.records import RatioModel
from core.inference.measures import Measure
from core.results.estimation import estimate
from core.spec.estimands import Comparison, Estimand
from core.tables.every_method import interval_of
from tests.helpers import analysis_of, table_of, values_from_r

FROM_R = values_from_r("familiar.csv")
_ALL = pd.read_csv(EXAMPLES["rotterdam"].path.with_suffix(".csv")).query("nodes > 0")
_TIME = np.ceil(np.where(_ALL.recur == 1, _ALL.rtime, _ALL.dtime) / 91)
WOMEN = _ALL[["pid", "age", "nodes", "pgr", "size", "death"]].assign(
    arm=_ALL.hormon,
    t=_TIME.clip(max=24),
    status=np.where(_ALL.recur == 1, 1, 2 * _ALL.death) * (_TIME <= 24),
    w=0.5 + _ALL.pid % 7 / 3,
    centre=_ALL.pid // 30,
    region=_ALL.pid // 810,
    offered=1 * (_ALL.year > 1988),
    x=_ALL.age + _ALL.pid / 10000,
)
TOTAL = Comparison(Estimand.TOTAL, (1,), (0,))


def results_of(estimate_settings, value="", covariates=(), rows=WOMEN, **tables):
    analysis = analysis_of(
        estimate={"estimators": ["ipw"]} | estimate_settings, models={"covariates": covariates}, **tables
    )
    content = {"outcome": {"value": value}} if value else {"follow_up": {"horizon": 24, "width": 1}}
    return estimate(table_of(**rows), analysis.of(analysis.model_dump() | content), unwatched)


def test_the_pairs_and_their_hazard_ratio_are_those_of_matchit():
    results = results_of({"balance": "pairs", "caliper": 0.02}, covariates=["x", "nodes"])
    matching, ratios = results.findings.familiar.matching, results.compute_hazard_ratios(results.study, unwatched)
    assert [matching.pairs, WOMEN.pid[results.study.pairs.is_matched].sum()] == FROM_R["pairs"]
    assert matching.unmatched == (1207 - matching.pairs, 339 - matching.pairs)
    assert ratios.ratio(RatioModel.WEIGHTED, "event", 1, ratios.periods[-1]) == pytest.approx(FROM_R["matched cox"])


@pytest.mark.parametrize(("population", "name"), [("everyone", "strata ATE"), ("treated", "strata ATT")])
def test_so_are_the_strata(population, name):
    results = results_of({"balance": "strata", "score_strata": 7, "population": population}, "death", ["x", "nodes"])
    assert results.series(ESTIMATORS["ipw"], TOTAL, Measure.RISK_DIFFERENCE).estimate[1:] == pytest.approx(FROM_R[name])


@pytest.mark.parametrize("column", ["offered", "withheld"])
def test_the_instrument_is_two_stage_least_squares_however_it_is_coded(column):
    rows = WOMEN.assign(withheld=1 - WOMEN.offered)
    results = results_of({"estimators": ["instrument"]}, "death", rows=rows, treatment={"instrument": column})
    risks, own = [results.risks["instrument", "complier", (arm,)][0, 1] for arm in (0, 1)], results.findings.familiar
    assert [*risks, risks[1] - risks[0]] == pytest.approx(FROM_R["compliers"] + FROM_R["instrument"])
    assert [own.instrument.compliers, own.instrument.strength] == pytest.approx(FROM_R["first stage"])


def test_g_estimation_with_a_modifier():
    results = results_of({"estimators": ["g_estimation"], "modifier": "age"}, "pgr", ["age", "nodes"])
    coefficients = [own[0, 1] for own in results.part(results.risks, "g_estimation", "coefficients")]
    assert coefficients == pytest.approx(FROM_R["g-estimation by age"])


def test_pseudo_values_of_time_lost_with_heavy_ties():
    results = results_of({"estimators": ["pseudo_values"]}, covariates=["age", "nodes"], rows=WOMEN[WOMEN.pid % 5 == 0])
    lost = results.series(ESTIMATORS["pseudo_values"], TOTAL, Measure.TIME_LOST_DIFFERENCE)
    assert lost.estimate[20] == pytest.approx(*FROM_R["pseudo time lost"])


@pytest.mark.parametrize("value", ["death", ""])
def test_stratified_tables_are_those_of_epir(value):
    table = results_of({"strata": ["size"]}, value).findings.familiar.stratified
    for own in (own for own in table.summaries if own.name == "mantel_haenszel"):
        assert interval_of(own, 0.95) == pytest.approx(FROM_R[f"{own.name} {own.kind}"]), own.kind
    for own in table.tests:
        assert (own.chi_square, own.freedom) == (pytest.approx(*FROM_R[f"equal {own.kind}"]), 2), own.kind


def test_a_stratified_table_of_a_survey_has_the_sandwich_of_svyglm():
    data = {"weights": "w", "clusters": "centre", "sampling_strata": "region"}
    table = results_of({"strata": ["size"]}, data=data).findings.familiar.stratified
    assert (interval_of(table.summaries[1], 0.95), table.tests) == (pytest.approx(FROM_R["survey poisson"]), [])
