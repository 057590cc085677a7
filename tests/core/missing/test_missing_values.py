"""Imputing, weighting for completeness and stacked files, on cohorts whose complete data are known."""

import pickle
import threading
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from app.main import main
from core.common import InputError, Kind, unwatched
from core.common.progress import uncancelled
from core.estimators.study import estimate_discretized, estimate_study
from core.examples import EXAMPLES
from core.inference.bootstrap import bootstrap
from core.inference.helpers import Helper
from core.inference.imputed import ImputedBatches
from core.inference.local import ThisMachine
from core.missing.draws import matching
from core.missing.imputed import imputed_study
from core.person_time.discretized import discretize
from core.reading.formats import read_table
from core.results.estimation import estimate
from core.results.live import analyse
from core.results.notices import main_notices
from core.results.one_imputation import EachImputation
from core.spec.analysis import Analysis
from core.spec.analysis_file import read_analysis, write_analysis
from tests.helpers import (
    analysis_of,
    assert_same_risks,
    example_table,
    random_columns,
    replicates_of,
    rows_of,
    table_of,
    u_shaped_columns,
)

TOTAL = [("gformula", "total", (arm,)) for arm in (0, 1)]


def with_gaps(columns, *names, seed=0):
    """Mostly among the untreated who had the event, so that the complete mislead."""
    chances = 0.12 + 0.5 * ((columns["status"] == 1) & (columns["arm"] == 0))
    draws = np.random.default_rng(seed).random((len(names), len(chances)))
    blank = {name: None if columns[name].dtype.kind == "U" else np.nan for name in names}
    return columns | {
        name: np.where(own < chances, blank[name], columns[name]) for name, own in zip(names, draws, strict=True)
    }


COMPLETE = random_columns(3, 500)
GAPPY = with_gaps(COMPLETE, "age", "group")


def settings(data=None, covariates=("age", "group"), **sections):
    content = {
        "data": {"missing": "impute", "imputations": 4} if data is None else data,
        "follow_up": {"horizon": 10, "width": 2},
        "models": {"covariates": covariates} | sections.pop("models", {}),
        "estimate": {"estimators": ["gformula", "ipw"]} | sections.pop("estimate", {}),
        "bootstrap": {"replicates": 0},
    }
    return analysis_of(**content | sections)


def estimates(columns, *arguments, **sections):
    return estimate(table_of(**columns), settings(*arguments, **sections), unwatched)


def imputation(columns, analysis, number=0):
    study = imputed_study(discretize(table_of(**columns), analysis, []), analysis, uncancelled)
    return study.completed(number, uncancelled).cohort.table.columns


def difference(risks):
    return (risks[TOTAL[1]] - risks[TOTAL[0]])[:, -1]


def names_of(results):
    return {each.name for each in main_notices(results)}


@cache
def pooled():
    return estimates(GAPPY, estimate={"subgroups": "group"})


@pytest.mark.parametrize("data", [{"missing": "impute", "imputations": 3}, {"missing": "weight"}])
def test_the_whole_cohorts_effect_is_recovered_where_the_complete_mislead(data):
    columns = random_columns(4, 12_000)
    results = estimates(with_gaps(columns, "age", "group"), data)
    assert difference(results.risks) == pytest.approx(difference(estimates(columns, {}).risks), abs=0.008)
    row = rows_of(results, "complete_case")[0]
    dropped = estimates(with_gaps(columns, "age", "group"), {"missing": "drop"})
    assert [float(row["complete_case"])] == pytest.approx(difference(dropped.risks))
    assert float(row["complete_case"]) - float(row["estimate"]) > 0.15


def test_a_bend_in_the_models_survives_imputing_and_is_found_by_the_adaptive_form():
    """The treatment does nothing. Imputing by straight lines would leave much of the confounding."""
    columns = u_shaped_columns(8000)
    gappy = columns | {"bmi": np.where(np.arange(8000) % 2, columns["bmi"], np.nan)}
    adaptive = settings({"missing": "impute", "imputations": 3}, ["bmi", "age"], models={"form": "adaptive"})
    results, whole = (estimate(table_of(**own), adaptive, unwatched) for own in (gappy, columns))
    assert results.findings.pooling.bent == ["bmi"]
    assert difference(results.risks) == pytest.approx(difference(whole.risks), abs=0.015)
    flattened = imputation(gappy, adaptive.changed("models", form="linear"))["bmi"].values
    straight = estimate_study(table_of(**columns | {"bmi": flattened}), adaptive)
    assert difference(straight.risks) > difference(whole.risks) + 0.03


