"""Codes for unknown, standards' columns, rows for each form, and statuses with many values."""

from dataclasses import replace

import numpy as np
import pytest

from core.cohort.building import build_cohort
from core.cohort.codes import unknown_codes
from core.cohort.histories import Status
from core.cohort.layout_suggestion import suggest_layout
from core.cohort.overview import describe
from core.common import Column, InputError, Kind, unwatched
from core.examples import EXAMPLES
from core.project.loading import load_project
from core.project.model import Project, Saved
from core.project.saving import save_project
from core.reading.formats import read_table
from tests.helpers import analysis_of, example_table, random_columns, table_of

COLUMNS = random_columns(1, 200)
AGES = COLUMNS["age"].round()
PLAIN = analysis_of(models={"covariates": ["age"]})
TWO_ROLES = {"event": [1], "competing": [], "censored": [0]}


def cohort_of(analysis=PLAIN, **columns):
    return build_cohort(table_of(**COLUMNS | columns), analysis)[0]


def said(cohort, name):
    return [notice for notice in cohort.notices if notice.name == name]


def with_codes(values, code, count):
    return np.where(np.arange(len(values)) < count, code, values)


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (tmp_path / "a.csv").write_text("\n".join(lines))
        return read_table(tmp_path / "a.csv")

    return read


@pytest.mark.parametrize(
    ("values", "code", "count"),
    [
        *((AGES, code, count) for code in (999, -9, 9999, -99, 888, 998, 99.9, -1) for count in (2, 7, 60)),
        (AGES, 999, 1),
        (AGES, 99, 7),
        (np.random.default_rng(1).lognormal(1, 1, 500).round(1), 999, 3),
        (np.random.default_rng(1).exponential(900, 500).round(), 9999, 4),
        (np.random.default_rng(1).exponential(900, 500).round(), 999, 9),
        (np.random.default_rng(1).poisson(3, 500), -9, 5),
        (np.random.default_rng(1).poisson(1, 500), 99, 5),
        (np.arange(200) % 2, 9, 5),
        (np.arange(200) % 2, -1, 4),
    ],
)
def test_codes_for_unknown_are_found(values, code, count):
    assert unknown_codes(with_codes(values, code, count).astype(float)) == [code]


def test_real_values_raise_no_alarm():
    random = np.random.default_rng(2)
    real = [
        np.append(AGES, 99),
        np.append(AGES, 250),
        random.lognormal(4, 1.5, 20_000).round(),
        random.integers(0, 100, 50_000),
        np.minimum(random.exponential(60, 2000).round(), 96),
        100 - random.poisson(2, 3000),
        random.normal(2, 2, 500).round(),
        random.integers(-3, 4, 500),
    ]
    tables = (example_table(name) for name in EXAMPLES if name != "prostate")
    real += [own.values for table in tables for own in table.columns.values() if own.kind is Kind.NUMBER]
    assert [found for values in real if (found := unknown_codes(values.astype(float)))] == []


def test_a_code_is_named_and_changes_nothing_until_the_remedy_is_taken():
    ages = with_codes(AGES, 999, 7)
    analysis = analysis_of(derive={"decades": "age / 10"}, models={"covariates": ["decades"]}, data={"missing": "drop"})
    (notice,) = said(cohort := cohort_of(analysis, age=ages), "unknown_code")
    assert "In 'age', 999 (7 rows)" in notice.text
    assert "([data.columns] age = { missing_values = [999] })" in str(notice)
    assert len(cohort) == 200
    mended = cohort_of(analysis.remedied(notice.remedies[0]), age=ages)
    assert (len(mended), said(mended, "unknown_code")) == (193, [])
    for handled in (PLAIN.changed("data", keep="age < 200"), PLAIN.changed("derive", age="where(age == 999, 60, age)")):
        assert not said(cohort_of(handled, age=ages), "unknown_code")
    assert not said(cohort_of(analysis_of(), age=ages), "unknown_code")


