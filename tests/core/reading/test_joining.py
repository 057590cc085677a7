import re

import pytest

from app.main import main
from core.common import InputError
from core.project.loading import load_project
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis, write_analysis
from core.spec.analysis_tables import Data
from tests.helpers import analysis_of, contents, random_columns

BASELINE = "id,age\n001,60\n002,70\n003,80\n010,90"


@pytest.fixture
def join(tmp_path):
    def join(other, baseline=BASELINE, data=(), **settings):
        (tmp_path / "baseline.csv").write_text(baseline)
        (tmp_path / "deaths.csv").write_text(other)
        return read_table(
            tmp_path / "baseline.csv", Data(join=[{"file": str(tmp_path / "deaths.csv"), **settings}], **dict(data))
        )

    return join


def test_columns_are_added_by_key_and_both_sides_without_a_match_are_counted(join):
    table = join("Patient;cause;age\n10;I21;91\n1;C50;62,5\n77;J44;50\n;K70;40", other_key="patient")
    assert contents(table) == {
        "id": ["001", "002", "003", "010"],
        "age": ["60", "70", "80", "90"],
        "cause": ["C50", "", "", "I21"],
        "age (deaths)": ["62.5", "", "", "91"],
    }
    assert table.notices[0].is_warning
    assert re.search(
        r"2 of the cohort's 4 rows.*other 2: '002' and '003'.*2 rows of deaths.csv.*'77'", table.notices[0].text
    )


@pytest.mark.parametrize(
    ("baseline", "other", "expected"),
    [
        ("id,t\n7,1\n007,2\n8,3", "id,x\n007,a\n8,b", ["", "a", "b"]),
        ("id,t\nab1,1\nAB2,2", "ID,x\nAB1 ,a\nab2,b", ["a", "b"]),
        ("id,t\n1,1\n1,2\n2,1\n,1", "id,x\n1.0,a\n,b", ["a", "a", "", ""]),
        ("id,t\n90071992547409921,1\n90071992547409922,1", "id,x\n90071992547409922,a\n5,b", ["", "a"]),
    ],
)
def test_keys_match_however_they_were_saved_unless_that_would_merge_two(join, baseline, other, expected):
    assert contents(join(other, baseline))["x"] == expected


@pytest.mark.parametrize(
    ("other", "settings", "message"),
    [
        ("id,x\n1,a\n2,b\n1,c\n2,d", {}, "'id' repeats '1' and '2', the first in rows 2 and 4"),
        ("id,x\nP1,a\nP2,b", {}, "No 'id' of the cohort.*'001' and 'P1'"),
        ("number,x\n1,a\n2,b", {}, "Say which column"),
        ("number,x\n1,a\n2,b", {"key": "id"}, "deaths.csv has no column 'id'"),
        ("id,x\n1,a\n2,b", {"key": "idd"}, "Did you mean 'id'"),
        ("id,x\n1,a\n2,b", {"file": "gone.csv"}, "There is no file"),
    ],
)
def test_a_join_that_cannot_be_right_is_refused(join, other, settings, message):
    with pytest.raises(InputError, match=message):
        join(other, **settings)


def test_a_columns_settings_reach_the_file_that_has_it(join):
    assert contents(join("id,x\n1,9\n2,5", data={"columns": {"x": {"missing_values": [9]}}}))["x"] == ["", "5", "", ""]


def test_a_project_holds_the_joined_columns_and_needs_neither_file(tmp_path, capsys):
    columns = random_columns(1, 200)
    for name, rows in {"baseline": ["arm"], "ends": ["t", "status"]}.items():
        lines = [",".join(map(str, [n, *(columns[each][n] for each in rows)])) for n in range(200)]
        (tmp_path / f"{name}.csv").write_text(
            "\n".join([",".join(["id", *rows]), *lines[:: 1 if name == "ends" else -1]])
        )
    data = {"file": str(tmp_path / "baseline.csv"), "join": [{"file": str(tmp_path / "ends.csv")}]}
    analysis = analysis_of(
        data=data, estimate={"estimators": ["crude"]}, bootstrap={"replicates": 0}, figure={"dpi": 72}
    )
    write_analysis(analysis, tmp_path / "a.toml")
    assert 'file = "ends.csv"' in (tmp_path / "a.toml").read_text()
    assert read_analysis(tmp_path / "a.toml") == analysis
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out")]) == 0
    assert "ends.csv was joined by" in (tmp_path / "out" / "report.html").read_text("utf-8")
    (tmp_path / "ends.csv").unlink()
    project = load_project(tmp_path / "out" / "project.riskfork").project
    assert project.table.columns["t"].values.tolist() == columns["t"][::-1].tolist()
    assert len(set(project.table.source.checksums)) == 2
    assert project.analysis.data.join[0].file == str(tmp_path / "out" / "ends.csv")
    assert main(["run", str(tmp_path / "out" / "project.riskfork")]) == 0
    assert "reproduce the project's stored results" in capsys.readouterr().out