def test_an_effect_that_differs_between_subgroups_survives_imputing_the_subgroup():
    random = np.random.default_rng(1)
    arm, old = random.integers(2, size=(2, 4000))
    columns = {
        "y": 2.0 * arm * old + random.normal(size=4000),
        "arm": arm,
        "old": np.where(random.random(4000) < 0.5, old, np.nan),
    }
    content = {
        "data": {"missing": "impute", "imputations": 5},
        "outcome": {"value": "y"},
        "treatment": {"column": "arm", "randomized": True},
        "estimate": {"estimators": ["gformula"], "subgroups": "old"},
    }
    risks = estimate(table_of(**columns), Analysis.of(content), unwatched).risks
    effects = [
        (risks[f"gformula in {own}", "total", (1,)] - risks[f"gformula in {own}", "total", (0,)])[0, -1]
        for own in (0, 1)
    ]
    assert effects == pytest.approx([0, 2], abs=0.15)


def test_estimates_and_diagnostics_are_the_means_over_the_imputations():
    results = pooled()
    each = [
        estimate_discretized(results.study.completed(m, uncancelled), results.analysis, [], uncancelled)
        for m in range(4)
    ]
    assert_same_risks(results.risks, {key: np.mean([own.risks[key] for own in each], axis=0) for key in results.risks})
    age = results.findings.baseline[0].values[1][0]
    assert age == pytest.approx(np.mean([own.cohort.table.columns["age"].values[COMPLETE["arm"] == 1] for own in each]))
    rows = [own.models["treatment"].coefficients()[1] for own in each]
    values, errors = np.array([(row.estimate, row.error) for row in rows]).T
    own = results.findings.diagnostics.coefficients["treatment"][1]
    assert (own.estimate, own.error**2) == pytest.approx(
        (values.mean(), np.mean(errors**2) + 1.25 * values.var(ddof=1))
    )
    assert results.findings.people == 500


def test_the_patterns_and_the_imputed_values_are_described():
    age, group = np.isnan(GAPPY["age"]), np.equal(GAPPY["group"], None)
    counts = {row["missing_columns"]: int(row["people"]) for row in rows_of(pooled(), "missing_patterns")}
    assert counts == {"age": (age & ~group).sum(), "group": (group & ~age).sum(), "age, group": (age & group).sum()}
    rows = [row for row in rows_of(pooled(), "imputed_values") if row["column"] == "group"]
    assert [float(row["observed_share"]) for row in rows] == pytest.approx(
        [np.mean(GAPPY["group"][~group] == each) for each in "abc"]
    )
    assert sum(float(row["imputed_share"]) for row in rows) == pytest.approx(1)
    assert len(rows_of(pooled(), "imputation_rounds")) == 2 * 4 * 10


def test_imputed_values_are_observed_ones_and_depend_on_the_seed_but_not_the_row_order():
    analysis, seen = settings(), ~np.isnan(GAPPY["age"])
    first, second = (imputation(GAPPY, analysis, number)["age"].values for number in (0, 1))
    assert (first[seen] == GAPPY["age"][seen]).all()
    assert np.isin(first, GAPPY["age"][seen]).all()
    assert (first != second)[~seen].mean() > 0.8
    assert (first != imputation(GAPPY, analysis.changed("bootstrap", seed=2))["age"].values).any()
    backwards = {name: values[::-1] for name, values in GAPPY.items()}
    assert_same_risks(estimates(backwards, estimate={"subgroups": "group"}).risks, pooled().risks, 1e-7)


def test_matching_among_tied_means_uses_every_donor_and_varies_as_a_mean_of_them_would():
    values, random = np.random.default_rng(0).normal(size=50), np.random.default_rng(1)
    draws = np.array(
        [matching(np.ones((1, 50)), values, np.ones(50), np.ones((1, 5000)), 5, random)(1)[0] for _ in range(300)]
    )
    assert len(np.unique(draws)) == 50
    assert draws.mean(axis=1).std() == pytest.approx(values.std() / 50**0.5, rel=0.15)


def test_derived_columns_follow_their_imputed_inputs():
    derive = {"decades": "age / 10", "old": "where(decades > 6, 'old', 'young')", "unseen": "is_missing(age)"}
    columns = imputation(GAPPY, settings(covariates=["decades", "old", "unseen"], derive=derive))
    assert columns["decades"].values == pytest.approx(columns["age"].values / 10)
    assert ((columns["old"].values == 0) == (columns["age"].values > 60)).all()
    assert (columns["unseen"].values == np.isnan(GAPPY["age"])).all()


