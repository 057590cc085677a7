"""What a column's cells are taken for."""

import numpy as np
import pytest

from core.common.messages import InputError
from core.common.table import Kind
from tests.helpers import cells_of


@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        (["1,234.5", "980", "1,250"], {}, [1234.5, 980, 1250]),
        (["1.234,5", "980", "1.250"], {}, [1234.5, 980, 1250]),
        (["1 234,5", "1\u202f250", "1'000", "−2"], {}, [1234.5, 1250, 1000, -2]),
        (["12,34,567", "1,250"], {}, [1234567, 1250]),
        (["1,250", "980"], {"delimiter": ","}, [1250, 980]),
        (["1.250", "980"], {"delimiter": ","}, [1.25, 980]),
        (["1.250", "980"], {"other": "0,5"}, [1250, 980]),
        (["1,250", "980"], {"other": "0,5"}, [1.25, 980]),
        (["1,250", "2,500"], {}, [1.25, 2.5]),
        (["1.250", "2.500"], {"delimiter": "\t"}, [1.25, 2.5]),
        (["1.250", "980"], {"decimal": ","}, [1250, 980]),
        (["1.250", "980"], {"decimal": "."}, [1.25, 980]),
        (["1,5", "2.5", "1E3", "+.5", "Inf"], {}, [1.5, 2.5, 1000, 0.5, np.inf]),
        (["0.00000000000000000123", "0.1"], {}, [1.23e-18, 0.1]),
        (["-99.0", "n.d.", "N.D.", "5"], {"missing_values": [-99, "n.d."]}, [np.nan, np.nan, np.nan, 5]),
        (["1", "9"], {"columns": {"X": {"missing_values": [9, 1]}}}, [np.nan, np.nan]),
    ],
)
def test_numbers(column_of, cells, settings, expected):
    np.testing.assert_array_equal(column_of(*cells, **settings).numbers("x", ""), expected)


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["1.250", "980"], {}, r"row 2 holds '1\.250', whose mark.*decimal ="),
        (["1,250", "2,500"], {"delimiter": "\t"}, "whose mark"),
        (["1,5", "2.5", "1,250"], {}, "row 4 holds '1,250', whose mark"),
        (["1,250", "980"], {"delimiter": ",", "other": '"70,5"'}, "whose mark"),
        (["1.250", "980"], {"other": "174.1"}, "whose mark"),
        (["1,250", "980", "1500"], {"delimiter": "\t"}, "whose mark"),
        ([*map(str, range(18)), *["<5"] * 30], {}, "holds '<5'"),
        (["20200131", "20200100"], {"columns": {"x": {"type": "date"}}}, "row 3 holds '20200100', which is no date"),
        ([*(f"01/{1 + n % 12}/{2000 + n // 12}" for n in range(60)), "01/13/2015"], {}, "day-first or month-first"),
        (["1", "2", "n.d.", "4"], {}, r"row 4 holds 'n\.d\.'.*missing_values"),
        ([*map(str, range(5000)), "<5", *map(str, range(5000))], {}, "row 5002 holds '<5'"),
        ([*map(str, range(30)), *["too low"] * 99], {}, r"row 32 \(one of 99 such rows\)"),
        ([*(f"{weight} kg" for weight in range(50, 90)), "150 lb"], {}, "holds '150 lb'"),
        (["01/02/2020", "03/04/2020"], {}, "day-first or month-first.*date_order"),
        (["13/02/2020", "02/13/2020", "14/02/2020"], {}, "row 3 holds '02/13/2020', which is no day-first date"),
        (["13/02/2020"], {"date_order": "month-first"}, "no month-first date"),
        (["2020-01-31", "2021-02-29", "2020-03-01"], {}, "row 3 holds '2021-02-29', which is no date"),
        (["2020-01-31", "ongoing", "2020-03-01"], {}, "row 3 holds 'ongoing'"),
        (["19/01/25", "19/02/14", "20/03/03"], {}, "day-first or year-first"),
        (["2020-01-02", "2020-03-04", "2020-05-06", "13/01/2020", "14/01/2020", "15/01/2020"], {}, "swapped"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused_when_used(column_of, cells, settings, message):
    with pytest.raises(InputError, match=message):
        column_of(*cells, **settings).numbers("x", "")


@pytest.mark.parametrize("rare", ["1.250", "1.000"])
def test_a_rare_mark_in_a_long_column_of_whole_numbers_is_not_guessed(column_of, rare):
    assert "whose mark" in column_of(*["5"] * 3001, rare, *["7"] * 2000).stray


@pytest.mark.parametrize(
    "spelling",
    [
        *("2020-03-25", "2020/3/25", "2020.03.25", "2020-03-25 00:00:00", "2020-03-25T00:00:00.000Z", "25/03/2020"),
        *("3/25/2020", "25.03.20", "25-3-2020", "25 March 2020", "25MAR2020", "25-Mar-20", "Mar 25, 2020"),
        *("Wednesday, March 25th, 2020", "25mar2020:00:00:00", "3/25/2020 12:00 AM"),
    ],
)
def test_dates(column_of, spelling):
    column = column_of(spelling)
    assert (column.kind, column.values.tolist(), cells_of(column)) == (Kind.DATE, [43915], ["2020-03-25"])


def test_the_order_of_dates_comes_from_a_setting_or_another_column(column_of):
    assert cells_of(column_of("01/02/2020 6:30 pm", date_order="month-first")) == ["2020-01-02 18:30:00"]
    assert cells_of(column_of("01/02/2020", other="25/12/2020")) == ["2020-02-01"]
    assert cells_of(column_of("01/02/2020", other="12/25/2020")) == ["2020-01-02"]
    assert cells_of(column_of("01/01/2020", "02/02/2020")) == ["2020-01-01", "2020-02-02"]


def test_serials_among_dates_and_many_moments(column_of):
    assert cells_of(column_of("2020-03-25", "43916", "20200327")) == ["2020-03-25", "2020-03-26", "2020-03-27"]
    moments = [str(np.datetime64("2020-01-01T00:00:01") + 9999 * step).replace("T", " ") for step in range(6000)]
    assert cells_of(column_of(*moments)) == moments


def test_spellings_of_a_level_are_one_level(column_of):
    column = column_of("Placebo", "placebo ", " placebo", "DRUG  A", "drug a", "drug a", "None", "1.0", "1")
    assert column.counts() == {"1": 2, "None": 1, "drug a": 3, "placebo": 3}
    assert "'Placebo' as 'placebo'" in column.notices[0].text
    assert column.value_of("PLACEBO") == column.values[0]


def test_levels_beside_yes_and_no_and_those_that_look_missing(column_of):
    column = column_of("Yes", "Yes", "Y", "1", "No", "No", "N", "#VALUE!")
    assert column.counts() == {"#VALUE!": 1, "No": 3, "Yes": 4}
    assert "'#VALUE!' counts as a level" in column.notices[1].text
    assert column_of("II", "ii", "II").counts() == {"II": 3}
    assert column_of("0", "1", "3+", columns={"x": {"type": "category"}}).stray == ""


def test_case_counts_in_genotypes_and_where_the_user_says_so(column_of):
    assert column_of("AA", "Aa", "aa").counts() == {"AA": 1, "Aa": 1, "aa": 1}
    verbatim = column_of("NA", "Eu", "EU", "", columns={"x": {"type": "verbatim"}})
    assert cells_of(verbatim) == ["NA", "Eu", "EU", ""]


@pytest.mark.parametrize("cells", [("yes", "No", "YES"), ("TRUE", "FALSE", "1"), ("Y", "n", "y"), ("T", "F", "T")])
def test_yes_and_no_answer_to_every_spelling(column_of, cells):
    column = column_of(*cells)
    assert column.values.tolist() == [1, 0, 1]
    assert [column.value_of(level) for level in (1, True, "yes", "TRUE", "1.0", "No", 0)] == [1, 1, 1, 1, 1, 0, 0]


def test_letters_that_only_look_like_yes_and_no_stay_text(column_of):
    assert {column_of(*cells).kind for cells in ("FF", "MF", "TN")} == {Kind.TEXT}


def test_ids_keep_their_zeros_and_all_their_digits(column_of):
    assert cells_of(column_of("007", "7", "0070")) == ["007", "7", "0070"]
    assert len(column_of("90071992547409921", "90071992547409922").counts()) == 2


def test_a_type_can_be_stated(column_of):
    def typed(kind, *cells):
        return column_of(*cells, columns={"x": {"type": kind}})

    assert typed("text", "1", "2", "2b").stray == ""
    assert typed("category", "1", "2", "3").is_factor
    assert cells_of(typed("date", "43915", "20200326")) == ["2020-03-25", "2020-03-26"]
    assert "row 2" in typed("number", "low", "high", "3").stray
    with pytest.raises(InputError, match="no column 'y'"):
        column_of("1", columns={"y": {"type": "text"}})


def test_a_rare_level_that_reads_like_a_common_one_is_warned_of(column_of):
    (notice,) = column_of(*["placebo", "stage II", "5 mg"] * 20, "plcebo", "stage III", "50 mg", "other").notices
    assert ": 'plcebo' beside 'placebo'. " in notice.text
