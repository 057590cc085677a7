"""Each mistake gets one message that names its place and its remedy."""

import numpy as np
import pytest

from core.common.messages import InputError
from core.spec.analysis import Analysis
from tests.helpers import assert_same_risks, notices_named, random_columns, study_of


def columns_with(**cells):
    """The usual cohort, with other values in row 7 of the file."""
    columns = {name: values.tolist() for name, values in random_columns(1).items()} | {"id": list(range(300))}
    for name, value in cells.items():
        columns[name][5] = value
    return columns


@pytest.mark.parametrize(
    ("cells", "sections", "message"),
    [
        ({}, {"outcome": {"time": "tt"}}, r"\[outcome\] time: The data have no column 'tt'. Did you mean 't'"),
        ({}, {"models": {"covariates": ["aged"]}}, r"\[models\] covariates: .* Did you mean 'age'"),
        ({"status": 9}, {}, r"no role is given to '9' \(1 row\), first in row 7"),
        ({}, {"outcome": {"competing": [1, 2]}}, "'1' has two roles"),
        ({"t": -1}, {}, "negative in row 7"),
        ({"t": np.inf}, {}, "infinite in row 7"),
        ({"t": np.nan, "age": np.nan}, {}, r"(?s)1 in 't' \(first in row 7\) and 1 in 'age' .*missing = \"drop\""),
        ({"arm": np.nan}, {}, "1 in 'arm'"),
        ({"id": 0}, {"data": {"id": "id"}}, "id 0 in 'id' is repeated, in rows 2 and 7"),
        ({}, {"treatment": {"reference": 0, "active": [3]}}, r"\[treatment\] active: The arm '3' is empty"),
        ({}, {"treatment": {"reference": 0, "active": [0]}}, "named twice"),
        ({}, {"data": {"keep": "arm == 1"}}, "has 1 value"),
        ({}, {"data": {"keep": "age > 200"}}, "No row meets"),
        (
            {"group": "A"},
            {"treatment": {"column": "group", "reference": "a", "active": ["b"]}, "models": {}},
            "Spell them alike",
        ),
        ({}, {"data": {"keep": "status != 1"}}, "There are no events"),
        ({}, {"follow_up": {"horizon": 0.5, "width": 0.5}}, "no events before the horizon"),
        ({}, {"follow_up": {"horizon": 13, "width": 1}}, "past all follow-up.* at most 12"),
        ({}, {"follow_up": {"horizon": 10, "width": 3}}, "not a multiple.* horizon of 9"),
        ({}, {"follow_up": {"horizon": 10, "width": 1e-5}}, "1,000,000 intervals"),
        ({}, {"estimate": {"times": [2.5]}}, "Choose 2 or 3"),
        ({}, {"follow_up": {"width": 100}}, "longer than all follow-up"),
        ({}, {"follow_up": {"horizon": 10}, "estimate": {"times": [3.14159]}}, "No grid of equal intervals"),
        ({}, {"models": {"event": "0 + I(0 * age)"}}, "Every term"),
        ({}, {"models": {"event": "arm + factor(age)"}}, "Did you mean 'C'"),
        ({}, {"data": {"keep": "group == b"}}, "put it in quotes"),
        ({}, {"derive": {"thirds": "cut(age, 3)"}}, "as a list"),
        ({}, {"estimate": {"times": [11]}}, "past the horizon"),
        ({}, {"estimate": {"estimators": ["g-formula"]}}, "Did you mean 'gformula'"),
        ({"age": 0}, {"models": {"event": "arm + log(age)"}}, r"log\(age\) is not a finite number in row 7"),
        ({}, {"models": {"event": "arm + log(time)"}}, "not a finite number at time 0"),
        ({}, {"models": {"event": "arm + t"}}, "comes from the outcome"),
        ({}, {"models": {"event": "arm + C(id)"}}, "300 categories"),
        ({}, {"models": {"event": "arm + spline(age)"}}, "knots=.* or df="),
        ({}, {"models": {"treatment": "age + time"}}, "no baseline covariate"),
        ({}, {"models": {"covariates": ["arm"]}}, "is the treatment"),
        ({}, {"derive": {"both": "arm * age"}, "models": {"event": "arm + both"}}, "computed from the treatment"),
    ],
)
def test_mistakes_in_the_cohort(cells, sections, message):
    with pytest.raises(InputError, match=message):
        study_of(columns_with(**cells), **sections)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"follow_up": {"horizn": 1}}, r"\[follow_up\] horizn: .* Did you mean 'horizon'"),
        ({"bootstap": {}}, "Did you mean 'bootstrap'"),
        ({"estimate": {"seed": 1}}, r"Move it under \[bootstrap\]"),
        ({"follow_up": {"horizon": "5"}}, "should be a number"),
        ({"follow_up": {"width": 0}}, "greater than 0"),
        ({"follow_up": {"closed": "both"}}, "'right' or 'left'"),
        ({"bootstrap": {"level": 95}}, "less than 1"),
        ({"treatment": {"randomized": "yes"}}, "true or false"),
    ],
)
def test_mistakes_in_the_analysis(content, message):
    with pytest.raises(InputError, match=message):
        Analysis.of(content)


def test_every_exclusion_is_counted_and_no_model_sees_those_rows():
    columns = random_columns(1, arms=3)
    columns["age"][:20] = np.nan
    columns["unused"] = np.full(300, np.nan)
    kept, named = columns["group"] != "c", columns["arm"] < 2
    complete = ~np.isnan(columns["age"])
    study = study_of(
        columns, data={"keep": "group != 'c'", "missing": "drop"}, treatment={"reference": 0, "active": [1]}
    )
    counts = [exclusion.people for exclusion in study.cohort.exclusions]
    assert counts == [(~kept).sum(), (kept & ~named).sum(), (kept & named & ~complete).sum()]
    clean = study_of({name: values[kept & named & complete] for name, values in columns.items()})
    assert_same_risks(study.risks, clean.risks)


def test_a_status_value_that_no_row_has_is_reported():
    assert "'11'" in notices_named(study_of(columns_with(), outcome={"competing": [2, 11]}), "unmatched_status")[0]


def test_adjusting_for_the_treatments_source_is_reported():
    study = study_of(columns_with(), derive={"arm": "age > 60"}, models={"covariates": ["age"]})
    assert "'age'" in notices_named(study, "source_of_treatment")[0]


@pytest.mark.parametrize("typed", ["a.", "\uff41", "A"])
def test_a_mistyped_arm_is_not_left_out_in_silence(typed):
    with pytest.raises(InputError, match="Spell them alike"):
        study_of(columns_with(group=typed), treatment={"column": "group", "reference": "a", "active": ["b"]}, models={})