def test_a_derived_column_is_imputed_itself_where_its_inputs_are_not_to_blame():
    columns = imputation(COMPLETE, settings(covariates=["root"], derive={"root": "sqrt(age - 55)"}))
    assert np.isfinite(columns["root"].values).all()
    assert "age" not in columns


def test_an_auxiliary_column_sharpens_the_imputations():
    columns = GAPPY | {"recalled": COMPLETE["age"] + np.random.default_rng(0).normal(size=500)}
    helped = settings({"missing": "impute", "auxiliary": "recalled"})
    errors = [(imputation(columns, own)["age"].values - COMPLETE["age"]).std() for own in (helped, settings())]
    assert errors[0] < errors[1] / 4


@cache
def much_missing():
    """A strong confounder that half lack."""
    random = np.random.default_rng(2)
    x = random.normal(size=600)
    arm = 1 * (random.logistic(size=600) < x)
    return {"y": 3 * x + random.normal(size=600), "arm": arm, "x": np.where(random.random(600) < 0.5, x, np.nan)}


def at_a_fixed_time(bootstrap, **data):
    content = {
        "data": {"missing": "impute"} | data,
        "outcome": {"value": "y"},
        "treatment": {"column": "arm"},
        "models": {"covariates": ["x"], "outcome": "arm + x"},
        "estimate": {"estimators": ["aipw"]},
        "bootstrap": bootstrap,
    }
    return analyse(table_of(**much_missing()), Analysis.of(content))


@pytest.mark.parametrize("method", ["influence", "resample"])
def test_limits_have_the_variance_of_rubins_rules(method):
    results = at_a_fixed_time({"method": method, "replicates": 1000}, imputations=40)
    analysis, within, values = results.analysis.changed("bootstrap", method="influence"), [], []

    def effect(risks):
        return (risks["aipw", "total", (1,)] - risks["aipw", "total", (0,)])[:, -1]

    for number in range(40):
        x = results.study.completed(number, uncancelled).cohort.table.columns["x"].values
        own = analyse(table_of(**much_missing() | {"x": x}), analysis)
        within.append(effect(own.uncertainty.draws).var())
        values.append(effect(own.risks)[0])
    between = (1 + 1 / 40) * np.var(values, ddof=1)
    total = np.mean(within) + results.findings.pooling.inflation * between
    assert between > 0.3 * total
    assert effect(results.uncertainty.draws).var() == pytest.approx(total, rel=1e-6 if method == "influence" else 0.15)
    share = float(rows_of(results, "complete_case")[0]["missing_information"])
    assert share == pytest.approx(between / (np.mean(within) + between), abs=0.07)


def test_more_missing_information_calls_for_more_imputations():
    assert estimates(GAPPY, {"missing": "impute"}).findings.pooling.imputations == 10
    chosen, stated = (at_a_fixed_time({"method": "influence"}, **data) for data in ({}, {"imputations": 3}))
    assert chosen.findings.pooling.imputations >= 25
    assert ("few_imputations" in names_of(chosen), "few_imputations" in names_of(stated)) == (False, True)


def test_replicates_are_the_same_whatever_the_jobs_and_go_on_where_they_stopped():
    study = pooled().study
    alone = replicates_of(study, 30, workers=ThisMachine(1))
    assert_same_risks(replicates_of(study, 30, workers=ThisMachine(2)), alone, 0)
    (later,) = bootstrap(study, 30, 1, done=27)
    assert_same_risks(later, {key: own[27:] for key, own in alone.items()}, 0)


def test_other_processes_get_no_id_and_no_unused_column():
    people = {"id": [f"patient {row}" for row in range(500)], "remark": ["confidential"] * 500}
    study = estimates(GAPPY | people, {"missing": "impute", "imputations": 2, "id": "id"}).study
    payload = pickle.dumps(ImputedBatches(study.imputations, study.between, 1))
    assert (b"patient" in payload, b"confidential" in payload) == (False, False)
    assert len(pickle.loads(payload).compute(0)[TOTAL[0]]) == 25


def test_each_replicate_refits_the_weights_for_completeness():
    """Everyone's outcome is known, so a crude risk varies as that of the whole cohort does, and no more."""
    crude, key = {"estimate": {"estimators": ["crude"]}}, ("crude", "total", (0,))
    columns = random_columns(5, 3000)
    weighted, whole = (
        estimates(with_gaps(columns, "age", "group"), {"missing": "weight"}, **crude),
        estimates(columns, {}, **crude),
    )
    own, expected = (replicates_of(each.study, 400)[key][:, -1].std() for each in (weighted, whole))
    assert own == pytest.approx(expected, rel=0.15)
    assert weighted.findings.people + weighted.findings.missing_values.incomplete == 3000


