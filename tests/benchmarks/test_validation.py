from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.validation import study
from benchmarks.validation.scenarios import KINDS, RESAMPLED, SCENARIOS, SHARES
from core.estimators.catalogue import ESTIMATORS
from core.estimators.study import estimate_study
from core.inference.measures import Measure
from core.inference.uncertainty import Uncertainty
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand
from tests.helpers import replicates_of


def test_the_integral_of_constant_hazards_is_the_closed_form():
    rare = SCENARIOS["rare"]
    event, competing = rare.event.scale(1, KINDS), rare.competing.scale(0, KINDS)
    expected = SHARES @ (event / (event + competing) * -np.expm1(-event - competing))
    assert SHARES.sum() == pytest.approx(1)
    assert rare.true_risks(Estimand.SEPARABLE, (1, 0), np.array([24.0])) == pytest.approx(expected, abs=1e-8)


def test_a_small_run_scores_every_estimator():
    rows = pd.concat(study.score(study.results_of(name, 0, 20), SCENARIOS[name]) for name in SCENARIOS)
    summary = study.summarize(rows)
    assert set(summary.estimator) == set(RESAMPLED)
    assert "| `cox` | separable |" in study.as_markdown(summary)
    assert summary.query("scenario == 'confounded' and measure == 'risk'").bias.abs().max() < 0.06


def test_one_cohorts_limits_are_as_wide_as_the_estimates_of_a_thousand_are_spread():
    """Limits that covered 90% would be 0.84 times as wide, and those that covered 99%, 1.31 times."""
    results, scores = study.results_of("confounded", 0, 200), pd.read_csv(Path(study.__file__).with_name("results.csv"))
    spreads = scores.query("scenario == 'confounded' and measure == 'risk_difference' and estimand == 'total'")
    assert len(spreads) == 5
    for row in spreads.itertuples():
        series = results.series(
            ESTIMATORS[row.estimator], Comparison(Estimand.TOTAL, (1,), (0,)), Measure.RISK_DIFFERENCE
        )
        assert 0.84 < (series.upper[-1] - series.lower[-1]) / (2 * 1.96 * row.spread) < 1.2


@pytest.mark.slow
def test_limits_cover_the_truth_in_95_of_100_cohorts():
    """Over 200 cohorts, one figure's coverage has a standard error of 1.5 points, and the mean of many has less."""
    scenario = replace(SCENARIOS["trial"], width=0.5)
    scores = []
    for number in range(200):
        analysis = scenario.analysis.changed("bootstrap", replicates=200, seed=number)
        analysis = analysis.changed("estimate", estimators=["gformula", "ipw", "aipw"])
        estimated = estimate_study(scenario.simulate(np.random.default_rng([9, number])), analysis)
        uncertainty = Uncertainty(replicates_of(estimated, 200, number))
        scores.append(study.score(replace(Results.of(analysis, estimated), uncertainty=uncertainty), scenario))
    coverage = study.summarize(pd.concat(scores)).groupby("estimator").covers_1.mean()
    assert len(coverage) == 3
    assert coverage.between(0.92, 0.98).all(), coverage


def test_the_notes_on_coverage_give_the_studys_figures_where_they_apply():
    scores = pd.read_csv(Path(study.__file__).with_name("results.csv"))
    results = study.results_of("rare", 0, 20)
    plain = results.analysis

    def notes(analysis):
        return {each.name: str(each) for each in replace(results, analysis=analysis).notices()}

    early = notes(plain.changed("estimate", times=[6, 24]))["early_limits"]
    assert f"as few as {scores['covers_0.25'][scores['warned_0.25'] < 0.5].min():.0%}" in early
    assert f"up to {scores.covers_1.max():.0%}" in notes(plain.changed("estimate", question="separable"))["wide_limits"]
    bands = notes(plain.changed("figure", bands="simultaneous"))["simultaneous_bands"]
    assert f"as few as {scores.band_covers.min():.0%}" in bands
    late = notes(plain.changed("estimate", times=[12, 24]))
    assert not late.keys() & {"early_limits", "wide_limits", "simultaneous_bands"}


def test_the_note_on_influence_limits_gives_the_studys_figures():
    scores, results = (
        pd.read_csv(Path(study.__file__).with_name("influence.csv")),
        study.influence_results_of("rare", 0),
    )
    results = replace(results, analysis=results.analysis.changed("figure", bands="simultaneous"))
    (text,) = (each.text for each in results.notices() if each.name == "influence_coverage")
    assert (
        f"as few as {min(scores.band_covers.min(), scores['covers_0.25'][scores['warned_0.25'] < 0.5].min()):.0%}"
        in text
    )
    assert f"at least {scores['covers_0.5'][scores['warned_0.5'] < 0.5].min():.0%}" in text
