"""A person's weight is a real number, of which only the ratios to the others' matter."""

import numpy as np
import pytest

from core.cohort.case_weights import CaseWeights
from core.estimators.study import estimate_study
from core.estimators.weights.treatment import truncated
from core.examples import EXAMPLES
from core.spec.analysis import Analysis
from core.spec.analysis_file import read_analysis
from core.spec.study_kinds import FIXED_TIME
from tests.helpers import assert_same_risks, drawn, example_table, main_estimators, random_columns, study_of, table_of

COLUMNS = random_columns(1)
FEEDBACK = read_analysis(EXAMPLES["feedback"].path).changed("data", keep="id <= 500").changed("simulation", people=500)


def over_time(**estimate):
    return estimate_study(example_table("feedback"), FEEDBACK.changed("estimate", **estimate))


def at_a_fixed_time():
    outcome = np.where(np.arange(300) % 9, COLUMNS["t"], np.nan)
    content = {
        "outcome": {"value": "y", "unobserved": "weight"},
        "treatment": {"column": "arm"},
        "models": {"covariates": ["age", "group"]},
        "estimate": {"estimators": main_estimators(FIXED_TIME), "truncate": [5, 95]},
    }
    return estimate_study(table_of(**COLUMNS, y=outcome), Analysis.of(content))


STUDIES = {
    "every estimator": lambda: study_of(COLUMNS),
    "truncated": lambda: study_of(COLUMNS, estimate={"truncate": [5, 95]}),
    "trimmed, in subgroups": lambda: study_of(
        COLUMNS | {"old": COLUMNS["age"] > 60},
        estimate={"estimators": ["gformula", "ipw"], "population": "overlap", "trim": [0.3, 0.7], "subgroups": "old"},
    ),
    "fixed time": at_a_fixed_time,
    "strategies": lambda: over_time(truncate=[5, 95]),
}


@pytest.mark.parametrize("name", STUDIES)
def test_rescaled_weights_change_nothing(name):
    study = STUDIES[name]()
    weights = np.random.default_rng(0).gamma(4, 0.25, len(study.cohort))
    expected, ones = study.estimate(CaseWeights.of(weights)), np.ones((1, len(weights)))
    assert max(np.nanmax(np.abs(expected[key] - risks)) for key, risks in study.risks.items()) > 1e-3
    for factor in (0.01, 37.0):  # as they are, so that every step must be free of their scale by itself
        assert_same_risks(study.estimate(CaseWeights(ones, factor * weights[None])), expected, 1e-8)
        assert_same_risks(study.estimate(CaseWeights(ones, factor * ones)), study.risks, 1e-8)
    for factor in (1e-12, 1e12):
        assert_same_risks(study.estimate(CaseWeights.of(factor * weights)), expected)


def test_whole_numbered_weights_of_single_people_give_the_estimates_of_repeated_rows():
    weights = np.random.default_rng(0).integers(1, 4, 300)
    repeated = study_of({name: np.repeat(values, weights) for name, values in COLUMNS.items()})
    assert_same_risks(study_of(COLUMNS).estimate(CaseWeights.of(1.0 * weights)), repeated.risks, 1e-8)


def test_truncation_of_counts_is_at_the_quantiles_of_repeated_values():
    random = np.random.default_rng(0)
    weights, counts = random.lognormal(size=(5, 40)), random.poisson(1, (5, 40))
    for got, own, times in zip(truncated(weights, drawn(counts), (7, 90)), weights, counts, strict=True):
        assert got == pytest.approx(own.clip(*np.percentile(np.repeat(own, times), [7, 90])), rel=1e-12)