@pytest.mark.parametrize("data", [{"missing": "impute", "imputations": 2}, {"missing": "weight"}])
def test_strategies_with_gaps_at_baseline_and_with_weights_and_clusters(data):
    analysis = (
        read_analysis(EXAMPLES["feedback"].path).changed("data", keep="id <= 600").changed("models", form="linear")
    )
    analysis = analysis.changed("bootstrap", replicates=2).changed("simulation", people=600)
    analysis = analysis.changed("derive", w="1 + id % 2", centre="id // 10").changed(
        "data", weights="w", clusters="centre"
    )
    table = example_table("feedback")
    ids, start, cd4 = (table.columns[name] for name in ("id", "start", "cd4"))
    blanked = replace(cd4, values=np.where((ids.values % 9 == 0) & (start.values == 0), np.nan, cd4.values))
    results = analyse(replace(table, columns={**table.columns, "cd4": blanked}), analysis.changed("data", **data))
    assert results.findings.missing_values.incomplete == 66
    assert results.replicate_count == 2
    assert results.risks[TOTAL[0]] == pytest.approx(estimate_study(table, analysis).risks[TOTAL[0]], abs=0.03)
    assert np.isfinite(results.hazard_ratios.ratios[0].value).all()


def test_without_gaps_nothing_changes():
    for remedy in ("impute", "weight"):
        results = estimates(COMPLETE, {"missing": remedy})
        assert_same_risks(results.risks, estimates(COMPLETE, {}).risks, 0)
        assert results.findings.missing_values is None


def stack(index=".imp"):
    original = pd.DataFrame(GAPPY).assign(_mi_id=range(500), **{index: 0})
    filled = [imputation(GAPPY, settings(), number) for number in range(4)]
    groups = [np.array(own["group"].levels)[own["group"].values.astype(int)] for own in filled]
    parts = [
        original.assign(age=own["age"].values, group=group, **{index: m + 1})
        for m, (own, group) in enumerate(zip(filled, groups, strict=True))
    ]
    return pd.concat([original, *parts], ignore_index=True)


def columns_of(rows):
    return {
        name: [None if pd.isna(own) else own for own in rows[name]] if name == "group" else rows[name].to_numpy()
        for name in rows
    }


@pytest.mark.parametrize("style", ["long", "by person", "without the original", "only the incomplete"])
def test_a_stacked_file_gives_what_its_imputations_gave(style):
    rows, own = stack(), estimates(GAPPY)
    is_incomplete = np.tile(rows[:500].isna().any(axis=1), 5)
    rows = {
        "by person": rows.sort_values(["_mi_id", ".imp"]),
        "without the original": rows[500:],
        "only the incomplete": rows[(rows[".imp"] == 0) | is_incomplete],
    }.get(style, rows)
    results = estimates(columns_of(rows), {"imputation_index": ".imp", "id": "_mi_id"})
    assert_same_risks(results.risks, own.risks)
    assert (results.findings.people, results.findings.pooling.imputations) == (500, 4)
    assert rows_of(results, "imputed_values") == (
        [] if style == "without the original" else rows_of(own, "imputed_values")
    )


def test_a_stack_that_is_not_announced_is_warned_of():
    results = estimates(columns_of(stack("_mi_m")[500:]), {})
    (notice,) = (each for each in main_notices(results) if each.name == "stacked_imputations")
    assert results.analysis.remedied(notice.remedies[0]).data.imputation_index == "_mi_m"


def test_imputations_that_differ_in_the_treatment_are_refused():
    rows = stack()
    rows.loc[1700, "arm"] = 1 - rows.arm[1700]
    with pytest.raises(InputError, match="Imputations 1 and 3 differ in the treatment"):
        estimates(columns_of(rows), {"imputation_index": ".imp"})


def test_the_error_offers_three_remedies_but_only_one_for_the_treatment():
    for changes, expected in (({}, ["impute", "weight", "drop"]), (with_gaps(COMPLETE, "arm"), ["drop"])):
        with pytest.raises(InputError, match="Values are missing") as caught:
            estimates(GAPPY | changes, {})
        assert [each.value for each in caught.value.remedies] == expected
        assert '(missing = "drop"). This assumes' in str(caught.value)


