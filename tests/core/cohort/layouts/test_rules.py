"""Each layout's rules and refusals, on files of a few rows."""

import pytest

from core.cohort.building import build_cohort
from core.common.messages import InputError
from core.reading.formats import read_table
from core.spec.analysis import Analysis

CODES = {"status": "s", "event": 1, "competing": 2, "censored": 0}
COUNTING = {"layout": "counting-process", "start": "a", "time": "b", **CODES}
DATES = {"origin": "a", "time": "b", **CODES}
ROWS = {"layout": "person-time", "time": "k", "event": "Y", "competing": "D", "censored": "C"}
WIDE = {"layout": "wide", "event": "Y", "competing": "D"}
EVENTS = {"layout": "events", "indicators": {"r": "rt", "d": "dt"}, "event": "r", "competing": "d"}
STATUS_NAMES = ("censored", "competing", "event")


@pytest.fixture
def cohort_of(tmp_path):
    def cohort_of(text, outcome, data=(), covariates=(), unit="days"):
        """Rows are parted by spaces. The first cell is the id, and the arm alternates with it."""
        header, *rows = text.split()
        lines = [f"arm,id,{header}", *(f"{int(row.partition(',')[0] or 0) % 2},{row}" for row in rows)]
        (tmp_path / "a.csv").write_text("\n".join(lines))
        sections = {"data": {"id": "id", **dict(data)}, "outcome": outcome, "treatment": {"column": "arm"}}
        analysis = Analysis.of(sections | {"models": {"covariates": covariates}, "follow_up": {"unit": unit}})
        return build_cohort(read_table(tmp_path / "a.csv"), analysis)[0]

    return cohort_of


def histories(cohort):
    return [(a, b, STATUS_NAMES[s]) for a, b, s in zip(cohort.entry, cohort.time, cohort.status, strict=True)]


def said(cohort):
    return " ".join(notice.text for notice in cohort.notices)


def test_the_first_event_counts_by_the_stated_rules(cohort_of):
    text = "r,rt,d,dt 1,1,3,1,8 2,1,5,1,5 3,0,2,1,6 4,0,4,0,7 5,0,,1,9"
    usual = cohort_of(text, EVENTS)
    assert [each[1:] for each in histories(usual)] == [
        *((3, "event"), (5, "event"), (6, "competing"), (7, "censored"), (9, "competing"))
    ]
    assert "same time: id 2 (row 3). The event counts" in said(usual)
    assert "ids 3 and 4 (first in row 4). They count as free" in said(usual)
    strict = cohort_of(text, EVENTS | {"ties": "competing", "followed_until": "first"})
    assert [each[1:] for each in histories(strict)[1:4]] == [(5, "competing"), (2, "censored"), (4, "censored")]


def test_events_as_dates_that_are_blank_if_nothing_happened(cohort_of):
    text = "in,r,d,seen 1,2020-01-01,2020-01-15,2020-02-01, 2,2020-01-01,,2020-01-22, 3,2020-01-01,,,2020-01-29"
    outcome = EVENTS | {"indicators": {"r": "r", "d": "d"}, "origin": "in", "time": "seen"}
    assert histories(cohort_of(text, outcome, unit="weeks")) == [
        (0, 2, "event"),
        (0, 3, "competing"),
        (0, 4, "censored"),
    ]
    with pytest.raises(InputError, match="last contact"):
        cohort_of(text, outcome | {"time": ""}, {"missing": "drop"})


def test_indicators_coded_otherwise(cohort_of):
    cohort = cohort_of("r,rt,d,dt 1,2,3,alive,3 2,1,5,dead,5", EVENTS | {"happened": [2, "dead"]})
    assert histories(cohort) == [(0, 3, "event"), (0, 5, "competing")]


def test_each_indicator_can_have_its_own_coding(cohort_of):
    expected = [(0, 3, "event"), (0, 5, "competing")]
    assert histories(cohort_of("r,rt,d,dt 1,2,3,0,3 2,1,5,1,5", EVENTS | {"happened": 2})) == expected
    assert histories(cohort_of("r,rt,d,dt 1,uncensored,3,0,3 2,censored,5,1,5", EVENTS)) == expected


@pytest.mark.parametrize(
    ("names", "stem"), [("Y.1,y.2,Y1", "Y"), ("dm2_1,dm2_2,x", "dm2"), ("Y_1m,Y_2m,x", "Y"), ("Y1.1,Y1.2,x", "Y1")]
)
def test_the_names_of_wide_columns(cohort_of, names, stem):
    cohort = cohort_of(f"{names} 1,0,1,1 2,1,,0", {"layout": "wide", "event": stem})
    assert histories(cohort) == [(0, 2, "event"), (0, 1, "event")]


