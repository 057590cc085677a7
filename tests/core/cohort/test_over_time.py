"""A treatment's start, dated records and irregular visits; and immortal time where the start is ignored."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from app.main import main
from benchmarks.validation import visits
from core.cohort.building import build_cohort
from core.common import InputError
from core.estimators.study import estimate_study
from core.examples import EXAMPLES
from core.export.conversion.convert import companion_of, convert
from core.person_time.discretized import discretize
from core.project.loading import load_project
from core.reading.formats import read_cohort_file
from core.report.protocol import protocol_section
from core.results.live import analyse
from core.spec.analysis import Analysis
from core.spec.analysis_file import read_analysis, write_analysis
from resources.examples import surgery
from tests.helpers import analysis_of, assert_same_risks, example_table, notices_named, random_columns, table_of

PEOPLE = """id,entry,exit,status,operated
1,2020-01-01,2020-01-11,1,2020-01-04
2,2020-02-01,2020-02-09,0,
3,2020-03-01,2020-03-13,0,2020-03-01
4,2020-04-01,2020-04-05,1,2020-04-20
"""
LABS = """id,date,test,value
1,2019-12-20,hb,9
1,2019-12-30,hb,10
1,2020-01-02,hb,11
1,2020-01-05,hb,12
1,2020-01-05,hb,14
1,2020-01-11,hb,99
2,2020-02-01,hb,8
2,2020-02-03,culture,positive
3,2020-02-01,hb,7
3,2020-03-11,hb,6
4,2020-04-01,hb,5
9,2020-01-01,hb,1
"""
PRESCRIPTIONS = "id,date,days\n1,2020-01-02,2\n1,2020-01-05,1\n1,2020-01-09,30\n3,2019-01-01,30\n3,2020-03-04,2\n"


def small(tmp_path, labs=LABS, prescriptions=PRESCRIPTIONS, people=PEOPLE, **tables):
    for name, text in (("people", people), ("labs", labs), ("statin", prescriptions)):
        (tmp_path / f"{name}.csv").write_text(text)
    joins = [
        {"file": str(tmp_path / "labs.csv"), "date": "date", "by": "test"},
        {"file": str(tmp_path / "statin.csv"), "date": "date", "length": "days", "gap": 1},
    ]
    content = {
        "data": {"file": str(tmp_path / "people.csv"), "id": "id", "join": joins},
        "outcome": {
            "layout": "dates",
            "origin": "entry",
            "time": "exit",
            "status": "status",
            "event": [1],
            "censored": [0],
        },
        "treatment": {"start": "operated"},
        "follow_up": {"unit": "days", "horizon": 12, "width": 2},
        "time_varying": {"hb": "", "statin": ""},
        "strategies": {"never": "0"},
    }
    analysis = Analysis.of(content | tables)
    return discretize(read_cohort_file(analysis), analysis, notices := []), notices


def histories(study, name):
    return [study.periods.columns[name].values[study.periods.person == person].tolist() for person in range(4)]


def test_no_interval_uses_a_later_value(tmp_path):
    """The intervals begin on days 0, 2, 4 and so on."""
    study, _ = small(tmp_path)
    assert histories(study, "treated") == [[0, 0, 1, 1, 1], [0] * 4, [1] * 6, [0, 0]]
    assert histories(study, "hb") == [[10, 11, 13, 13, 13], [8] * 4, [7] * 5 + [6], [5, 5]]
    # With a day's gap, the first two prescriptions last from day 1 to day 6, and the third begins on day 8.
    assert histories(study, "statin") == [[0, 1, 1, 0, 1], [0] * 4, [0, 0, 1, 0, 0, 0], [0, 0]]
    assert histories(study, "at_visit")[2] == [1, 0, 1, 1, 0, 1]
    assert {"averaged_records", "late_start", "joined"} <= {own.name for own in study.cohort.notices}


def test_derived_columns_and_the_filter_use_the_records_and_the_order_of_rows_has_no_say(tmp_path):
    header, *lines = LABS.splitlines()
    derive = {"level": "where(hb > 12, 'high', where(hb < 8 + id / 10, 'low', 'normal'))"}
    study, _ = small(tmp_path, "\n".join([header, *lines[::-1]]), derive=derive, time_varying={"level": ""})
    column = study.periods.columns["level"]
    assert [*map(column.label_of, histories(study, "level")[0])] == ["normal", "normal", "high", "high", "high"]
    assert [study.cohort.table.columns["level"].cell(row) for row in range(4)] == ["normal", "low", "low", "low"]


def test_prescriptions_as_the_treatment_name_those_who_had_it_before(tmp_path):
    study, _ = small(tmp_path, treatment={"column": "statin"}, time_varying={})
    (notice,) = (own for own in study.cohort.notices if own.name == "prevalent_users")
    assert histories(study, "statin")[0] == [0, 1, 1, 0, 1]
    assert ("id 3" in notice.text, notice.remedies[0].value) == (True, "statin_before == 0")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"labs": LABS + "2,2020-02-03,culture,negative\n", "time_varying": {"culture": ""}},
            "rows 9 and 14 give one person two",
        ),
        ({"labs": LABS.replace("4,2020-04-01", "4,2020-04-02")}, "1 in 'hb'"),
        ({"labs": "id,date,test,value\n1,3,hb,9\n"}, "Follow-up is in dates, but 'date' holds numbers"),
        ({"labs": LABS.replace("date", "taken")}, "no column 'date'"),
        ({"labs": LABS.replace("culture", "")}, "'test' is blank in row 9"),
        ({"prescriptions": PRESCRIPTIONS + "2,2020-02-02,\n"}, "blank or negative in row 7"),
        ({"treatment": {"column": "statin"}, "strategies": {}, "time_varying": {}}, "Compare strategies"),
        ({"treatment": {"start": "operated", "reference": "waiting"}}, "no arm 'waiting'"),
        ({"treatment": {"start": "operate"}}, "Did you mean 'operated'"),
        ({"models": {"covariates": ["operated"]}}, "not known at baseline"),
        ({"people": PEOPLE.replace("status,operated", "status,statin_before")}, "have one already"),
        ({"time_varying": {"hb1": ""}}, "Did you mean 'hb'"),
        ({"strategies": {}}, "Name the strategies"),
        ({"follow_up": {"unit": "days", "closed": "left"}}, "Close the intervals on the right"),
    ],
)
def test_what_cannot_be_placed_in_time_is_refused_with_the_reason(changes, words, tmp_path):
    with pytest.raises(InputError, match=words):
        small(tmp_path, **changes)


def test_it_warns_where_the_start_is_doubtful(tmp_path):
    people = """id,entry,exit,status,operated,surgery
