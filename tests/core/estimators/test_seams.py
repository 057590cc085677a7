"""A new estimator, a model of another kind, or another source of uncertainty needs no change elsewhere."""

import ast
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from core.cohort.histories import Status
from core.common.table import Source
from core.estimators.catalogue import ESTIMATORS
from core.estimators.estimator import TOTALS, WEIGHT_MODELS, Estimator, Implementation
from core.estimators.methods.ipw import ipw
from core.estimators.study import estimate_study
from core.inference.measures import Measure
from core.inference.uncertainty import Uncertainty
from core.models.model import HAZARD_MODELS
from core.report.contents import build_report
from core.report.methods import methods_paragraph
from core.report.references import Citations
from core.report.summary import summarize
from core.report.web_page import as_html
from core.results.live import analyse
from core.results.results import Results
from core.spec.estimands import Comparison, Estimand
from core.spec.study_kinds import POINT_TREATMENT
from tests.helpers import analysis_of, random_columns, replicates_of, rows_of, table_of

ROOT = Path(__file__).parents[3]
COLUMNS = random_columns(1, people=600)
SETTINGS = {"follow_up": {"horizon": 10, "width": 1}, "bootstrap": {"replicates": 20}}


def halved(sample):
    return {key: curve / 2 for key, curve in ipw(sample).items()}


@pytest.mark.usefixtures("undrawn")
def test_a_declared_estimator_gets_limits_tables_and_a_place_in_the_report(monkeypatch):
    implementation = Implementation(halved, (*WEIGHT_MODELS, "competing"))
    estimator = Estimator("half", "halving", "half of the truth", 99, {POINT_TREATMENT: implementation}, TOTALS)
    monkeypatch.setitem(ESTIMATORS, "half", estimator)
    results = analyse(table_of(**COLUMNS), analysis_of(**SETTINGS, estimate={"estimators": ["ipw", "half"]}))
    rows = [row for row in rows_of(results, "effects") if (row["estimand"], row["measure"]) == ("total", "risk")]
    whole, half = (
        np.array([float(row["upper"]) for row in rows if row["estimator"] == name]) for name in ("ipw", "half")
    )
    assert len(half) == 2
    assert half == pytest.approx(whole / 2)
    page = as_html(build_report("main", {"main": results}, Source()))
    assert "and from half of the truth" in page
    assert "halving" in summarize(results)


def test_no_other_file_names_an_estimator():
    """The default of [estimate] estimators belongs to the file format. Three also mean a model, a table and a key."""
    names, naming = ESTIMATORS.keys() - {"cox", "crude", "instrument"}, set()
    for path in (path for folder in ("app", "core", "ui") for path in (ROOT / folder).rglob("*.py")):
        constants = {
            node.value for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Constant)
        }
        naming |= {(path.stem, name) for name in names & constants}
    assert naming == {*zip(names, names, strict=True), ("analysis_tables", "gformula"), ("analysis_tables", "ipw")}


class CountedHazard:
    """No regression: in each arm and interval, the weighted share of those at risk who have the outcome."""

    def __init__(self, study, status):
        self.request, self.summary = (
            getattr(study.models[HAZARD_MODELS[status]], part) for part in ("request", "summary")
        )
        self.profile, self.arm = np.zeros(len(study.cohort), np.intp), study.cohort.arm
        steps, exits = 3 * np.arange(study.grid.intervals) + status, study.person_time.exit[:, None]
        self.happens, self.escapes = exits == steps, exits > steps

    def coefficients(self):
        return []

    def fit(self, weights, check_cancelled):
        def odds(arm, people, own):
            members = weights.values * (self.arm == arm)
            table = members @ self.happens / (members @ self.escapes)
            return lambda interval, who: table[:, [interval]] + 0 * own[:, who]

        return SimpleNamespace(odds=odds)


def test_estimators_and_diagnostics_take_any_model_that_predicts():
    analysis = analysis_of(**SETTINGS, estimate={"estimators": ["gformula", "aipw", "crude"]})
    study = estimate_study(table_of(**COLUMNS), analysis)
    models = study.models | {
        HAZARD_MODELS[each]: CountedHazard(study, each) for each in (Status.EVENT, Status.COMPETING)
    }
    study = replace(study, models=models)
    draws = replicates_of(study, 5)
    for name in ("gformula", "aipw"):
        assert draws[name, "total", (1,)] == pytest.approx(draws["crude", "total", (1,)], abs=1e-9)
    for fitted in Results.of(analysis, study).findings.diagnostics.fitted:
        assert fitted.modelled == pytest.approx(fitted.observed, abs=1e-9)


def test_limits_and_words_come_from_the_draws_whatever_made_them():
    analysis = analysis_of(**SETTINGS, estimate={"estimators": "ipw"}).changed("bootstrap", replicates=2000)
    results = Results.of(analysis, estimate_study(table_of(**COLUMNS), analysis))
    noise = np.array([NormalDist(0, 0.01).inv_cdf((rank + 0.5) / 2000) for rank in range(2000)])[:, None]
    draws = {key: risks + noise for key, risks in results.risks.items()}
    results = replace(results, uncertainty=Uncertainty(draws, "multiplier draw", "perturbed the influence values"))
    series = results.series(ESTIMATORS["ipw"], Comparison(Estimand.TOTAL, (1,)), Measure.RISK)
    assert series.upper[-1] - series.estimate[-1] == pytest.approx(0.0196, abs=1e-4)
    assert "2,000 multiplier draws (seed 1), each of which perturbed" in methods_paragraph(results, Citations())
    assert "bootstrap" not in summarize(results)


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]}


def test_blas_has_one_thread_only_while_riskfork_computes_whichever_thread_does():
    seen = {}

    def look(*_):
        seen.setdefault(threading.current_thread(), blas_threads())

    with threadpool_limits(2, "blas"):
        study = estimate_study(table_of(**COLUMNS), analysis_of(**SETTINGS), look)
        worker = threading.Thread(target=study.estimate, args=(study.cohort.case_weights, look))
        worker.start()
        worker.join()
        assert (list(seen.values()), blas_threads()) == ([{1}, {1}], {2})


def test_importing_the_core_leaves_blas_alone():
    script = (
        "import numpy, threadpoolctl; threadpoolctl.threadpool_limits(2); import core.results.live;"
        "assert threadpoolctl.threadpool_info()[0]['num_threads'] == 2"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