@pytest.mark.parametrize(("times", "step"), [((0.08, 0.17, 0.25, 0.33), 1 / 12), ((30, 61, 91, 122), 365.25 / 12)])
def test_rounded_times_of_intervals(cohort_of, times, step):
    rows = " ".join(f"{person},{time},0,0,{int(time == times[-1])}" for person in (1, 2) for time in times)
    assert cohort_of(f"k,C,D,Y {rows}", ROWS).step == pytest.approx(step, rel=1e-12)


def test_a_registry_that_opened_before_time_0_delays_no_one(cohort_of):
    text = "a,open,b,s 1,2020-03-01,2020-01-01,2020-03-05,1 2,2019-12-30,2020-01-01,2020-01-03,0"
    assert histories(cohort_of(text, DATES | {"start": "open"})) == [(0, 4, "event"), (2, 4, "censored")]


def test_a_filter_on_a_value_that_only_the_first_row_has(cohort_of):
    cohort = cohort_of("a,b,s,x 1,0,2,0,9 1,2,4,1, 2,0,1,0,9 2,1,3,0, 3,0,1,0,5 3,1,2,1,", COUNTING, {"keep": "x > 6"})
    assert (histories(cohort), said(cohort).count("filter")) == ([(0, 4, "event"), (0, 3, "censored")], 0)


def test_joined_rows_without_an_id_are_noticed_in_any_order(cohort_of):
    rows = [f"{n},0,{n},0" for n in range(1, 9)] + [f"{n + 10},{n},20,1" for n in range(1, 9)]
    assert "choose the id" in said(cohort_of(" ".join(["a,b,s", *rows]), COUNTING | {"layout": "time"}, {"id": ""}))


def test_intervals_of_any_length_with_late_entry(cohort_of):
    text = "Y.4,D.4,Y.8,D.8,Y.12,D.12 1,0,0,1,0,1,1 2,,,0,0,,1 3,0,0,,,, 4,0,0,0,0,0,0"
    cohort = cohort_of(text, WIDE)
    assert histories(cohort) == [(0, 8, "event"), (4, 12, "competing"), (0, 4, "censored"), (0, 12, "censored")]
    twelfths = cohort_of("k,C,D,Y 1,0.083,0,0,0 1,0.167,0,0,0 1,0.25,0,0,1 2,0.083,1,,", ROWS)
    assert (twelfths.step, twelfths.time[0]) == pytest.approx((1 / 12, 0.25))


def test_a_person_with_several_rows_is_kept_or_dropped_whole(cohort_of):
    text = "a,b,s,x 01,0,2,0,5 01,2,4,1,6 1,0,3,2,7 2,0,1,0,5 2,1,3,,5 4,0,9,0,5"
    cohort = cohort_of(text, COUNTING, {"missing": "drop", "changing": "first"}, ["x"])
    assert histories(cohort) == [(0, 4, "event"), (0, 3, "competing"), (0, 9, "censored")]
    assert (
        cohort.table.columns["x"].values.tolist(),
        len(cohort) + sum(each.people for each in cohort.exclusions),
        cohort.rows_in_file,
    ) == ([5, 7, 5], 4, 6)


def test_what_could_pass_unnoticed_is_warned_of(cohort_of):
    text = "a,b,s 1,0,2,1 1,2,4,1 2,0,1,0 2,1,3,0"
    assert "Left out 1 row after" in said(cohort_of(text, COUNTING | {"after_event": "ignore"}))
    assert "part of the follow-up of ids 1 and 2" in said(cohort_of(text, COUNTING, {"keep": "a == 0"}))
    assert "each row counts as a person" in said(cohort_of(text, {"time": "b", **CODES}, {"id": ""}))