def test_those_without_a_treatment_are_left_out_with_a_warning():
    results = estimates(GAPPY | {"arm": np.where(np.arange(500) < 7, np.nan, COMPLETE["arm"])})
    (notice,) = (each for each in main_notices(results) if each.name == "dropped_rows")
    assert (notice.is_warning, results.findings.people, results.findings.incomplete) == (True, 493, 7)


@pytest.mark.parametrize(
    ("changes", "data", "message"),
    [
        ({"age": np.full(500, np.nan)}, {"missing": "impute"}, "'age' is missing for everyone"),
        ({"age": np.full(500, np.nan)}, {"missing": "weight"}, "'age' is missing for everyone"),
        ({"x": np.full(500, np.nan)}, {"missing": "impute", "auxiliary": "x"}, "'x' is missing for everyone"),
        ({"x": GAPPY["age"]}, {"missing": "weight", "auxiliary": "x"}, "weighting needs it for all"),
        ({"group": [f"g{row % 40}" if row else None for row in range(500)]}, {"missing": "impute"}, "40 categories"),
        ({"age": np.where(COMPLETE["arm"], np.nan, 60)}, {"missing": "weight"}, "No one in the arm '1' has every"),
        ({}, {"missing": "drop", "imputations": 5}, 'set missing = "impute"'),
        ({}, {"missing": "drop", "auxiliary": "t"}, 'set missing = "impute" or "weight"'),
        ({}, {"missing": "impute", "imputation_index": "t"}, "imputed already"),
        ({"m": np.ones(500)}, {"imputation_index": "m"}, "numbers 1 imputation"),
        ({}, {"imputation_index": "age"}, "no whole number"),
    ],
)
def test_what_cannot_be_done_is_refused(changes, data, message):
    with pytest.raises(InputError, match=message):
        estimates(GAPPY | changes, data)


@pytest.mark.parametrize(
    ("is_missing", "data", "name"),
    [
        (COMPLETE["arm"] == 1, None, "thinly_observed"),
        (np.arange(500) % 3 > 0, None, "thinly_observed"),
        ((COMPLETE["arm"] == 1) & (COMPLETE["status"] == 2), {"missing": "weight"}, "never_complete"),
    ],
)
def test_gaps_that_the_data_cannot_fill_are_warned_of(is_missing, data, name):
    assert name in names_of(estimates(COMPLETE | {"age": np.where(is_missing, np.nan, COMPLETE["age"])}, data))
    assert name not in names_of(estimates(GAPPY, data))


def test_chains_that_still_drift_are_warned_of_and_settle_with_more_rounds():
    """Two nearly equal columns are missing together in the old, and only a third hints at that."""
    random, age = np.random.default_rng(0), random_columns(3, 2000)["age"]
    columns = random_columns(3, 2000) | {"hint": age + random.normal(0, 3, 2000)}
    columns |= {
        name: np.where(columns["hint"] > 64, np.nan, age + random.normal(0, 1, 2000)) for name in ("age", "twin")
    }
    results = estimates(columns, {"missing": "impute", "imputations": 6}, ["age", "twin", "hint"])
    (notice,) = (each for each in main_notices(results) if each.name == "imputation_drifts")
    longer = estimate(table_of(**columns), results.analysis.remedied(notice.remedies[0]), unwatched)
    assert "imputation_drifts" not in names_of(longer) | names_of(pooled())


@pytest.mark.parametrize(
    ("data", "phrases"),
    [
        ({"missing": "impute", "imputations": 2}, ["imputed 2 times", "Rubin (1987)", "Pooled over 2 imputations"]),
        ({"missing": "weight"}, ["inverse of their probability of being so", "Each replicate refitted that model"]),
    ],
)
@pytest.mark.usefixtures("undrawn")
def test_the_command_reports_what_was_done_and_a_converted_table_gives_the_same(data, phrases, tmp_path, capsys):
    pd.DataFrame(GAPPY).assign(w=1 + np.arange(500) % 2, centre=np.arange(500) // 10).to_csv(
        tmp_path / "a.csv", index=False
    )
    data |= {"file": str(tmp_path / "a.csv"), "weights": "w", "clusters": "centre"}
    write_analysis(settings(data, bootstrap={"replicates": 5}, figure={"dpi": 72}), tmp_path / "a.toml")
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out")]) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text("utf-8")
    for phrase in [*phrases, "sampling weight in w", "50 clusters of centre", "Complete only", "robust log-rank"]:
        assert phrase.lower() in (printed + page).lower()
    assert (tmp_path / "out" / "figures" / "imputation_rounds.png").exists() == (data["missing"] == "impute")
    assert (
        main(["convert", str(tmp_path / "a.toml"), "--to", "counting-process", "--out", str(tmp_path / "b.csv")]) == 0
    )
    first, second = (read_analysis(tmp_path / name) for name in ("a.toml", "b.csv.toml"))
    assert_same_risks(*(estimate(read_table(Path(own.data.file)), own, unwatched).risks for own in (first, second)))