def test_codes_among_times_are_named_also_where_they_make_an_error():
    assert "9999 (3 rows)" in said(cohort_of(t=with_codes(COLUMNS["t"], 9999, 3)), "unknown_code")[0].text
    with pytest.raises(InputError, match=r"negative.*-9 \(3 rows\) looks like a code"):
        cohort_of(t=with_codes(COLUMNS["t"], -9, 3))


@pytest.mark.parametrize(
    ("serial", "text"),
    [(2, "1900-01-01"), (0, "1899-12-30"), (25569, "1970-01-01"), (21916, "1960-01-01"), (183, "1900-07-01")],
)
def test_placeholder_dates(serial, text):
    entries, analysis = (
        40_000 + 5.0 * np.arange(200),
        analysis_of(outcome={"origin": "entry"}, follow_up={"unit": "days"}),
    )

    def dated(entry, end):
        table = table_of(**COLUMNS)
        return replace(table, columns=table.columns | {"entry": Column(entry, Kind.DATE), "t": Column(end, Kind.DATE)})

    table = dated(with_codes(entries, serial, 1), entries + COLUMNS["t"])
    (notice,) = said(build_cohort(table, analysis)[0], "unknown_code")
    assert f"{text} (1 row)" in notice.text
    assert len(build_cohort(table, analysis.remedied(notice.remedies[0]).changed("data", missing="drop"))[0]) == 199
    with pytest.raises(InputError, match=text):
        build_cohort(dated(entries, with_codes(entries + 9, serial, 2)), analysis)


def test_words_among_a_few_codes_are_missing_unless_the_analysis_takes_them_as_levels(read):
    rows = [
        f"{1 + n},{n % 3},{n % 2},{'Unknown' if n < 2 else n % 4},{'[Not Available]' if n > 27 else 'FM'[n % 2]}"
        for n in range(30)
    ]
    table, dropping = read("t,status,arm,grade,sex", *rows), analysis_of(data={"missing": "drop"})

    def size(analysis, *covariates):
        return len(build_cohort(table, analysis.changed("models", covariates=covariates))[0])

    assert (size(dropping, "grade"), size(dropping, "C(grade)"), size(dropping, "sex")) == (28, 30, 28)
    assert size(analysis_of(data={"keep": "grade != 'Unknown' and sex != '[Not Available]'"}), "sex") == 26
    kept, _ = build_cohort(table, analysis := analysis_of(models={"covariates": ["sex"]}))
    assert len(kept) == 30
    assert (
        size(analysis.remedied(said(kept, "unknown_code")[0].remedies[0]).changed("data", missing="drop"), "sex") == 28
    )


@pytest.mark.parametrize("name", ["CNSR", "os_cnsr", "censored", "is_censored", "Censor", "PFS_censoring"])
def test_a_flag_for_censoring_taken_as_the_event_is_warned_of_and_swapped(name):
    flags, analysis = {name: 1 * (COLUMNS["status"] != 1)}, analysis_of(outcome={"status": name, **TWO_ROLES})
    (notice,) = said(cohort_of(analysis, **flags), "censoring_flag")
    assert notice.is_warning
    mended = cohort_of(analysis.remedied(notice.remedies[0]), **flags)
    assert ((mended.status == Status.EVENT) == (COLUMNS["status"] == 1)).all()
    assert not said(mended, "censoring_flag")


@pytest.mark.parametrize("name", ["uncensored", "not_censored", "licensed", "cens"])
def test_other_names_get_no_such_warning(name):
    cohort = cohort_of(analysis_of(outcome={"status": name, **TWO_ROLES}), **{name: COLUMNS["status"] % 2})
    assert not any(notice.is_warning for notice in cohort.notices)


def suggested(table):
    suggestion = suggest_layout(describe(table, PLAIN, unwatched).facts)
    data = {"id": suggestion.id, "keep": suggestion.keep}
    return analysis_of(outcome={"competing": []} | suggestion.outcome, data=data), suggestion


