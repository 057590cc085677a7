"""Answers from outside the program: R, and the true curves of a simulation."""

import csv
from pathlib import Path

import numpy as np
import pytest

from core.estimators.study import estimate_study
from core.examples import EXAMPLES
from core.reading.formats import read_table
from core.spec.analysis_file import read_analysis
from resources.examples import simulated

FROM_R = Path(__file__).parents[1] / "from_r"


def risks_by_name(path, data=None):
    analysis = read_analysis(path)
    study = estimate_study(read_table(data or Path(analysis.data.file)), analysis)
    return {
        (estimator, estimand, " / ".join(study.cohort.arms[arm] for arm in strategy), time): risk
        for (estimator, estimand, strategy), risks in study.risks.items()
        for time, risk in zip(study.grid.times, risks[0], strict=True)
    }


def test_three_arms_and_terms_in_time_match_r():
    """risks.csv was written by make_risks.R, under R 4.2.2."""
    got = risks_by_name(FROM_R / "analysis.toml")
    rows = list(csv.DictReader((FROM_R / "risks.csv").read_text().splitlines()))
    assert len(rows) == 108
    for row in rows:
        key = row["estimator"], row["estimand"], row["strategy"], float(row["time"])
        assert got[key] == pytest.approx(float(row["risk"]), abs=1e-7), key


def test_the_shipped_truth_is_the_simulations():
    assert Path(simulated.__file__).with_name("simulated_truth.csv").read_text() == simulated.truth()


@pytest.mark.slow
def test_default_models_find_the_true_curves_in_a_large_trial(tmp_path):
    data = tmp_path / "large.csv"
    data.write_text(simulated.simulate(30_000, seed=2))
    got = risks_by_name(EXAMPLES["simulated"].path, data)
    truth = {
        (r["estimand"], r["strategy"], float(r["time"])): float(r["risk"])
        for r in csv.DictReader(simulated.truth().splitlines())
    }
    errors = [abs(risk - truth[key[1:]]) for key, risk in got.items() if key[3]]
    assert len(errors) == (12 + 12 + 4) * 60
    assert np.max(errors) < 0.02  # over three standard errors of the least precise risk