def test_a_blank_that_an_expression_gives_a_meaning_is_not_imputed():
    columns = GAPPY | {"dose": np.where(np.arange(500) % 3, np.nan, 50 + np.arange(500) % 7)}
    filled = imputation(columns, settings(covariates=["ratio"], derive={"ratio": "coalesce(dose, 0) / age"}))
    assert "dose" not in filled
    assert (filled["ratio"].values[np.isnan(GAPPY["age"])] == 0).mean() == pytest.approx(2 / 3, abs=0.12)
    with pytest.raises(InputError, match="Make it a derived column"):
        estimates(columns, covariates=["coalesce(dose, 0)"])


@pytest.mark.parametrize("kind", [Kind.DATE, Kind.NUMBER])
def test_the_distance_between_two_close_columns_stays_plausible(kind):
    random, columns = np.random.default_rng(0), random_columns(1, 2000)
    start, delay = 40_000 + random.integers(3650, size=2000), random.integers(120, size=2000)
    table = table_of(**columns, start=start, diagnosis=np.where(np.arange(2000) % 5, start - delay, np.nan))
    table.columns.update({name: replace(table.columns[name], kind=kind) for name in ("start", "diagnosis")})
    results = estimate(table, settings(covariates=["delay"], derive={"delay": "start - diagnosis"}), unwatched)
    imputed = results.study.completed(0, uncancelled).cohort.table.columns["delay"].values[::5]
    assert imputed.std() == pytest.approx(delay.std(), rel=0.12)
    assert "imputed_out_of_range" not in names_of(results)


def test_derived_values_that_no_one_has_are_warned_of():
    random = np.random.default_rng(0)
    x = random.normal(size=500)
    columns = COMPLETE | {"x": x, "y": np.where(np.arange(500) % 3, x**2 + random.random(500) / 10, np.nan)}
    assert "imputed_out_of_range" in names_of(estimates(columns, covariates=["rest"], derive={"rest": "y - x^2"}))


def test_small_strata_keep_their_variance_when_the_incomplete_leave_them():
    columns, robust = (
        GAPPY | {"pair": np.arange(500) // 2},
        {"bootstrap": {"method": "influence"}, "estimate": {"estimators": ["aipw"]}},
    )
    plain, paired = (
        analyse(table_of(**columns), settings({"missing": "weight"} | data, **robust))
        for data in ({}, {"sampling_strata": "pair"})
    )
    widths = [
        (own.uncertainty.draws["aipw", "total", (0,)][:, -1].std(), np.ptp(np.log(own.hazard_ratios.ratios[-1].value)))
        for own in (plain, paired)
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.12)


def test_an_original_that_is_an_imputation_itself_is_warned_of_and_not_compared():
    rows = stack()[500:]
    results = estimates(columns_of(rows.assign(m=rows[".imp"] - 1)), {"imputation_index": "m"})
    assert "stack_original" in names_of(results)
    assert results.findings.missing_values.complete_case == []


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_helper_process_changes_no_number_even_if_it_dies(helper_processes, is_killed, monkeypatch):
    is_asked, ask, compute = threading.Event(), Helper.ask, EachImputation.compute

    def watched(helper, message):
        if isinstance(message, int):
            is_asked.set()
            if is_killed:
                helper.kill()
        return ask(helper, message)

    def unhurried(work, first, check_cancelled):
        assert is_asked.wait(60)
        return compute(work, first, check_cancelled)

    expected = estimates(GAPPY)
    monkeypatch.setattr("core.results.estimation.WORTH_A_TEAM", 0)
    monkeypatch.setattr(Helper, "ask", watched)
    monkeypatch.setattr(EachImputation, "compute", unhurried)
    got = estimate(table_of(**GAPPY), expected.analysis, unwatched, jobs=2)
    assert_same_risks(got.risks, expected.risks, 0)
    assert got.findings.model_dump_json() == expected.findings.model_dump_json()
    assert {own.poll() is None for own in helper_processes} == {False}
