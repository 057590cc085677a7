import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.validation import study
from benchmarks.validation.designs import DESIGNS
from benchmarks.validation.samples import IGNORING
from benchmarks.validation.scenarios import KINDS, RESAMPLED, SCENARIOS, SHARES
from benchmarks.validation.scoring import as_markdown, figures, summarize
from core.diagnostics.coverage import Limits
from core.estimators.catalogue import ESTIMATORS
from core.estimators.study import estimate_study
from core.inference.measures import Measure
from core.results.notices import main_notices
from core.spec.estimands import Comparison, Estimand


def stored(form):
    return pd.read_csv(Path(study.__file__).with_name(f"{form}.csv"), dtype={"strategy": str, "versus": str})


def recommended(summary):
    return summary[(summary.limits == "jeffreys") | summary.scenario.str.startswith("continuous")]


def test_the_integral_of_constant_hazards_is_the_closed_form():
    rare = SCENARIOS["rare"]
    event, competing = rare.event.scale(1, KINDS), rare.competing.scale(0, KINDS)
    expected = SHARES @ (event / (event + competing) * -np.expm1(-event - competing))
    assert SHARES.sum() == pytest.approx(1)
    assert rare.true_risks(Estimand.SEPARABLE, (1, 0), np.array([24.0])) == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["treated", "overlap", "binary", "continuous", "strategies", "grace", "sequence"])
def test_a_large_cohort_finds_each_designs_truth(name):
    design = replace(DESIGNS[name], people=60_000)
    estimated = estimate_study(design.simulate(np.random.default_rng(0)), design.analysis)
    for (estimator, *key), risks in estimated.risks.items():
        if estimator == "ipw":
            assert risks[0] == pytest.approx(design.true_risks(*key, estimated.grid.times), abs=0.012, rel=0.01), key


def test_a_small_run_scores_every_estimator_and_goes_on_where_it_stopped(tmp_path, capsys):
    arguments = [str(tmp_path), "rare", "--replicates", "20", "--out", str(tmp_path / "all.csv"), "--cohorts"]
    study.main([*arguments, "1"])
    written = (first := tmp_path / "adaptive-rare-1000.csv").stat().st_mtime_ns
    study.main([*arguments, "2"])
    summary = pd.read_csv(tmp_path / "all.csv")
    assert first.stat().st_mtime_ns == written
    assert (set(summary.cohorts), set(summary.estimator)) == ({2}, {*RESAMPLED, "tmle"} - {"crude"})
    assert summary.query("measure == 'risk'").bias.abs().max() < 0.03
    assert "| rare | influence | 2 |" in capsys.readouterr().out


def test_one_cohorts_limits_are_as_wide_as_the_estimates_of_a_thousand_are_spread():
    """Limits that covered 90% would be 0.84 times as wide, and those that covered 99%, 1.31 times."""
    results, scores = (
        next(study.results_of("confounded", 0, "linear", 200)),
        stored("linear").query("method == 'resample'"),
    )
    spreads = scores.query("scenario == 'confounded' and measure == 'risk_difference' and estimand == 'total'")
    assert len(spreads) == 5
    for row in spreads.itertuples():
        series = results.series(
            ESTIMATORS[row.estimator], Comparison(Estimand.TOTAL, (1,), (0,)), Measure.RISK_DIFFERENCE
        )
        assert 0.84 < (series.upper[-1] - series.lower[-1]) / (2 * 1.96 * row.spread) < 1.2


@pytest.mark.slow
def test_limits_and_bands_cover_the_truth_in_95_of_100_cohorts():
    """Over 150 cohorts, one figure's coverage has a standard error of 1.8 points, and the mean of many has less."""
    scores = (study.scores_of("overlap", number, "adaptive", ["jeffreys"], 250) for number in range(150))
    coverage = figures(summarize(pd.concat(scores))).groupby(["estimator", "at"]).covers.mean()
    assert len(coverage) == 8
    assert coverage.between(0.92, 0.98).all(), coverage


@pytest.mark.parametrize("form", ["adaptive", "linear"])
def test_the_manual_has_the_studys_tables(form):
    summary, manual = stored(form), (Path(__file__).parents[2] / "docs" / "validation.md").read_text("utf-8")
    assert as_markdown(recommended(summary) if form == "adaptive" else summary) in manual


def test_the_notes_give_the_studys_figures_where_they_apply():
    rows, results = figures(stored("linear")), next(study.results_of("rare", 0, "linear", 20))

    def notes(**changes):
        analysis = results.analysis
        for table, settings in changes.items():
            analysis = analysis.changed(table, **settings)
        return {each.name: each.text for each in main_notices(replace(results, analysis=analysis))}

    is_gformula, is_band = rows.estimator == "gformula", rows["at"] == "band"
    shape = notes(figure={"bands": "simultaneous"})["shape_in_time"]
    assert f"as few as {rows.covers[is_gformula & ~is_band].min():.0%} of cohorts" in shape
    assert f"bands in {rows.covers[is_gformula & is_band].min():.0%}" in shape
    plain = notes(estimate={"times": [3, 24], "question": "composite"})["plain_limits"]
    assert f"as few as {rows.covers[~is_gformula].min():.0%}" in plain
    assert not notes(estimate={"times": [12, 24]}).keys() & {"shape_in_time", "plain_limits", "wide_limits"}


@pytest.mark.slow
def test_whatever_fell_short_in_the_study_is_marked_and_has_a_note_with_its_figure():
    rows = figures(recommended(stored("adaptive")))
    rows = rows[rows.falls_short & ~rows.scenario.isin(IGNORING)].fillna({"versus": ""})
    assert len(rows)
    for name, own in rows.groupby("scenario"):
        by_method = {
            "influence" if each.analysis.uses_influence else "resample": each
            for each in study.results_of(name, 0, "adaptive", 20)
        }
        for row in own.itertuples():
            results = by_method[row.method]
            strategies = (tuple(int(arm) for arm in each.split(" / ") if arm) for each in (row.strategy, row.versus))
            key = ESTIMATORS[row.estimator], Comparison(Estimand(row.estimand), *strategies), Measure(row.measure)
            analysis = results.analysis.changed("bootstrap", limits="jeffreys")
            limits = Limits(results.findings, analysis, *key, is_band=row.at == "band")
            position = -1 if row.at == "band" else round(float(row.at) * results.findings.grid.intervals)
            told = [
                re.search(r"as few as (\d+)%", notice.text)[1] for notice, when in limits.shortfalls() if when[position]
            ]
            assert results.is_sparse(key[1])[position] or min(map(int, told), default=100) <= round(100 * row.covers), (
                row
            )
