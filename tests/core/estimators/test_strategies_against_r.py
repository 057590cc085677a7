"""The values are from from_r/make_strategies.R."""

import numpy as np
import pytest

from core.examples import EXAMPLES
from core.results.live import analyse
from core.spec.analysis_file import read_analysis
from core.spec.estimands import Estimand
from tests.helpers import example_table, values_from_r

R = values_from_r("strategies.csv")
NAMES = "never", "always", "start", "natural"
ANALYSIS = (
    read_analysis(EXAMPLES["feedback"].path)
    .changed("bootstrap", replicates=0)
    .changed("hazard_ratios", periods=[24])
    .changed("time_varying", cd4="lag(cd4) + lag(cd4, 2) + lag(therapy) + age")
    .changed(
        "models",
        treatment="lag(therapy) + cd4 + cummean(cd4) + time",
        censoring="cd4 + therapy + time",
        competing="therapy + log(cd4) + age",
    )
)


@pytest.fixture(scope="module")
def results():
    return analyse(example_table("feedback"), ANALYSIS)


def test_weighted_risks(results):
    truncated = analyse(example_table("feedback"), ANALYSIS.changed("estimate", truncate=[5, 95], estimators=["ipw"]))
    for place, name in enumerate(NAMES):
        for kind, own, estimand in (
            ("total", results, Estimand.TOTAL),
            ("direct", results, Estimand.DIRECT),
            ("truncated", truncated, Estimand.TOTAL),
        ):
            np.testing.assert_allclose(own.risks["ipw", estimand, (place,)][0, 1:], R[f"{kind} {name}"], atol=1e-8)


def test_the_marginal_structural_model(results):
    found = {
        (NAMES[r.arm], r.start): r.value for r in results.hazard_ratios.ratios if (r.cause, r.stop) == ("event", 60)
    }
    assert len(found) == 6
    for (name, start), value in found.items():
        np.testing.assert_allclose(value, R[f"ratio {name} {start:g}"], rtol=1e-6)


def test_a_covariates_model(results):
    rows = results.findings.diagnostics.coefficients["covariate cd4"]
    np.testing.assert_allclose([part for row in rows for part in (row.estimate, row.error)], R["cd4"], rtol=1e-7)