def test_a_cdisc_table_is_set_up_for_one_endpoint_and_warned_of_with_all():
    twice = {name: np.tile(values, 2) for name, values in COLUMNS.items()}
    table = table_of(
        USUBJID=[f"S-{n % 200}" for n in range(400)],
        PARAMCD=["PFS"] * 200 + ["OS"] * 200,
        AVAL=twice["t"] + (np.arange(400) >= 200),
        AVALU=["DAYS"] * 400,
        CNSR=np.array([1, 0, 2])[twice["status"]],
        arm=twice["arm"],
    )
    analysis, suggestion = suggested(table)
    cohort, _ = build_cohort(table, analysis)
    assert (cohort.time.tolist(), suggestion.unit) == ((COLUMNS["t"] + 1).tolist(), "days")
    assert ((cohort.status == Status.EVENT) == (COLUMNS["status"] == 1)).all()
    assert not any(notice.is_warning for notice in cohort.notices)
    (notice,) = said(build_cohort(table, analysis.changed("data", id="", keep=""))[0], "mixed_endpoints")
    assert [remedy.value for remedy in notice.remedies] == ["PARAMCD == 'OS'", "PARAMCD == 'PFS'"]
    with pytest.raises(InputError, match="2 endpoints in 'PARAMCD'"):
        build_cohort(table, analysis.changed("data", keep=""))


def test_stset_columns_are_recognized_and_each_misuse_is_warned_of():
    late, used = np.where(np.arange(200) % 5, 0, 0.5), 1 * (np.arange(200) > 9)
    table = table_of(arm=COLUMNS["arm"], _st=used, _d=COLUMNS["status"] % 2, _t=COLUMNS["t"], _t0=late)
    analysis, _ = suggested(table)
    cohort, _ = build_cohort(table, analysis)
    assert (len(cohort), cohort.late_entrants, said(cohort, "stset")) == (190, 38, [])
    for wrong in (
        analysis.changed("outcome", start=""),
        analysis.changed("data", keep=""),
        analysis.changed("outcome", event=[0], censored=[1]),
    ):
        (notice,) = (each for each in build_cohort(table, wrong)[0].notices if each.is_warning)
        assert wrong.remedied(notice.remedies[0]) == analysis


FORMS = (
    "record_id,redcap_event_name,arm,age,entry,exit,status",
    *("1,base,a,60,2020-01-01,,", "2,base,b,70,2020-01-05,,", "3,base,b,40,2020-01-05,,", "4,base,a,80,2020-01-05,,"),
    *("2,end,,,,2020-01-25,2", "1,end,a,,,2020-01-11,1", "3,end,,,,2020-01-08,1"),
)
OF_FORMS = PLAIN.changed("derive", t="exit - entry").changed("data", id="record_id", missing="drop")


def test_a_persons_forms_are_merged_before_anything_is_derived_or_filtered(read):
    cohort, _ = build_cohort(read(*FORMS), OF_FORMS.changed("data", keep="age > 50"))
    assert (cohort.time.tolist(), cohort.arm.tolist(), cohort.rows_in_file) == ([10, 20], [0, 1], 7)
    assert [(each.kind, each.people) for each in cohort.exclusions] == [("filter", 1), ("missing", 1)]
    assert "7 rows were merged" in said(cohort, "merged_rows")[0].text
    assert suggested(read(*FORMS))[1].id == "record_id"
    with pytest.raises(InputError, match="choose 'record_id' as the id"):
        build_cohort(read(*FORMS), OF_FORMS.changed("data", id=""))


