import numpy as np
import pytest

from core.cohort.selection import derive_columns
from core.common.messages import InputError
from core.common.table import Column, Kind, Table
from core.reading.levels import labelled
from core.spec.expressions.formula import parse_formula, term_name
from tests.helpers import table_of

TABLE = table_of(
    x=[1, 4, np.nan], kind=["a", "b^2", None], **{"body mass": [2, 3, 4], "age.group": [0, 1, 1], "class": [5, 6, 7]}
)


def values(text):
    column = derive_columns(TABLE, {"new": text}).columns["new"]
    return [column.label_of(value) for value in column.values]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 1", ["0", "-15", ""]),
        ("2^3^2", ["512"] * 3),
        ("x^0", ["1", "1", ""]),
        ("`body mass` * age.group + class", ["5", "9", "11"]),
        ("sqrt(x) + abs(-1) + log(exp(2))", ["4", "5", ""]),
        ("min(x, 2) + max(x, 2, 3) + round(1.26, 1)", ["5.3", "7.3", ""]),
        ("kind == 'b^2'", ["false", "true", ""]),
        ("kind == ' A'", ["true", "false", ""]),
        ("kind not in ['a']", ["false", "true", ""]),
        ("x %in% c(1, 2)", ["true", "false", ""]),
        ("1 <= x < 4", ["true", "false", ""]),
        ("x > 2 or class == 7", ["false", "true", "true"]),
        ("x > 2 and class == 6", ["false", "true", "false"]),
        ("!(x > 2) & TRUE", ["true", "false", ""]),
        ("where(is_missing(x), 0, x)", ["1", "4", "0"]),
        ("where(x > 2, 'high', kind)", ["a", "high", ""]),
        ("cut(class, [6, 7])", ["under 6", "6 to under 7", "7 or more"]),
        ("cut(x, [4])", ["under 4", "4 or more", ""]),
    ],
)
def test_values(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    "template",
    [
        "__import__('pathlib').Path('{}').touch()",
        "open('{}', 'w')",
        "I(open('{}', 'w'))",
        "np.save('{}', x)",
        "x + {{open('{}', 'w')}}",
        "(lambda: open('{}', 'w'))()",
        "[open('{}', 'w') for y in x]",
        "log(x)('{}')",
        'f\'{{open("{}", "w")}}\'',
        "'{}'.upper()",
        "x['{}']",
    ],
)
@pytest.mark.parametrize("use", [values, lambda text: parse_formula(text, "models.event")])
def test_code_is_refused_and_not_run(template, use, tmp_path):
    with pytest.raises(InputError):
        use(template.format(tmp_path / "made"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clas + 1", "no column 'clas'. Did you mean 'class'"),
        ("x.__class__", "no column"),
        ("lg(x)", "no function 'lg'. Did you mean 'log'"),
        ("log(x, 2)", "takes 1 argument"),
        ("x = 1", "Write == to compare"),
        ("kind == 'a", "never closed"),
        ("kind + 1", "holds text"),
        ("kind == 1", "text is compared with a number"),
        ("x == 'one'", "text is compared with a number"),
        ("where(x, 1, 0)", "not true or false"),
        ("cut(x, [3, 2])", "increasing"),
        ("poly(x, 2)", "only stand as a term"),
        ("-" * 500 + "x", "nested more than 150 deep"),
        ("(" * 500 + "x" + ")" * 500, "nested more than 150 deep"),
        ("x + " * 5000 + "x", "the limit is 10,000"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(InputError, match=message) as caught:
        values(text)
    assert caught.value.key == "derive.new"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("arm == 'Drug'", ["false", "true"]),
        ("arm in [0, 'placebo']", ["true", "false"]),
        ("where(arm == 1, 'active', arm)", ["placebo", "active"]),
        ("where(arm == 0, 1, arm)", ["drug", "drug"]),
        ("seen >= '2020-03-26'", ["false", "true"]),
        ("max(seen, seen)", ["2020-03-25", "2020-03-26"]),
    ],
)
def test_labels_and_dates_can_be_named(text, expected):
    columns = {
        "arm": labelled(np.arange(2.0), {0: "placebo", 1: "drug"}),
        "seen": Column(np.arange(2.0) + 43915, Kind.DATE),
    }
    column = derive_columns(Table(columns, np.arange(2)), {"new": text}).columns["new"]
    assert [column.label_of(value) for value in column.values] == expected


def test_text_that_matches_no_row_is_reported():
    assert "Did you mean 'a'" in derive_columns(TABLE, {"new": "kind == 'aa'"}).notices[0].text


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("a * (b + I(b^2))", ["the intercept", "a", "b", "I(b^2)", "a:b", "a:I(b^2)"]),
        ("~ (a + b + c)^2 - b:c - 1", ["a", "b", "c", "a:b", "a:c"]),
        ("log( x ) + log(x) + `a + b`", ["the intercept", "log( x )", "`a + b`"]),
    ],
)
def test_terms(text, terms):
    assert [term_name(term) for term in parse_formula(text, "models.event").terms] == terms


@pytest.mark.parametrize(
    "text", ["a +", "a b", "a + (b", "log(a", "y ~ a", "age^2", "a > 1", "a + 2", "0", "*".join("abcdefghijklmnop")]
)
def test_formulas_that_do_not_parse(text):
    with pytest.raises(InputError, match=r"^\[models\] event: "):
        parse_formula(text, "models.event")