1,2020-01-01,2020-01-11,1,2020-01-11,yes
2,2020-02-01,2020-02-09,0,,yes
3,2020-03-01,2020-03-13,0,2020-02-01,yes
4,2020-04-01,2020-04-05,1,,no
5,2020-04-01,2020-04-09,1,2020-04-02,yes
"""
    study, _ = small(tmp_path, people=people, treatment={"column": "surgery", "start": "operated"}, time_varying={})
    said = {own.name: own.text for own in study.cohort.notices}
    assert [
        "id 1" in said["event_at_the_start"],
        "id 2" in said["start_against_flag"],
        "id 3" in said["prevalent_users"],
    ] == [True] * 3


def test_it_warns_of_earlier_users_at_time_0_and_of_values_that_cannot_be_derived(tmp_path):
    analysis = {"treatment": {"column": "statin"}, "time_varying": {}, "strategies": {}}
    joins = [{"file": str(tmp_path / "statin.csv"), "date": "date", "length": "days"}]
    data = {"file": str(tmp_path / "people.csv"), "id": "id", "join": joins, "changing": "first"}
    study, _ = small(tmp_path, prescriptions=PRESCRIPTIONS + "2,2020-01-25,30\n", data=data, **analysis)
    assert "2 people were treated before" in notices_named(study.cohort, "prevalent_users")[0]
    study, _ = small(tmp_path, derive={"low": "where(hb > 12, hb * (0 / 0), hb)"}, time_varying={"low": ""})
    assert "1 later record, of id 1" in notices_named(study.cohort, "frozen_values")[0]


def test_records_on_the_grid_count_at_once_in_any_unit(tmp_path):
    labs = "id,date,test,value\n" + "".join(f"{id},{k / 12!r},hb,{k}\n" for id in range(1, 5) for k in range(12))
    study, _ = small(
        tmp_path,
        labs,
        "id,date,days\n1,0,1\n",
        "id,exit,status,operated\n1,1,1,0.5\n2,1,0,\n3,1,0,0\n4,1,1,\n",
        outcome={"time": "exit", "status": "status", "event": [1], "censored": [0]},
        follow_up={"horizon": 1.0, "width": 1 / 12},
        time_varying={"hb": ""},
    )
    assert histories(study, "hb")[0] == list(range(12))


@pytest.mark.parametrize(
    ("keep", "covariates", "blamed"),
    [
        ("is_missing(began) or began <= 3", [], ["start"]),
        ("is_missing(start) or start >= 0", ["age"], []),
        ("age > 50", ["age", "ever"], ["ever"]),
    ],
)
def test_it_warns_of_a_filter_or_covariate_that_knows_of_a_later_start(keep, covariates, blamed):
    columns = random_columns(1)
    began = np.where(columns.pop("arm") == 1, np.arange(300) % 7 - 1.0, np.nan)
    analysis = analysis_of(
        data={"keep": keep},
        derive={"start": "began * 1", "ever": "not is_missing(began)"},
        treatment={"start": "start"},
        strategies={"never": "0"},
        models={"covariates": covariates},
    )
    cohort, _ = build_cohort(table_of(**columns, began=began), analysis)
    assert [own.facts["column"] for own in cohort.notices if own.name == "hindsight"] == blamed


def test_visits_in_every_interval_raise_no_alarm_and_conversion_keeps_the_diagram(tmp_path):
    random, people = np.random.default_rng(0), pd.DataFrame(random_columns(2)).rename_axis("id")
    people.assign(began=np.where(people.pop("arm") == 1, people.index % 4, np.nan)).to_csv(tmp_path / "people.csv")
    labs = pd.DataFrame({"id": np.repeat(people.index, 12), "day": np.tile(np.arange(12), 300)})
    labs.assign(hb=random.normal(size=3600), crp=random.normal(size=3600)).to_csv(tmp_path / "labs.csv", index=False)
    analysis = analysis_of(
        data={
            "file": str(tmp_path / "people.csv"),
            "id": "id",
            "join": {"file": str(tmp_path / "labs.csv"), "date": "day"},
        },
        treatment={"start": "began"},
        follow_up={"horizon": 6, "width": 1},
        time_varying={"hb": ""},
        strategies={"now": "where(trial_time < 1, 1, natural)", "not now": "where(trial_time > 0, natural, 0)"},
        estimate={"estimators": ["gformula"]},
        bootstrap={"replicates": 0},
        diagram={"arrows": "dag { crp -> event; arm -> event }"},
    )
    results = analyse(table := read_cohort_file(analysis), analysis)
    assert {own.name for own in results.findings.diagnostics.means} == {"hb", "arm"}
    assert "intention-to-treat, as" in str(protocol_section(results))
    convert(table, analysis, "person-time", path := tmp_path / "long.csv")
    again = read_analysis(companion_of(path))
    assert len(build_cohort(read_cohort_file(again), again)[0]) == 300


@cache
def clinic(folder):
    return (
        visits.IrregularVisits(400, days=240).written(folder, np.random.default_rng(1)).changed("follow_up", width=10)
    )


@pytest.mark.parametrize("layout", ["counting-process", "person-time"])
def test_conversion_keeps_every_event_all_person_time_and_the_risks(layout, tmp_path_factory, tmp_path):
    table = read_cohort_file(analysis := clinic(tmp_path_factory.getbasetemp()).changed("simulation", people=1))
    convert(table, analysis, layout, path := tmp_path / "long.csv")
    again, study, rows = read_analysis(companion_of(path)), estimate_study(table, analysis), pd.read_csv(path)
    if layout == "counting-process":
        assert ((rows.stop - rows.start).sum(), rows.status.sum()) == (
            study.cohort.time.sum(),
            study.cohort.status.sum() / 2,
        )
    converted = estimate_study(read_cohort_file(again), again).risks
    assert_same_risks(
        *({key: own for key, own in risks.items() if key[0] == "ipw"} for risks in (converted, study.risks)), 1e-7
    )
    assert_same_risks(converted, study.risks, 0.02)  # the simulation's random numbers go to people in another order


def test_a_project_holds_the_records(tmp_path_factory, tmp_path):
    analysis = clinic(tmp_path_factory.getbasetemp()).changed("estimate", estimators=["ipw"]).changed("figure", dpi=50)
    write_analysis(analysis.changed("bootstrap", replicates=2), tmp_path / "a.toml")
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out")]) == 0
    saved = load_project(tmp_path / "out" / "project.riskfork")
    assert_same_risks(estimate_study(saved.project.table, saved.project.analysis).risks, saved.results[0].risks, 0)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(words in report for words in ("Target trial", "per-protocol", "first interval that begins at or after"))


@pytest.mark.slow
@pytest.mark.parametrize("only_at_visits", [True, False])
def test_the_g_formula_finds_the_truth_of_irregular_visits_and_an_early_harm(only_at_visits, tmp_path):
    design = visits.IrregularVisits(15_000, days=360, only_at_visits=only_at_visits)
    analysis = design.written(tmp_path, np.random.default_rng(0)).changed("models", form="adaptive")
    risks = estimate_study(read_cohort_file(analysis), analysis).risks
    for place, name in enumerate(analysis.strategies):
        assert risks["gformula", "total", (place,)][0, -1] == pytest.approx(design.true_risk(name), abs=0.015), name


def immortal(table, analysis):
    return next((own for own in build_cohort(table, analysis)[0].notices if own.name == "immortal_time"), None)


def test_the_useless_operation_looks_protective_until_the_warnings_remedy_is_taken():
    table, naive = example_table("surgery"), read_analysis(EXAMPLES["surgery"].path).changed("models", form="linear")
    right = naive.remedied(*immortal(table, naive).remedies)
    before, after = (
        [estimate_study(table, own).risks["gformula", "total", (arm,)][0, -1] for arm in (0, 1)]
        for own in (naive, right)
    )
    assert before[1] - before[0] < -0.3
    assert after == pytest.approx([surgery.true_risk(50_000)] * 2, abs=0.035)
    assert immortal(table, right) is None


COLUMNS = random_columns(2, 400)
WAIT = np.random.default_rng(0).uniform(0.1, 8, 400)
STARTS = np.where(COLUMNS["t"] > WAIT, WAIT, np.nan)
ONLY_TREATED = np.where(COLUMNS["arm"] == 1, 1, np.nan)


@pytest.mark.parametrize(
    ("columns", "derive", "has_remedy"),
    [
        ({"x7": STARTS, "arm": 1 - np.isnan(STARTS)}, {}, True),
        ({"x7": STARTS}, {"arm": "not is_missing(x7)"}, True),
        ({"x7": STARTS}, {"arm": "coalesce(x7, 99) <= 3"}, True),
        ({"days_on_drug": COLUMNS["t"] * WAIT / 8}, {"arm": "days_on_drug >= 2"}, False),
        ({"wait_time": np.nan_to_num(STARTS), "arm": 1 - np.isnan(STARTS)}, {}, False),
        ({"days_to_start": 30 * STARTS, "arm": 1 - np.isnan(STARTS)}, {}, False),
    ],
)
def test_immortal_time_is_caught(columns, derive, has_remedy):
    notice = immortal(table_of(**COLUMNS | columns), analysis_of(derive=derive))
    assert (notice.facts["column"], bool(notice.remedies)) == (next(iter(columns)), has_remedy)


@pytest.mark.parametrize(
    "columns",
    [
        {"mg": ONLY_TREATED * np.ceil(WAIT)},
        {"level": ONLY_TREATED * WAIT / 10},
        {"stop_time": ONLY_TREATED * COLUMNS["t"] * WAIT / 8},
        {"start_time": ONLY_TREATED * -WAIT},
        {"start_time": ONLY_TREATED * 0},
    ],
)
def test_other_columns_of_the_treated_are_no_start(columns):
    assert immortal(table_of(**COLUMNS | columns), analysis_of()) is None


def test_a_start_before_a_late_entry_is_no_immortal_time():
    entry = np.nan_to_num(STARTS, nan=0.05)
    table = table_of(**COLUMNS | {"start_time": STARTS, "arm": 1 - np.isnan(STARTS), "entry": entry})
    assert immortal(table, analysis_of()) and not immortal(table, analysis_of(outcome={"start": "entry"}))
