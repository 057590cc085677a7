"""Binary formats. The files come from the two scripts beside them."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pyreadstat
import pytest

from core.common import limits
from core.common.messages import InputError
from core.common.progress import Cancelled
from core.reading import child_reader
from core.reading.formats import read_table
from core.spec.analysis_tables import Data
from tests.helpers import cells_of, contents

FILES = Path(__file__).parent / "files"
COHORT = {
    "id": ["001", "002", "010", "011"],
    "age": ["61.5", "", "70.25", "1.234"],
    "town": ["Zürich", "None", "Genève", ""],
    "entry": ["2020-01-31", "2020-02-29", "", "1999-12-01"],
}
LABELLED = ["0 = placebo", "1 = Drug A", "1 = Drug A", "0 = placebo"]


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(child_reader, "read_in_child", lambda *request: child_reader.read_here(*request[:-1]))


@pytest.mark.parametrize(
    ("suffixes", "arms"),
    [
        (["dta", "sav", "rds"], LABELLED),
        (["sas7bdat", "xpt"], ["0", "1", "1", "0"]),
        (["xlsx", "xls", "ods"], ["placebo", "Drug A", "Drug A", "placebo"]),
    ],
)
def test_every_format_gives_the_same_cohort_whatever_its_name(suffixes, arms, tmp_path):
    for suffix in suffixes:
        path = shutil.copy(FILES / f"cohort.{suffix}", tmp_path / "cöhort.csv")
        assert contents(read_table(path, wanted=["id", "arm"])) == COHORT | {"arm": arms}, suffix


@pytest.mark.usefixtures("in_this_process")
class TestInThisProcess:
    def test_a_code_or_its_label_names_a_level(self):
        arm = read_table(FILES / "cohort.dta").columns["arm"]
        assert [arm.value_of(level) for level in (1, "1", "drug a", "Placebo")] == [1, 1, 1, 0]
        assert arm.is_factor

    def test_a_labelled_code_among_measurements_is_warned_of(self, tmp_path):
        frame = pd.DataFrame({"age": [60, 70, 999], "sex": ["M", "F", "M"]})
        labels = {"age": {999: "unknown"}, "sex": {"M": "male", "F": "female"}}
        pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
        columns = read_table(tmp_path / "a.sav").columns
        assert not columns["age"].is_factor
        assert "999 = unknown" in columns["age"].notices[0].text
        assert cells_of(columns["sex"]) == ["M = male", "F = female", "M = male"]
        assert columns["sex"].value_of("male") == columns["sex"].value_of("M")
        assert cells_of(read_table(tmp_path / "a.sav", Data(missing_values=["Unknown"])).columns["age"])[2] == ""

    def test_the_other_kinds_of_spss_file(self, tmp_path):
        frame = pd.DataFrame({"ID": [1.0, 2.0], "AGE": [61.5, np.nan]})
        pyreadstat.write_por(frame, tmp_path / "a.por")
        pyreadstat.write_sav(frame, tmp_path / "a.zsav", compress=True)
        for name in ("a.por", "a.zsav"):
            assert contents(read_table(tmp_path / name)) == {"id": ["1", "2"], "age": ["61.5", ""]}

    def test_statas_short_floats_keep_their_decimals(self, tmp_path):
        frame = pd.DataFrame({"years": np.float32([0.3, 1.1]), "id": [1, 2]})
        frame.to_stata(tmp_path / "old.dta", write_index=False, version=114)
        assert read_table(tmp_path / "old.dta").columns["years"].values.tolist() == [0.3, 1.1]

    @pytest.mark.parametrize(
        ("write", "display", "value"),
        [
            (pyreadstat.write_dta, "%tdDD/NN/CCYY", 20089),
            (pyreadstat.write_dta, "%tc", 20089 * 86_400_000),
            (pyreadstat.write_xport, "WORDDATE", 20089),
            (pyreadstat.write_xport, "DATETIME20.", 20089 * 86_400),
            (pyreadstat.write_sav, "MOYR8", 13_639_449_600),
        ],
    )
    def test_dates_in_any_display_format(self, tmp_path, write, display, value):
        write(pd.DataFrame({"seen": [float(value)], "id": [1.0]}), tmp_path / "a", variable_format={"seen": display})
        assert cells_of(read_table(tmp_path / "a").columns["seen"]) == ["2015-01-01"]

    def test_two_data_sets_in_a_transport_file_are_refused(self, tmp_path):
        content = (FILES / "cohort.xpt").read_bytes()
        (tmp_path / "two.xpt").write_bytes(content + content[240:])
        with pytest.raises(InputError, match="several data sets"):
            read_table(tmp_path / "two.xpt")

    def test_a_sas_catalog_beside_the_file_gives_the_labels(self, tmp_path, monkeypatch):
        catalog = SimpleNamespace(value_labels={"ARMF": {0.0: "placebo", 1.0: "Drug A"}})
        monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_: (None, catalog))  # only SAS can write one
        (tmp_path / "formats.sas7bcat").touch()
        assert cells_of(read_table(Path(shutil.copy(FILES / "cohort.sas7bdat", tmp_path))).columns["arm"]) == LABELLED

    def test_the_types_of_r(self):
        table = read_table(FILES / "several.RData", Data(sheet="typed"))
        assert contents(table) == {
            "arm": ["drug", "placebo", ""],
            "stage": ["3", "10", "3"],
            "smokes": ["true", "", "false"],
            "count": ["1", "", "3"],
            "seen": ["2020-01-01", "2020-07-01", "2020-07-01 12:30:00"],
            "local": ["2020-01-01", "2020-07-01", ""],
            "dose": ["1", "2", "3+"],
            "town": ["Tromsø", "Bodø", ""],
            "outcome.time": ["5", "6", "7"],
            "outcome.status": ["1", "0", "1"],
        }
        assert table.columns["stage"].is_factor
        assert not table.columns["dose"].stray
        assert "'visits'" in table.notices[0].text

    @pytest.mark.parametrize(
        ("name", "sheets"), [("cohort.ods", "'Cohort' and 'Visits'"), ("several.RData", "'typed'")]
    )
    def test_among_several_tables_none_is_guessed(self, name, sheets):
        with pytest.raises(InputError, match=rf"\[data\] sheet: .*several tables.*{sheets}"):
            read_table(FILES / name)

    def test_a_sheet_can_be_named(self):
        assert cells_of(read_table(FILES / "cohort.xls", Data(sheet="visits")).columns["week"]) == ["4", "8"]
        with pytest.raises(InputError, match="Did you mean 'Cohort'"):
            read_table(FILES / "cohort.xls", Data(sheet="Cohorts"))

    @pytest.mark.parametrize("name", ["cohort.xlsx", "cohort.rds"])
    def test_the_unpacked_size_is_limited(self, name, monkeypatch):
        monkeypatch.setattr(limits, "MAX_BYTES", (FILES / name).stat().st_size + 1)
        with pytest.raises(InputError, match="the limit"):
            read_table(FILES / name)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods", "dta", "sav", "sas7bdat", "rds"])
def test_a_file_that_is_cut_short_is_refused(suffix, tmp_path):
    content = (FILES / f"cohort.{suffix}").read_bytes()
    (tmp_path / "cut").write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / "cut")


def test_a_cell_far_from_the_table_kills_nothing(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"far outside its table|memory"):
        read_table(FILES / "far_cell.xlsx")


def test_cancelling_leaves_no_process():
    def cancel(_):
        raise Cancelled

    before = psutil.Process().children()
    with pytest.raises(Cancelled):
        read_table(FILES / "cohort.dta", progress=cancel)
    assert psutil.Process().children() == before


def test_python_beside_the_data_is_not_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pyreadstat.py").write_text("raise SystemExit(1)")
    assert len(read_table(FILES / "cohort.dta")) == 4
