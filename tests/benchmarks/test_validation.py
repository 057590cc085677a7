from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.validation import study
from benchmarks.validation.scenarios import KINDS, SCENARIOS, SHARES
from core.estimators.catalogue import estimators_for
from core.spec.estimands import Estimand
from core.spec.study_kinds import POINT_TREATMENT


def test_the_integral_of_constant_hazards_is_the_closed_form():
    rare = SCENARIOS["rare"]
    event, competing = rare.event.scale(1, KINDS), rare.competing.scale(0, KINDS)
    expected = SHARES @ (event / (event + competing) * -np.expm1(-event - competing))
    assert SHARES.sum() == pytest.approx(1)
    assert rare.true_risks(Estimand.SEPARABLE, (1, 0), np.array([24.0])) == pytest.approx(expected, abs=1e-8)


def test_a_small_run_scores_every_estimator():
    rows = pd.concat(study.score(study.results_of(name, 0, 60), SCENARIOS[name]) for name in SCENARIOS)
    summary = study.summarize(rows)
    assert set(summary.estimator) == set(estimators_for(POINT_TREATMENT))
    assert "| `cox` | separable |" in study.as_markdown(summary)
    large = summary.query("scenario == 'confounded' and measure == 'risk'")
    assert large.bias.abs().max() < 0.06
    assert large["covers_1"].mean() > 0.5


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
