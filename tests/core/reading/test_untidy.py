"""Files as registries and spreadsheets give them, against their clean twins."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from core.cohort.building import build_cohort
from core.cohort.selection import derive_columns
from core.common import InputError, Kind
from core.reading import child_reader
from core.reading.display_formats import as_dates_or_durations
from core.reading.formats import read_table
from core.spec.analysis_tables import Data
from tests.helpers import analysis_of, cells_of, contents

FILES = Path(__file__).parent / "files"
NAMES = "id,arm,age,t,status"
ROWS = [f"P{n},{('drug', 'usual')[n % 2]},{40 + n},{3 + n % 17},{n % 3}" for n in range(30)]
LABELS = "Record ID,Treatment given,Age at entry,Months followed,Status at the end"


@pytest.fixture
def here(monkeypatch):
    monkeypatch.setattr(child_reader, "read_in_child", lambda *request: child_reader.read_here(*request[:-1]))


@pytest.mark.parametrize(
    ("above", "under", "below", "said"),
    [
        ([f"#{LABELS}", "#STRING,STRING,NUMBER,NUMBER,STRING", "#1,1,1,1,1"], [], [], "title_rows"),
        (["# Exported on 2020-01-31; 30 people", "# a, b, c, d, e, f, g and h were left out"], [], [], "title_rows"),
        ([f"// {LABELS}"], [], [], "title_rows"),
        ([], [LABELS], [], "label_rows"),
        ([], ["ID,1. Arm,Age,5-year time,0/1/2"], [], "label_rows"),
        ([], [], ["Mean (SD),All,54.5 (8.8),3-19,"], "summary_rows"),
        ([], [",,-,-,", "-,-,years,-,-"], [], "label_rows"),
        ([], [",,years,months,"], [], "label_rows"),
        ([], [LABELS, ",,(years),(months),", ",,,,0=censored 1=event 2=other"], [], "label_rows"),
        ([], ["bcr_id,rx,age_at_dx,os,vital", "CDE_ID:1,CDE_ID:2,CDE_ID:3,CDE_ID:4,CDE_ID:"], [], "label_rows"),
        ([], ["(1),(2),(3),(4),(5)"], [], "label_rows"),
        ([], [], ["Mean,,54.5,10.1,"], "summary_rows"),
        ([], [], ["", "TOTAL:,30,1635,304,30", "SD,,8.8,4.9,0.8", "N,30,30,30,30"], "summary_rows"),
        ([], [], [",Summe,1635,304,"], "summary_rows"),
        ([], [], ["Total (n=30),,1635"], "summary_rows"),
        ([], [], [",,1635,304,"], "summary_rows"),
    ],
)
def test_rows_around_the_data_are_left_out_with_a_note(read, above, under, below, said):
    table = read("\n".join([*above, NAMES, *under, *ROWS, *below]))
    assert contents(table) == contents(read("\n".join([NAMES, *ROWS])))
    assert [notice.name for notice in table.notices] == [said]
    assert table.row_numbers[0] == len(above) + len(under) + 2


@pytest.mark.parametrize(
    "rows",
    [
        ["P,drug,n.d.,n.d.,", *ROWS],
        ["P,,unknown,,", *ROWS],
        [*ROWS, "Max,drug,50,3,1"],
        [*ROWS, ",,50,3,1"],
        [*ROWS, "P99,,,,"],
        ["P99,,V892,,", *ROWS],
    ],
)
def test_people_who_only_look_like_such_rows_stay(read, rows):
    assert len(read("\n".join([NAMES, *rows]))) == 31


def test_names_may_begin_with_a_comment_sign_or_stand_under_their_labels(read, tmp_path):
    assert list(read("\n".join([f"#{NAMES}", *ROWS])).columns)[:2] == ["#id", "arm"]
    (tmp_path / "a.csv").write_text("\n".join([LABELS, NAMES, *ROWS]))
    assert contents(read_table(tmp_path / "a.csv", wanted=["t", "status"])) == contents(read("\n".join([NAMES, *ROWS])))


@pytest.mark.parametrize(
    "word", ["[Not Available]", "[Discrepancy]", "'--", "--", "not reported", "Unknown", "Blank(s)", ".a", ".z"]
)
def test_a_registrys_word_among_measurements_or_dates_is_missing(column_of, word):
    for cells in ([*map(str, range(40, 70))], [f"{n} years" for n in range(40, 70)], ["2020-01-31", "2020-02-29"]):
        column = column_of(*cells, word)
        assert column.kind is not Kind.TEXT
        assert column.missing.tolist() == [False] * len(cells) + [True]
        assert "counts as missing, in 1 row" in column.notices[0].text


@pytest.mark.parametrize(
    ("pattern", "unit"),
    [
        ("{} years", "years"),
        ("{}y", "years"),
        ("{} Jahre", "years"),
        ("{} years old", "years"),
        ("{} kg/m2", ""),
        ("{}%", ""),
        ("${}", ""),
        ("{} semaines", "weeks"),
        ("{} mmHg", ""),
        ("{} x10^9/L", ""),
    ],
)
def test_a_unit_that_all_share_is_taken_off(column_of, pattern, unit):
    column = column_of(*map(pattern.format, range(1, 40)), pattern.format("1,5"))
    assert (column.values.tolist(), column.unit) == ([*range(1, 40), 1.5], unit)
    assert column.notices[0].name == "shared_unit"


def test_doses_groups_ids_and_mixed_units_stay_text(column_of):
    assert column_of("5 mg", "10 mg").kind is Kind.TEXT
    for cells in ([f"{n}-{n + 4} years" for n in range(30)], [f"{n}A" for n in range(30)]):
        assert column_of(*cells).kind is Kind.TEXT
    assert column_of(*(f"{n} years" for n in range(30)), "6 months").stray
    assert column_of("1 year", *(f"{n} Years" for n in range(2, 30))).values[0] == 1


def test_full_width_digits(column_of):
    def wide(text):
        return "".join(chr(ord(each) + 0xFEE0) for each in text)

    assert column_of(wide("73"), wide("-1.5"), "2").values.tolist() == [73, -1.5, 2]
    assert cells_of(column_of(wide("2020/03/25"), "2020年3月26日")) == ["2020-03-25", "2020-03-26"]


@pytest.mark.parametrize(
    ("spelling", "expected"),
    [
        *[("1er févr. 2020", "02-01"), ("8 juil. 2020", "07-08"), ("8 juin 2020", "06-08"), ("15 AOÛT 2020", "08-15")],
        *[("3. März 2020", "03-03"), ("03-Mrz-20", "03-03"), ("Montag, 5. Oktober 2020", "10-05")],
        *[("24 de diciembre de 2020", "12-24"), ("2-ene-2020", "01-02"), ("martes 3 de marzo de 2020", "03-03")],
        *[("5 maggio 2020", "05-05"), ("5 de out. de 2020", "10-05"), ("5 mrt 2020", "03-05"), ("5 maj 2020", "05-05")],
        *[("5 października 2020 r.", "10-05"), ("5. července 2020", "07-05"), ("5. marraskuuta 2020", "11-05")],
        *[
            ("2020. március 5.", "03-05"),
            ("5 мая 2020", "05-05"),
            ("5 déc. 2020 00:00", "12-05"),
            ("5 Sept. 2020", "09-05"),
        ],
    ],
)
def test_months_in_other_languages(column_of, spelling, expected):
    assert cells_of(column_of(spelling)) == [f"2020-{expected}"]


def workbook(path, rows, formats=(), merged=(), **options):
    with xlsxwriter.Workbook(path, options) as book:
        sheet, styles = book.add_worksheet(), [book.add_format({"num_format": each}) for each in formats]
        for place, cell in merged:
            sheet.merge_range(place, cell)
        for row, cells in enumerate(rows):
            for place, cell in enumerate(cells):
                if cell is not None:
                    sheet.write(row, place, cell, styles[place] if styles else None)
    return path


@pytest.mark.usefixtures("here")
class TestBinaryFormats:
    @pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
    def test_bare_serials_of_1904_and_merged_cells(self, suffix, tmp_path):
        rows = [["arm", "entry", "exit"], ["drug", 40126, date(2014, 7, 8)], [None, 39085, date(2012, 9, 25)]]
        path = FILES / f"from_1904.{suffix}"
        if suffix == "xlsx":
            path = workbook(tmp_path / "a.xlsx", rows, ["@", "0", "dd/mm/yyyy"], [("A2:A3", "")], date_1904=True)
        dated = contents(read_table(path, Data(columns={"entry": {"type": "date"}})))
        assert dated == {
            "arm": ["drug"] * 2,
            "entry": ["2013-11-10", "2011-01-04"],
            "exit": ["2014-07-08", "2012-09-25"],
        }
        derived = derive_columns(read_table(path), {"days": "exit - entry"})
        assert derived.columns["days"].values.tolist() == [240, 630]
        assert read_table(FILES / f"cohort.{suffix}", wanted=["id", "arm"]).columns["age"].day_zero == 0

    def test_a_person_who_is_two_rows_tall_counts_once(self, tmp_path):
        rows = [["arm", "age"], ["drug", 61], [], ["usual", 70]]
        assert len(read_table(workbook(tmp_path / "a.xlsx", rows, merged=[("A2:A3", ""), ("B2:B3", "")]))) == 2

    def test_a_merged_title_and_a_header_of_two_rows(self, tmp_path):
        rows = [["Trial"], ["id", "Baseline", None], [None, "arm", "age"], ["P1", "drug", 61], ["P2", "usual", 70]]
        table = read_table(workbook(tmp_path / "a.xlsx", rows, merged=[("A1:C1", ""), ("A2:A3", ""), ("B2:C2", "")]))
        assert contents(table) == {"id": ["P1", "P2"], "arm": ["drug", "usual"], "age": ["61", "70"]}

    @pytest.mark.parametrize("is_1904", [False, True])
    def test_counts_formatted_as_dates_and_durations(self, is_1904, tmp_path):
        counts = [0, 1, 30, 59, 60, 61, 365, 4000]
        rows = [["days", "span", "birth"], *([n, n + 0.25, n + 100] for n in counts)]
        table = read_table(
            workbook(tmp_path / "a.xlsx", rows, ["dd/mm/yyyy", "[h]:mm", "dd/mm/yyyy"], date_1904=is_1904)
        )
        assert table.columns["days"].values.tolist() == counts
        assert (table.columns["span"].values.tolist(), table.columns["span"].unit) == (
            [n + 0.25 for n in counts],
            "days",
        )
        assert table.columns["birth"].kind is Kind.DATE

    def test_a_difftime_keeps_its_unit(self):
        columns = read_table(FILES / "spans.rds").columns
        assert [(cells_of(own), own.unit) for own in (columns["weeks"], columns["days"])] == [
            (["2", "10", ""], "weeks"),
            (["30", "366", "0"], "days"),
        ]

    def test_a_duration_of_spss_is_counted_in_the_analysis_unit(self, tmp_path):
        frame = pd.DataFrame({"t": 86_400.0 * np.array([7, 14, 70, 3.5]), "status": [1, 0, 1, 2], "arm": [0, 0, 1, 1]})
        pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_format={"t": "DTIME13"})
        table = read_table(tmp_path / "a.sav")
        assert build_cohort(table, analysis_of(follow_up={"unit": "weeks"}))[0].time.tolist() == [1, 2, 10, 0.5]
        assert "is in seconds" in str(
            [each.text for each in build_cohort(table, analysis_of())[0].notices if each.is_warning]
        )

    @pytest.mark.parametrize(("encoding", "stored"), [("mac-roman", b"Z\x9frich"), ("latin-1", b"Z\xfcrich")])
    @pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport, pyreadstat.write_dta])
    def test_pythons_names_for_encodings(self, encoding, stored, write, tmp_path):
        write(pd.DataFrame({"town": ["Z_rich", "Bern"], "age": [1.0, 2.0]}), path := tmp_path / "a")
        path.write_bytes(path.read_bytes().replace(b"Z_rich", stored))
        assert cells_of(read_table(path, Data(encoding=encoding)).columns["town"]) == ["Zürich", "Bern"]

    def test_a_raw_vector_beside_the_cohort_gets_advice(self):
        with pytest.raises(InputError, match=r"raw vector.*saveRDS"):
            read_table(FILES / "with_raw.RData")


@pytest.mark.parametrize(
    ("display_format", "value", "expected"),
    [
        *((name, 2.0, None) for name in ("DATEGRP", "DATEF.", "YYMGRP", "YEARF", "MONYYF8.", "BEST12.", "DATETIMEX")),
        *(
            (name, 21945.0, "2020-01-31")
            for name in ("DATE9.", "YYMMDDN8.", "E8601DA10.", "NLDATEYM", "DEUDFDD", "YEAR4.")
        ),
        *(
            (name, 21945.0 * 86_400, "2020-01-31")
            for name in ("DTMONYY7.", "E8601DX", "B8601LX", "DATETIME20.3", "DTYYQC")
        ),
    ],
)
def test_only_sas_own_formats_make_dates(display_format, value, expected):
    column = as_dates_or_durations("x", pd.Series([value]), "SAS", display_format)
    assert (column and column.cell(0)) == expected


def test_a_long_request_reaches_the_reading_process():
    wanted = [f"a column with the long name {number}" for number in range(5000)]
    deadline = datetime.now() + timedelta(seconds=120)

    def progress(_):
        assert datetime.now() < deadline, "it hangs"

    assert len(read_table(FILES / "cohort.dta", wanted=wanted, progress=progress)) == 4
