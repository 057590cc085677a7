"""Identities, refusals and warnings of the familiar methods, and their way into files."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from app.main import main
from benchmarks.validation import familiar
from core.common import InputError, unwatched
from core.common.progress import uncancelled
from core.estimators.aalen_johansen import EventTable
from core.estimators.catalogue import ESTIMATORS
from core.estimators.study import estimate_study
from core.inference.batches import Batches
from core.inference.measures import ATTRIBUTABLE, Measure
from core.models.pairs import match
from core.project.loading import load_project
from core.report.summary import summarize
from core.results.bias import bias_problems, confounded, misclassified, tipping_strength
from core.results.estimation import estimate
from core.results.familiar import contrast_of, share_of_compliers
from core.results.live import analyse
from core.results.notices import main_notices
from core.spec.analysis_file import write_analysis
from core.spec.estimands import Comparison, Estimand
from tests.helpers import analysis_of, assert_same_risks, drawn, random_columns, replicates_of, table_of

TOTAL = Comparison(Estimand.TOTAL, (1,), (0,))
PEOPLE = pd.DataFrame(random_columns(3, 400)).assign(
    offered=lambda own: np.where(own.index % 4 == 0, own.index % 8 == 0, own.arm) * 1,
    y=lambda own: 1 * (own.status == 1),
    w=lambda own: 1 + own.index % 3,
)
INSTRUMENT = {"treatment": {"instrument": "offered"}, "estimate": {"estimators": ["instrument"]}}
SETTINGS = {
    "strata": {"estimate": {"estimators": ["ipw"], "balance": "strata", "score_strata": 3}},
    "covariate": {"estimate": {"estimators": ["gformula"]}, "models": {"event": "arm + time + poly(propensity, 2)"}},
    "pseudo-values": {"estimate": {"estimators": ["pseudo_values"]}},
    "attributable": {"estimate": {"estimators": ["gformula", "cox"], "also": ["attributable"]}},
    "instrument": INSTRUMENT | {"models": {"censoring": "arm + age"}},
    "g-estimation": {"value": "y", "estimate": {"estimators": ["g_estimation"], "modifier": "group"}},
}


def set_up(value="", estimate=None, models=None, **tables):
    formulas = {} if value else {"event": "arm * time + age", "competing": "arm + age", "censoring": "age + time"}
    analysis = analysis_of(
        estimate={"estimators": ["ipw"]} | (estimate or {}),
        models={"covariates": ["age", "group"]} | formulas | (models or {}),
        follow_up={} if value else {"horizon": 12, "width": 1},
        **{"bootstrap": {"replicates": 0}} | tables,
    )
    return analysis.of(analysis.model_dump() | {"outcome": {"value": value}}) if value else analysis


def results_of(rows=PEOPLE, **settings):
    return estimate(table_of(**rows), set_up(**settings), unwatched)


def warned(results):
    return {own.name: own.text for own in main_notices(results)}


def test_matching_is_that_of_a_search_of_everyone_also_among_ties():
    for seed in range(60):
        random = np.random.default_rng(seed)
        logits, is_treated = random.integers(0, 3 + seed, 80) / 4, random.random(80) < (0.3, 0.7)[seed % 2]
        first, is_free = np.arange(80), ~is_treated
        for person in sorted(np.flatnonzero(is_treated), key=lambda row: -logits[row]):
            gaps = np.where(is_free, np.abs(logits - logits[person]), np.inf)
            if gaps.min() <= 0.5 * logits.std(ddof=1):
                first[gaps.argmin()], is_free[gaps.argmin()] = person, False
        assert match(logits, is_treated, 0.5).first.tolist() == first.tolist(), seed


def test_a_replicate_draws_whole_pairs(monkeypatch):
    study, counts = results_of(estimate={"balance": "pairs"}).study, []
    monkeypatch.setattr(type(study), "estimate", lambda self, weights, check: counts.append(weights.counts))
    Batches.of(study, 1).of_numbers(range(5), uncancelled)
    assert (counts[0] == counts[0][:, study.pairs.first]).all()
    assert counts[0].max() > 1


def test_it_says_who_has_no_partner_and_warns_where_sorted_rows_decide():
    settings = {"estimate": {"balance": "pairs"}, "models": {"covariates": ["group"]}}
    assert "sorted_rows" in warned(results_of(PEOPLE.sort_values("t"), **settings))
    assert {"tied_scores", "sorted_rows"} & warned(results_of(**settings)).keys() == {"tied_scores"}
    results = results_of(estimate={"balance": "pairs", "caliper": 0.01})
    assert {"many_unmatched", "unmatched_rows"} <= warned(results).keys()
    assert {own.name for own in results.findings.familiar.matching.compared} == {"age", "group"}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_replicate_and_whole_weights_are_the_analysis_of_repeated_rows(name):
    repeated = estimate_study(
        table_of(**PEOPLE.loc[PEOPLE.index.repeat(PEOPLE.w)]), analysis := set_up(**SETTINGS[name])
    )
    assert_same_risks(estimate_study(table_of(**PEOPLE), analysis).estimate(drawn([PEOPLE.w])), repeated.risks, 1e-7)
    if name != "strata":  # whose quantiles are of the people who were sampled
        weighted = estimate_study(table_of(**PEOPLE), analysis.changed("data", weights="w"))
        assert_same_risks(weighted.risks, repeated.risks, 1e-7)


@pytest.mark.parametrize("name", SETTINGS)
def test_the_order_of_rows_changes_no_replicate(name):
    first, second = (estimate_study(table_of(**rows), set_up(**SETTINGS[name])) for rows in (PEOPLE, PEOPLE[::-1]))
    assert_same_risks(replicates_of(first, 2), replicates_of(second, 2), 1e-7)


def test_pseudo_values_are_those_of_leaving_each_out_also_where_the_last_has_an_event():
    for seed in range(8):
        rows = pd.DataFrame(random_columns(seed, 24, arms=3))
        rows.loc[rows.t == 12, "status"] = seed % 3
        study = results_of(rows, estimate={"estimators": ["pseudo_values"]}, models={"covariates": ["age"]}).study
        counts = EventTable.of(own := study.exact_times, np.vstack([np.ones(24), 1 - np.eye(24)]))
        risks = counts.steps(counts.competing).sum(axis=1)
        columns = np.column_stack([own.arm[:, None] == np.arange(3), rows.age.to_numpy()[own.people] - rows.age.mean()])
        expected = np.linalg.lstsq(columns, 24 * risks[0] - 23 * risks[1:])[0][:3]
        assert [study.risks["pseudo_values", "total_competing", (arm,)][0, -1] for arm in range(3)] == pytest.approx(
            expected
        )


def test_pseudo_values_warn_of_censoring_that_depends_on_a_covariate():
    is_lost = (PEOPLE.age > 63) & (PEOPLE.index % 2 == 0)
    rows = PEOPLE.assign(t=np.where(is_lost, 1, PEOPLE.t), status=PEOPLE.status * ~is_lost)
    assert "informative_censoring" in warned(results_of(rows, **SETTINGS["pseudo-values"]))
    rows = PEOPLE.assign(status=np.where(PEOPLE.index % 3, PEOPLE.status.clip(1), 0))
    assert "informative_censoring" not in warned(results_of(rows, **SETTINGS["pseudo-values"]))


@pytest.mark.parametrize("is_one_sided", [False, True])
def test_the_effect_in_compliers_is_the_instruments_over_their_share(is_one_sided):
    rows = PEOPLE.assign(arm=PEOPLE.arm * PEOPLE.offered) if is_one_sided else PEOPLE
    results = results_of(rows, **INSTRUMENT, models={"censoring": "age"})
    assigned = results_of(rows, treatment={"column": "offered"}, models={"censoring": "age + offered"})
    for total, complier in ("total", Estimand.COMPLIER), ("total_competing", Estimand.COMPLIER_COMPETING):
        effect = assigned.series(ESTIMATORS["ipw"], TOTAL._replace(estimand=Estimand(total)), Measure.RISK_DIFFERENCE)
        own = results.series(ESTIMATORS["instrument"], TOTAL._replace(estimand=complier), Measure.RISK_DIFFERENCE)
        assert own.estimate * share_of_compliers(results).estimate[-1] == pytest.approx(effect.estimate)
        assert contrast_of(results, f"as assigned {total}", Measure.RISK_DIFFERENCE).estimate == pytest.approx(
            effect.estimate
        )


def test_it_warns_of_a_weak_instrument_and_of_one_that_acts_by_itself():
    assert "weak_instrument" not in warned(results_of(**INSTRUMENT))
    assert "weak_instrument" in warned(results_of(PEOPLE.assign(offered=PEOPLE.index % 2), **INSTRUMENT))
    rows = PEOPLE.assign(y=PEOPLE.offered * (PEOPLE.arm == 0))
    analysis = set_up("y", **INSTRUMENT, bootstrap={"replicates": 60})
    assert "instrument_contradicted" in warned(analyse(table_of(**rows), analysis))


def test_the_compliers_ratio_is_marked_unless_the_instrument_is_strong():
    for every, is_marked in (3, True), (50, False):
        rows = PEOPLE.assign(offered=np.where(PEOPLE.index % every, PEOPLE.arm, 1 - PEOPLE.arm))
        results = analyse(table_of(**rows), set_up("y", **INSTRUMENT, bootstrap={"replicates": 20}))
        key = ESTIMATORS["instrument"], TOTAL._replace(estimand=Estimand.COMPLIER)
        marks = [results.series(*key, measure).narrow[1] for measure in (Measure.RISK_RATIO, Measure.RISK_DIFFERENCE)]
        assert (marks, "complier_ratios" in warned(results)) == ([is_marked, False], is_marked)


def test_attributable_fractions_of_a_saturated_model_are_miettinens():
    results = results_of(
        value="y", estimate={"estimators": ["gformula"], "also": ["attributable"]}, models={"outcome": "arm * group"}
    )
    expected = PEOPLE.group.map(PEOPLE[PEOPLE.arm == 0].groupby("group").y.mean())
    excess, exposed_cases = (PEOPLE.y - expected)[PEOPLE.arm == 1].sum(), PEOPLE.y[PEOPLE.arm == 1].sum()
    found = [results.series(ESTIMATORS["gformula"], TOTAL, measure).estimate[1] for measure in ATTRIBUTABLE]
    assert found == pytest.approx([excess / PEOPLE.y.sum(), excess / exposed_cases])


def test_a_stratum_that_lacks_an_arm_is_named_and_left_out():
    rows = PEOPLE.assign(site=np.where((PEOPLE.index < 20) & (PEOPLE.arm == 1), "north", PEOPLE.group))
    results, others = (results_of(own, estimate={"strata": ["site"]}) for own in (rows, rows[rows.site != "north"]))
    assert "no one in the arm '0': site = north" in warned(results)["stratum_lacks_an_arm"]
    assert results.findings.familiar.stratified.summaries == others.findings.familiar.stratified.summaries


def test_small_strata_give_no_standardized_limits_and_none_with_both_arms_no_estimate():
    rows = PEOPLE.assign(site=PEOPLE.index // 5, copy=PEOPLE.arm)
    sparse, apart = (results_of(rows, value="y", estimate={"strata": [name]}) for name in ("site", "copy"))
    assert {own.name for own in sparse.findings.familiar.stratified.summaries if own.error > 0} == {"mantel_haenszel"}
    assert np.isnan([own.estimate for own in apart.findings.familiar.stratified.summaries]).all()


def test_in_a_trial_g_estimation_gives_the_difference_within_each_level():
    rows = PEOPLE.assign(score=PEOPLE.t + 50 * (PEOPLE.group == "b"))
    results = results_of(rows, **SETTINGS["g-estimation"] | {"value": "score"}, treatment={"randomized": True})
    means = rows.groupby(["arm", "group"]).score.mean()
    found = [own[0, 1] for own in results.part(results.risks, "g_estimation", "coefficients")]
    assert found == pytest.approx(list(means[1] - means[0]))


def test_the_compliers_share_is_positive_where_covariates_turn_the_instrument_round():
    random = np.random.default_rng(0)
    old = random.random(400) < 0.5
    offered = 1 * (random.random(400) < 0.15 + 0.7 * old)
    rows = PEOPLE.assign(age=1 * old, offered=offered, arm=1 * (random.random(400) < 0.3 + 0.7 * old - 0.3 * offered))
    own = results_of(rows, value="y", **INSTRUMENT).findings.familiar.instrument
    assert (own.levels, own.compliers) == (("1", "0"), pytest.approx(0.3, abs=0.12))


def test_pseudo_values_say_what_they_are_not_adjusted_for():
    said = warned(results_of(**SETTINGS["pseudo-values"], models={"covariates": ["group"]}))
    assert "not adjusted for 'age'" in said["unadjusted_pseudo_values"]


def _cells(**counts):
    """From names like a1y0u1."""
    rows = [[int(name[place]) for place in (1, 3, 5)] for name, count in counts.items() for _ in range(count)]
    return pd.DataFrame(rows, columns=["arm", "y", "u"])


def test_the_correction_for_a_confounder_gives_what_adjusting_for_it_would():
    """The true ratio is 2, and the confounder, in a fifth and in three fifths, triples the risk."""
    rows = _cells(a0y1u0=8, a0y0u0=72, a0y1u1=6, a0y0u1=14, a1y1u0=8, a1y0u0=32, a1y1u1=36, a1y0u1=24)
    bias = {"confounder_prevalence": [0.2, 0.6], "confounder_strength": 3}
    results = results_of(rows, value="y", models={"covariates": []}, bias=bias)
    (own,) = confounded(results)
    assert (own.observed.estimate, own.corrected.estimate) == pytest.approx((44 / 14, 2))
    (strength,) = tipping_strength(own.observed.estimate, 0.05, np.array([0.9]), True)
    assert (1 + 0.9 * (strength - 1)) / (1 + 0.05 * (strength - 1)) == pytest.approx(44 / 14)
    impossible = replace(
        results, analysis=results.analysis.changed("bias", confounder_prevalence=[0.2, 0.1], confounder_strength=9)
    )
    assert "would have a risk of 220%" in warned(impossible)["bias"]


@pytest.mark.parametrize("which", ["outcome", "treatment"])
def test_misclassification_is_undone(which):
    true, bias = np.array([[800, 200], [600, 400]]), {"sensitivity": [0.9, 0.8], "specificity": 0.95}
    mixing = [np.array([[0.95, 1 - own], [0.05, own]]) for own in bias["sensitivity"]]
    seen = np.array(
        [own @ row for own, row in zip(mixing, true if which == "outcome" else true.T, strict=True)]
    ).round()
    seen = seen if which == "outcome" else seen.T
    rows = _cells(**{f"a{arm}y{y}u0": int(seen[arm, y]) for arm in (0, 1) for y in (0, 1)})
    results = results_of(rows, value="y", models={"covariates": []}, bias=bias | {"misclassified": which})
    recorded, corrected = misclassified(results)
    assert (corrected.counts, corrected.measures[Measure.RISK_RATIO].estimate) == (
        pytest.approx(true),
        pytest.approx(2),
    )
    assert np.log(recorded.measures[Measure.ODDS_RATIO][2] / recorded.measures[Measure.ODDS_RATIO][0]) == pytest.approx(
        1.959964 * np.sqrt((1 / seen).sum())
    )
    for values, words in ({"specificity": 0.5}, "they leave −"), ({"specificity": 0.1}, "no better than guessing"):
        (problem,) = bias_problems(replace(results, analysis=results.analysis.changed("bias", **values)))
        assert words in problem.problem


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"estimate": {"balance": "pairs", "population": "everyone"}}, "its effect is in the treated"),
        ({"estimate": {"balance": "pairs", "subgroups": "group"}}, "cross the subgroups"),
        ({"estimate": {"balance": "pairs"}, "data": {"weights": "w"}}, "of equal weight"),
        ({"estimate": {"balance": "pairs"}, "models": {"covariates": []}}, "nothing to match on"),
        ({"estimate": {"balance": "strata", "estimators": ["aipw"]}}, "needs the propensity score itself"),
        ({"estimate": {"balance": "strata", "score_strata": 100}}, "of the propensity score has no one in the arm"),
        ({"estimate": {"balance": "strata"}, "treatment": {"column": "w"}, "models": {"event": ""}}, "take two arms"),
        ({"estimate": {"caliper": 0.1}}, 'set balance = "pairs"'),
        ({"models": {"treatment": "propensity"}}, "the score that these terms give"),
        ({"treatment": {"instrument": "offered"}}, "instrumental variable alone"),
        ({"estimate": {"estimators": ["instrument"]}}, "needs its column"),
        (INSTRUMENT | {"models": {"covariates": ["offered"]}}, "is the instrument"),
        (INSTRUMENT | {"treatment": {"instrument": "w"}}, "An instrument takes two"),
        (
            {
                "value": "y",
                "derive": {"old": f"age == {PEOPLE.age.max()}"},
                "estimate": {"estimators": ["g_estimation"], "modifier": "old"},
            },
            "is in one arm",
        ),
        ({"estimate": {"modifier": "age"}}, "g-estimation alone, which is not for"),
        ({"estimate": {"estimators": ["pseudo_values"], "population": "treated"}}, "no effect in a chosen population"),
        ({"estimate": {"also": ["attributable"]}}, "need a model of the outcome"),
        ({"value": "t", "estimate": {"strata": ["group"]}}, "this outcome is measured"),
        ({"estimate": {"strata": ["status"]}}, "comes from the outcome"),
        ({"bias": {"confounder_prevalence": [0.2, 40]}}, "confounder_prevalence"),
        ({"bias": {"misclassified": "outcome"}}, "at a fixed time"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(settings, words):
    with pytest.raises(InputError, match=words):
        results_of(**settings)


def test_a_column_called_propensity_stays_the_users():
    rows, models = PEOPLE.assign(propensity=PEOPLE.age), {"event": "arm + propensity"}
    own, same = (
        results_of(rows, estimate={"estimators": ["gformula"]}, models=each)
        for each in (models, {"event": "arm + age"})
    )
    assert_same_risks(own.risks, same.risks)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("settings", "files", "words"),
    [
        (
            {
                "estimate": {"balance": "pairs", "strata": ["group"]},
                "models": {"competing": "arm + propensity"},
                "bias": {"confounder_prevalence": [0.2, 0.3], "confounder_strength": 1.2},
            },
            {"stratified", "bias"},
            ("was matched to the nearest", "clustered on them", "Mantel–Haenszel", "which each replicate estimated"),
        ),
        (
            {
                "value": "y",
                "treatment": {"instrument": "offered"},
                "estimate": {
                    "estimators": ["instrument", "g_estimation", "gformula"],
                    "modifier": "age",
                    "also": ["attributable"],
                    "subgroups": "group",
                },
            },
            {"adherence", "modified"},
            ("Intention to treat", "Monotonicity", "change for each unit of age", "In the exposed"),
        ),
    ],
)
def test_with_imputations_they_reach_the_files_the_report_and_the_project(settings, files, words, tmp_path, capsys):
    PEOPLE.assign(age=PEOPLE.age.where(PEOPLE.index % 9 > 0)).to_csv(tmp_path / "c.csv", index=False)
    data = {"file": str(tmp_path / "c.csv"), "missing": "impute", "imputations": 2, "imputation_rounds": 1}
    write_analysis(set_up(**settings, data=data, bootstrap={"replicates": 4}), tmp_path / "a.toml")
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(out := tmp_path / "out"), "--jobs", "1"]) == 0
    for name in files | {"methods"}:
        assert float([*csv.reader((out / f"{name}.csv").read_text("utf-8-sig").splitlines())][1][-1]), name
    assert [own for own in words if own not in (out / "report.html").read_text("utf-8")] == []
    assert summarize(load_project(out / "project.riskfork").results[0]) in capsys.readouterr().out


def test_the_command_refuses_an_impossible_bias_analysis(tmp_path, capsys):
    PEOPLE.to_csv(tmp_path / "c.csv", index=False)
    bias = {"misclassified": "outcome", "sensitivity": 0.9, "specificity": 0.4}
    write_analysis(set_up("y", data={"file": str(tmp_path / "c.csv")}, bias=bias), tmp_path / "a.toml")
    assert main(["run", str(tmp_path / "a.toml")]) == 2
    assert "These values are impossible" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("design", ["pairs", "instrument", "fixed", "misclassified"])
def test_the_limits_cover_where_the_effect_differs_between_people(design):
    summary = familiar.summarize(design, 60).dropna(subset="coverage")
    assert summary.coverage.min() > 85  # 3.5 standard errors below 95
    assert ((summary["median"] - summary.truth).abs() < 0.6 * summary.spread).all()
