"""Sampling weights, case-cohort samples, clusters and strata, from the analysis file to the limits."""

from dataclasses import replace

import numpy as np
import pytest

from core.common import InputError, unwatched
from core.common.arrays import quantiles
from core.common.progress import uncancelled
from core.estimators.study import estimate_study
from core.examples import EXAMPLES
from core.inference.batches import Batches, resample_units
from core.inference.influence import multiplier_draws
from core.models.learned.cross_fitting import CrossFitting
from core.results.estimation import estimate
from core.results.live import analyse
from core.results.notices import all_notices
from core.spec.analysis_file import read_analysis
from tests.helpers import (
    MODELS,
    analysis_of,
    assert_same_risks,
    example_table,
    random_columns,
    replicates_of,
    rows_of,
    study_of,
    table_of,
)

ROWS = np.arange(600)
COLUMNS = random_columns(2, 600) | {"w": 1 + ROWS % 4, "centre": ROWS // 10, "region": ROWS // 200}
CURVED = MODELS | {"event": "arm * spline(time, df=3) + spline(age, df=3) + group", "covariates": ["age", "group"]}


def repeated(columns):
    return {name: np.repeat(values, columns["w"]) for name, values in columns.items()}


def results_of(columns, data, **sections):
    settings = {"follow_up": {"horizon": 10, "width": 1}, "models": CURVED, "bootstrap": {"replicates": 20}}
    settings |= {"estimate": {"estimators": ["gformula", "ipw"]}}
    return analyse(table_of(**columns), analysis_of(data=data, **settings | sections))


def test_whole_weights_give_every_estimator_of_repeated_rows_with_the_same_knots():
    settings = {"models": CURVED, "estimate": {"estimators": ["gformula", "ipw", "aipw", "cox", "crude"]}}
    weighted = study_of(COLUMNS, data={"weights": "w"}, **settings)
    assert_same_risks(weighted.risks, study_of(repeated(COLUMNS), **settings).risks, 1e-8)


def test_weights_reach_strategies_as_repeated_people_do():
    analysis = read_analysis(EXAMPLES["feedback"].path).changed("data", keep="id <= 400")
    analysis = analysis.changed("estimate", estimators=["ipw"]).changed("bootstrap", replicates=0)
    analysis = analysis.changed("models", form="linear", competing="therapy + time", censoring="time + cd4")
    table, columns = example_table("feedback"), example_table("feedback").columns
    again = np.flatnonzero(columns["id"].values % 2 == 0)
    both = table.take(np.append(np.arange(len(table)), again))
    both.columns["id"].values[len(table) :] *= -1
    expected = analyse(
        both, analysis.changed("data", keep="abs(id) <= 400", clusters="person").changed("derive", person="abs(id)")
    )
    results = analyse(table, analysis.changed("derive", w="2 - id % 2").changed("data", weights="w"))
    assert_same_risks(results.risks, expected.risks, 1e-7)
    assert results.hazard_ratios.ratios[-1].value == pytest.approx(expected.hazard_ratios.ratios[-1].value, rel=1e-6)


def test_the_baseline_and_the_balance_are_weighted_and_the_counts_are_of_people():
    weighted, plain = results_of(COLUMNS, {"weights": "w"}), results_of(COLUMNS, {})
    expected = results_of(repeated(COLUMNS), {})
    compared = {"baseline": ("share", "mean", "sd", "median"), "balance": ("before", "after"), "weights": ("mean",)}
    for table, keys in compared.items():
        own, others = (
            [float(row[key] or 0) for row in rows_of(each, table) for key in keys] for each in (weighted, expected)
        )
        assert own == pytest.approx(others, rel=0.002), table
    assert rows_of(weighted, "at_risk") == rows_of(plain, "at_risk")
    assert [row["people"] for row in rows_of(weighted, "baseline")] == [
        row["people"] for row in rows_of(plain, "baseline")
    ]
    assert {row["standard_error"] for row in rows_of(weighted, "coefficients")} == {""}


def test_a_common_factor_changes_nothing_not_even_limits_and_warnings():
    first, second = (results_of(COLUMNS | {"w": COLUMNS["w"] * scale}, {"weights": "w"}) for scale in (1, 3.7e6))
    assert_same_risks(first.uncertainty.draws, second.uncertainty.draws, 0)
    assert (all_notices(first), first.hazard_ratios.ratios) == (all_notices(second), second.hazard_ratios.ratios)


def test_weighted_quantiles_are_those_of_repeated_values():
    values, shares = COLUMNS["age"][:23], np.linspace(0, 1, 11)
    expected = np.quantile(np.repeat(values, COLUMNS["w"][:23]), shares)
    assert quantiles(values, shares, 1.0 * COLUMNS["w"][:23]) == pytest.approx(expected)


def test_a_case_cohort_needs_nothing_of_those_who_were_not_sampled():
    member, is_case = ROWS % 4 == 0, COLUMNS["status"] == 1
    blanked = {name: np.where(member | is_case, COLUMNS[name], np.nan) for name in ("age", "arm")}
    study = study_of(COLUMNS | blanked | {"member": member}, data={"subcohort": "member", "subcohort_fraction": 0.25})
    assert_same_risks(
        study.risks, study_of(COLUMNS | {"w": np.where(is_case, 1, 4 * member)}, data={"weights": "w"}).risks
    )
    assert [(each.kind, each.people) for each in study.cohort.exclusions] == [("unsampled", (~member & ~is_case).sum())]
    assert "subcohort_fraction" not in {each.name for each in study.notices}
    mistaken = study_of(COLUMNS | {"member": member}, data={"subcohort": "member", "subcohort_fraction": 0.025})
    assert "subcohort_fraction" in {each.name for each in mistaken.notices}


def test_a_replicate_draws_whole_clusters_and_one_fewer_than_each_stratum_has():
    study = study_of(COLUMNS, data={"clusters": "centre", "sampling_strata": "region"})
    counts = resample_units(Batches.of(study, 1).units, 1, 0).reshape(3, 20, 10)
    assert (counts == counts[:, :, :1]).all()
    assert counts[:, :, 0].sum(axis=1).tolist() == [19, 19, 19]


@pytest.mark.parametrize("method", ["resample", "influence"])
def test_copies_of_a_person_in_one_cluster_add_no_precision(method):
    settings = {"bootstrap": {"method": method}, "estimate": {"estimators": ["aipw"]}}
    columns = COLUMNS | {"person": ROWS, "w": np.full(600, 4)}
    runs = ((columns, {}), (repeated(columns), {"clusters": "person"}), (repeated(columns), {}))
    key = "aipw", "total", (1,)
    studies = [study_of(own, data=data, **settings) for own, data in runs]
    draws = (
        replicates_of(own, 300) if method == "resample" else multiplier_draws(own, 1, uncancelled) for own in studies
    )
    once, clustered, naive = (own[key][:, -1].std() for own in draws)
    assert clustered == pytest.approx(once, rel=0.12 if method == "resample" else 1e-3)
    assert naive == pytest.approx(once / 2, rel=0.15)


def test_neither_the_row_order_nor_the_clusters_names_change_a_replicate():
    data = {"weights": "w", "clusters": "centre", "sampling_strata": "region"}
    settings = {"data": data, "estimate": {"estimators": ["ipw", "crude"]}}
    other = {name: values[::-1] for name, values in COLUMNS.items()}
    other["centre"] = [f"site {each}" for each in other["centre"]]
    distinct = {"age": COLUMNS["age"] + ROWS / 1e4}
    own, expected = other | {"age": distinct["age"][::-1]}, COLUMNS | distinct
    assert_same_risks(*(replicates_of(study_of(each, **settings), 5) for each in (own, expected)), 1e-8)


def test_a_cluster_stays_in_one_fold_and_the_learners_are_weighted():
    sections = {"models": {"covariates": ["age", "group"], "form": "learned"}, "estimate": {"estimators": ["aipw"]}}
    heavy = COLUMNS | {"w": 1 + 5 * COLUMNS["arm"]}
    study = study_of(heavy, data={"clusters": "centre", "weights": "w"}, **sections)
    folds = CrossFitting(study, 1, study.settings, lambda _: None).fold.reshape(60, 10)
    assert (folds == folds[:, :1]).all()
    assert np.bincount(folds[:, 0]).tolist() == [12] * 5
    scores = study.samples[0].propensity_scores[0, 1]
    assert np.average(scores, weights=heavy["w"]) == pytest.approx(
        np.average(heavy["arm"], weights=heavy["w"]), abs=0.02
    )


def with_value(name, value):
    return {name: np.where(ROWS == 5, value, COLUMNS[name])}


@pytest.mark.parametrize(
    ("changes", "data", "message"),
    [
        (with_value("w", -1), {"weights": "w"}, "weight in 'w' is negative: row 7"),
        (with_value("w", np.nan), {"weights": "w", "missing": "drop"}, "weight in 'w' is missing: row 7"),
        (with_value("w", np.inf), {"weights": "w"}, "weight in 'w' is infinite: row 7"),
        (with_value("w", 1e20), {"weights": "w"}, "run from 1 to 1e.20"),
        ({"w": 0 * ROWS}, {"weights": "w"}, "Every sampling weight in 'w' is 0"),
        ({}, {"weights": "group"}, "holds text"),
        ({}, {"weights": "ww"}, "Did you mean 'w'"),
        ({"centre": 0 * ROWS}, {"clusters": "centre"}, "in one cluster of 'centre'"),
        ({"centre": ROWS * COLUMNS["arm"]}, {"clusters": "centre"}, "Everyone in the arm '0' is in one cluster"),
        (with_value("centre", np.nan), {"clusters": "centre"}, "'centre' is missing: row 7"),
        ({"centre": ROWS % 20}, {"clusters": "centre", "sampling_strata": "region"}, "name both columns"),
        (with_value("region", 9), {"sampling_strata": "region"}, "stratum '9' of 'region' has only one person"),
        ({}, {"subcohort": "w", "subcohort_fraction": 0.1}, "must be 1 or true"),
        ({}, {"subcohort": "w"}, "Give the share"),
        ({}, {"subcohort": "w", "subcohort_fraction": 0.1, "weights": "w"}, "Remove one"),
    ],
)
def test_bad_designs_are_refused(changes, data, message):
    with pytest.raises(InputError, match=message):
        estimate_study(table_of(**COLUMNS | changes), analysis_of(data=data))


@pytest.mark.parametrize(
    ("changes", "data", "expected"),
    [
        ({}, {"clusters": "centre", "sampling_strata": "region"}, []),
        ({"centre": ROWS % 20}, {"clusters": ["region", "centre"], "sampling_strata": "region"}, []),
        ({"centre": ROWS % 29}, {"clusters": "centre"}, ["There are only 29 clusters"]),
        ({"centre": np.where(COLUMNS["arm"], ROWS % 8, 10 + ROWS)}, {"clusters": "centre"}, ["The arm '1' has only 8"]),
        ({"centre": ROWS.clip(300)}, {"clusters": "centre"}, ["The clusters are so unequal"]),
        ({"region": COLUMNS["status"] == 1}, {"sampling_strata": "region"}, ["Some sampling strata hold only"]),
    ],
)
def test_designs_whose_limits_may_be_too_narrow_are_warned_of(changes, data, expected):
    study = study_of(COLUMNS | changes, data=data, estimate={"estimators": ["crude"]})
    texts = [each.text for each in study.notices if each.name in ("few_clusters", "strata_of_the_outcome")]
    assert len(texts) == len(expected)
    assert all(map(str.startswith, texts, expected))


def test_limits_that_allow_for_few_events_allow_for_few_clusters():
    """With 10 clusters, Student's t is 2.262, which is the normal quantile of 97.63% limits."""
    columns, bootstrap = COLUMNS | {"centre": ROWS % 10}, {"replicates": 0, "limits": "jeffreys"}
    results = estimate(table_of(**columns), analysis_of(data={"clusters": "centre"}, bootstrap=bootstrap), unwatched)
    assert results.level == pytest.approx(0.9763, abs=1e-4)
    assert replace(results, analysis=results.analysis.changed("bootstrap", limits="plain")).level == 0.95


@pytest.mark.parametrize(
    ("labels", "is_warned"),
    [(ROWS // 10, False), (ROWS // 10 / 10, True), (np.where(ROWS < 30, "Unknown", (ROWS // 10).astype(str)), True)],
)
def test_labels_that_may_merge_clusters_are_warned_of(labels, is_warned):
    study = study_of(COLUMNS | {"centre": labels}, data={"clusters": "centre"}, estimate={"estimators": ["crude"]})
    assert ("group_labels" in {each.name for each in study.notices}) == is_warned