def test_forms_that_conflict_are_refused_unless_told_which_counts(read):
    table = read(*FORMS, "2,visit,,71,,,")
    with pytest.raises(InputError, match=r"different values of 'age': id 2 \(row 9\)"):
        build_cohort(table, OF_FORMS)
    for settings in ({"changing": "first"}, {"keep": "redcap_event_name != 'visit'"}):
        cohort, _ = build_cohort(table, OF_FORMS.changed("data", **settings))
        assert cohort.table.columns["age"].values.tolist() == [60, 70, 40]
    with pytest.raises(InputError, match="different values of 'exit'"):
        build_cohort(read(*FORMS, "2,end,,,,2020-02-02,1"), OF_FORMS.changed("data", changing="first"))


def test_a_name_beats_a_long_prefix_which_beats_a_short_one_and_the_rest():
    causes = ["I21.9", "i25", "I63", "I26", "C50", None, "alive"]
    table = table_of(t=range(1, 8), arm=[0, 1, 0, 1, 0, 1, 0], status=causes)
    roles = {"event": ["I2*"], "competing": ["I*", "I26", "*"], "censored": ["", "alive"]}
    assert build_cohort(table, analysis_of(outcome=roles))[0].status.tolist() == [2, 2, 1, 1, 1, 0, 0]
    with pytest.raises(InputError, match="Values are missing"):
        build_cohort(table, analysis_of(outcome=roles | {"censored": ["alive"]}))
    with pytest.raises(InputError, match="two roles"):
        build_cohort(table, analysis_of(outcome=roles | {"event": ["I*"]}))


def test_a_difftime_that_was_already_divided_is_not_converted_again():
    days = 30.0 * COLUMNS["t"] + 1

    def times(values, **follow_up):
        table = table_of(**COLUMNS)
        table = replace(table, columns=table.columns | {"t": Column(values, unit="days")})
        return build_cohort(table, analysis_of(follow_up={"unit": "months", **follow_up}))[0].time

    np.testing.assert_allclose([times(days), times(days, horizon=10), times(days / 30.4375)], [days / 30.4375] * 3)
    assert times(COLUMNS["t"], horizon=10).tolist() == COLUMNS["t"].tolist()


def test_a_word_among_many_numbers_is_a_level_again_where_the_analysis_needs_it(read, tmp_path):
    rows = [f"{1 + n},{n % 3},{n % 2},{'Unknown' if n < 3 else 100 + n % 15},{n} mg" for n in range(60)]
    table = read("t,status,arm,site,dose", *rows)
    save_project(Saved(Project.of(table, PLAIN), [None]), tmp_path / "a.riskfork")
    table, dropping = load_project(tmp_path / "a.riskfork").project.table, analysis_of(data={"missing": "drop"})
    analyses = [
        dropping.changed("models", covariates=["site"]),
        dropping.changed("models", covariates=["C(site)"]),
        analysis_of(data={"keep": "site != 'Unknown' and dose != '5 mg'"}),
        analysis_of(data={"keep": "not is_missing(site)"}),
    ]
    assert [len(build_cohort(table, each)[0]) for each in analyses] == [57, 60, 56, 60]
    roles = {"status": "site", "event": ["10*"], "competing": ["*"], "censored": [""]}
    cohort, _ = build_cohort(table, dropping.changed("outcome", **roles))
    assert cohort.status[:4].tolist() == [Status.COMPETING] * 3 + [Status.EVENT]
    assert said(cohort, "rest_of_statuses")[0].is_warning


def test_a_flag_is_followed_into_a_derived_status():
    flags = {"CNSR": 1 * (COLUMNS["status"] != 1)}
    for text, count in (("CNSR == 1", 1), ("1 - CNSR", 0)):
        analysis = analysis_of(derive={"event": text}, outcome={"status": "event", **TWO_ROLES})
        assert len(said(cohort_of(analysis, **flags), "censoring_flag")) == count


def test_a_filter_may_pick_the_rows_that_belong_to_no_repeated_form(read):
    table = read("id,form,arm,t,status", "1,,a,5,1", "1,ae,,,", "2,,b,6,2", "3,,b,7,1", "3,ae,,,")
    assert len(build_cohort(table, analysis_of(data={"id": "id", "keep": "is_missing(form)"}))[0]) == 3