@pytest.mark.parametrize(
    ("text", "outcome", "message"),
    [
        ("a,b,s 1,0,2,0 1,3,4,1 2,0,1,0 2,2,3,0", COUNTING, r"leave a gap: ids 1 and 2 \(first in row 3\)"),
        ("a,b,s 1,0,2,0 1,1,4,1 2,0,1,0", COUNTING, r"overlap: id 1 \(row 3\)"),
        ("a,b,s 1,0,2,1 2,0,1,0 2,0,1,0", COUNTING, "overlap: id 2"),
        ("a,b,s 1,0,2,1 2,0,1,2 2,1,4,0", COUNTING, "after the end of follow-up: id 2.*after_event"),
        ("a,b,s 1,0,2,1 2,5,1,0", COUNTING, "Exit comes before entry: id 2"),
        ("a,b,s 1,0,2,0 ,2,3,1 2,0,1,0 2,1,2,0", COUNTING, "id is missing in row 3"),
        ("a,b,s 1,2020-03-01,2020-02-01,1 2,2020-03-01,2020-04-01,0", DATES, "'b' is before that in 'a': id 1"),
        ("a,b,s 1,01/02/2020,03/04/2020,1 2,01/02/2020,05/04/2020,0", DATES, "day-first or month-first"),
        ("a,b,s 1,61.5,70,1 2,50,55,0", DATES, "neither dates"),
        ("a,b,s 1,2020-03-01,2020-04-01,1 2,2020-03-01,2020-04-01,0", COUNTING, "holds dates.*origin"),
        ("b,s 1,20200301,1 2,20200401,0", {"time": "b", **CODES}, "seems to hold dates"),
        ("k,C,D,Y 1,0,0,0,0 1,2,0,0,1 2,0,0,0,0 2,1,0,0,0", ROWS, "leave a gap: id 1"),
        ("k,C,D,Y 1,0,0,0,0 1,0,0,0,1 2,0,0,0,0", ROWS, "overlap: id 1"),
        ("k,C,D,Y 1,0,0,0,1 1,1,0,0,1 2,0,0,0,0", ROWS, "after the end of follow-up: id 1"),
        ("k,C,D,Y 1,0,0,1,1 2,0,0,0,0", ROWS, "Two indicators.*id 1"),
        ("k,C,D,Y 1,0,0,0,1 2,0,0,0,", ROWS, "indicator is blank.*id 2"),
        ("k,C,D,Y 1,0,0,0,2 2,0,0,0,1", ROWS, "'Y' holds '1' and '2'.*happened"),
        ("k,C,D,Y 1,5,0,0,0 1,6,0,0,1 2,5,0,0,0", ROWS, "start or its end"),
        ("Y0,D0,Y1,D1 1,0,0,1,0 2,0,0,0,0", WIDE, "baseline or the first interval"),
        ("Y1,D1,Y2,D2,Y4,D4 1,0,0,1,0,, 2,0,0,0,0,0,0", WIDE, "no columns for the time 3"),
        ("Y1,D1,Y2,D2,Y3,D3 1,0,0,1,0,, 2,0,0,,,0,0", WIDE, "leave a gap: id 2"),
        ("Y0,D0,Y1,D1 1,1,0,, " + " ".join(f"{n},0,0,1,0" for n in range(2, 9)), WIDE, "baseline or the first"),
        ("k,C,D,Y " + " ".join(f"{n},0,0,0,0 {n},1,0,0,1" for n in range(12)), ROWS, "baseline or the first"),
        ("Y.1,Y.01,D.1 1,1,0,0 2,0,0,0", WIDE, "both 'Y' at one time"),
        ("r,d,dt 1,0,0,8 2,5,0,5", EVENTS | {"indicators": {"r": "r", "d": "dt"}}, "never blank.*missing_values"),
        ("a,b,s 1,2020-03-01,9999-12-31,0 2,2020-03-01,2020-04-01,1", DATES, "after 2099: id 1"),
        ("Y1,E1 1,1,0 2,0,0", WIDE, "No column is named 'D'"),
        ("r,rt,d,dt 1,1,,0,8 2,1,5,0,5", EVENTS, "missing in 1 row: 1 in 'rt'"),
        ("r,rt,d,dt 1,9,3,0,8 2,1,5,0,5 3,0,5,0,5", EVENTS | {"happened": 1}, "'r' holds '0', '1' and '9'"),
        ("r,rt,d,dt 1,1,3,0,8 2,1,5,0,5", EVENTS | {"competing": []}, "'d' has no role"),
        ("b,s 1,2,1 2,1,0", {"time": "b", "ties": "event", **CODES}, 'set layout = "events" or'),
    ],
)
def test_refusals(cohort_of, text, outcome, message):
    with pytest.raises(InputError, match=message):
        cohort_of(text, outcome)


def test_a_covariate_that_changes_or_records_the_outcome_is_refused(cohort_of):
    with pytest.raises(InputError, match=r"'x' changes during follow-up: id 1 \(row 3\)"):
        cohort_of("a,b,s,x 1,0,2,0,5 1,2,4,1,6 2,0,1,0,5", COUNTING, covariates=["x"])
    with pytest.raises(InputError, match="comes from the outcome"):
        cohort_of("Y1,D1 1,1,0 2,0,0", WIDE, covariates=["D1"])
