import numpy as np
import pytest

from core.cohort.selection import derive_columns
from core.common import Column, InputError, Kind, Table
from tests.helpers import cells_of, table_of

NAN = np.nan
COLUMNS = table_of(
    a=[1, NAN, NAN],
    b=[5, 6, NAN],
    cause=["I21.9", None, "c50"],
    icd9=[410, 42.1, NAN],
    result=["<0,5 mg/L", "1:DECEASED", "none"],
    signed=["−3.5 SD", "T-2", "1,234.5 g"],
    grouped=["1,234 g", None, None],
).columns | {
    "day": Column(np.array([43830.9, 43831, NAN]), Kind.DATE),
    "empty": Column(np.full(3, NAN)),
    "padded": Column(np.array([42.0, 420, 42]), widths=np.array([3, 3, 2], np.uint8)),
    "coded": Column(np.array([1.0, 2, NAN]), labels={1.0: "Heart", 2.0: "Cancer"}, is_coded=True),
}


def value_of(text):
    return cells_of(derive_columns(Table(COLUMNS, np.arange(3)), {"x": text}).columns["x"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("coalesce(a, b)", ["1", "6", ""]),
        ("coalesce(a, b, 0)", ["1", "6", "0"]),
        ("coalesce(cause, 'alive')", ["I21.9", "alive", "c50"]),
        ("coalesce(empty, day, '2021-05-01')", ["2019-12-31 21:36:00", "2020-01-01", "2021-05-01"]),
        ("starts_with(cause, 'I')", ["true", "", "false"]),
        ("starts_with(cause, ['J', 'C5'])", ["false", "", "true"]),
        ("starts_with(icd9, '410.0', '42')", ["true", "false", ""]),
        ("starts_with(icd9, '042')", ["false", "true", ""]),
        ("starts_with(padded, '04')", ["true", "false", "false"]),
        ("contains(cause, '.9', 'x')", ["true", "", "false"]),
        ("contains(coded, 'canc')", ["false", "true", ""]),
        ("number(result)", ["0.5", "1", ""]),
        ("number(signed)", ["-3.5", "2", "1234.5"]),
        ("number(coded)", ["1", "2", ""]),
        ("year(day)", ["2019", "2020", ""]),
    ],
)
def test_values(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coalesce(a, cause)", "holds text"),
        ("starts_with(cause, a)", "text in quotes"),
        ("number(grouped)", "decimal mark or separate thousands"),
        ("year(a)", "'a' is no date"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        value_of(text)
