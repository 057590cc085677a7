import csv
import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from core.common.messages import InputError
from core.common.progress import Cancelled
from core.estimators.catalogue import ESTIMATORS
from core.export.folder import Extras, write_folder
from core.figures.layout import draw_on_screen
from core.figures.style import LIGHT
from core.inference.measures import Measure
from core.project.model import Project, Saved
from core.project.saving import save_project
from core.report.summary import summarize
from core.results.live import analyse
from core.results.names import OTHER_FIGURES
from core.results.view import View
from core.spec.estimands import Comparison, Estimand
from core.tables.catalogue import TABLES
from core.tables.result_table import as_spreadsheet_text
from core.tables.table_files import as_csv, estimates_csv, workbook
from tests.helpers import MODELS, analysis_of, random_columns, table_of

ARMS = ["$\\frac{$ 5", "=SUM(A1)", '_größe, "x"']


@pytest.fixture(scope="module")
def results():
    columns = random_columns(1, arms=3)
    cut = (columns["arm"] == 2) & (columns["t"] > 8)
    columns["t"][cut], columns["status"][cut] = 8, 0
    columns["arm"] = np.array(ARMS)[columns["arm"]]
    analysis = analysis_of(
        follow_up={"horizon": 10, "width": 1, "unit": "$x^$"},
        models=MODELS,
        bootstrap={"replicates": 20},
        treatment={"reference": ARMS[0], "active": ARMS[1:]},
    )
    return analyse(table_of(**columns), analysis)


def saved_of(results):
    return Saved(Project.of(results.study.cohort.table, results.analysis), [results])


def test_a_project_that_was_worked_on_is_not_replaced(results, tmp_path):
    save_project(saved_of(results), tmp_path / "project.riskfork")
    with pytest.raises(InputError, match="holds work saved in the window"):
        write_folder(saved_of(results), tmp_path, Extras())


def test_a_workbook_has_numbers_as_numbers_and_text_as_text(results):
    content = workbook(results)
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("effects").to_python()
    row = next(row for row in rows if row[:4] == ["gformula", "total", "risk", "=SUM(A1)"])
    assert row[5:7] == pytest.approx([10, results.risks["gformula", "total", (1,)][0, -1]], rel=1e-15)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_the_tables_of_counts_and_covariates(results):
    cohort = results.study.cohort
    ages, in_arm = cohort.table.columns["age"].values, cohort.arm == 1
    tables = {name: pd.read_csv(io.BytesIO(as_csv(make(results)))) for name, make in TABLES.items()}
    age, group = (
        tables["baseline"].query(f"covariate == '{name}' and arm == \"'=SUM(A1)\"") for name in ("age", "group")
    )
    assert age[["mean", "sd", "median"]].to_numpy()[0] == pytest.approx(
        [ages[in_arm].mean(), ages[in_arm].std(ddof=1), np.median(ages[in_arm])]
    )
    assert group.people.tolist() == np.bincount(cohort.table.columns["group"].values[in_arm].astype(int)).tolist()
    last = tables["at_risk"].query("time == 10")
    assert last.events_so_far.sum() == ((cohort.status == 2) & (cohort.time <= 10)).sum()
    assert last.iloc[:, 2:].to_numpy().sum() == 300 == tables["flow"].people[0]


def test_the_csv_holds_every_time_at_full_precision(results):
    rows = list(csv.DictReader(estimates_csv(results).decode("utf-8-sig").splitlines()))
    assert list(rows[0])[:9] == [
        "estimator",
        "estimand",
        "measure",
        "strategy",
        "versus",
        "time",
        "estimate",
        "lower",
        "upper",
    ]
    by_key = {tuple(row.values())[:6]: row for row in rows}
    assert len(by_key) == len(rows)
    series = results.series(ESTIMATORS["gformula"], Comparison(Estimand.DIRECT, (2,), (0,)), Measure.RISK_RATIO)
    ratios = [by_key["gformula", "direct", "risk_ratio", ARMS[2], ARMS[0], str(time)] for time in range(11)]
    assert ratios[0]["estimate"] == ""
    for column in ("estimate", "lower", "upper"):
        assert [float(row[column]) for row in ratios[1:]] == getattr(series, column)[1:].tolist()
    assert [row["extrapolated"] for row in ratios[8:]] == ["false", "true", "true"]
    assert by_key["ipw", "total", "risk", ARMS[2], "", "9"]["estimate"] == ""
    assert by_key["ipw", "total", "risk", "'=SUM(A1)", "", "0"]["estimate"] == "0"


@pytest.mark.parametrize(
    ("text", "safe"),
    [("=A1", "'=A1"), ("@x", "'@x"), ("-1+2", "'-1+2"), ("-1", "-1"), ("-1 / 1", "'-1 / 1"), ("a", "a")],
)
def test_text_stays_text_in_a_spreadsheet(text, safe):
    assert as_spreadsheet_text(text) == safe


def test_the_summary_shows_the_numbers_and_marks_extrapolation(results):
    text = summarize(results)
    risks = [results.study.risks["gformula", "total", (arm,)][0, -1] for arm in (1, 0)]
    assert re.search(rf"g-formula +{risks[0]:.3f} +{risks[1]:.3f} +{risks[0] / risks[1]:.2f} \(", text)
    assert "‡ extrapolated" in text
    assert MODELS["event"] in text


@pytest.mark.parametrize("measure", [Measure.RISK, Measure.RISK_DIFFERENCE, Measure.RISK_RATIO])
def test_a_figure_draws_the_estimates_and_their_bands(results, measure):
    drawing = draw_on_screen(results, View(Estimand.TOTAL, (ESTIMATORS["gformula"],), (measure,)), LIGHT, (9, 5))
    drawing.figure.draw_without_rendering()
    _, axes = drawing.panels[1]
    comparison = Comparison(Estimand.TOTAL_COMPETING, (2,), () if measure is Measure.RISK else (0,))
    series, scale = (
        results.series(ESTIMATORS["gformula"], comparison, measure),
        1 if measure is Measure.RISK_RATIO else 100,
    )
    assert axes.lines[-1].get_ydata()[-1] == pytest.approx(scale * series.estimate[-1])
    corners = np.vstack([path.vertices for band in axes.collections for path in band.get_paths()])
    assert np.isclose(corners, [10, scale * series.upper[-1]]).all(axis=1).any()
    assert {*ARMS, "Time ($x^$)"} <= {text.get_text() for text in drawing.figure.texts}


@pytest.mark.usefixtures("undrawn")
def test_the_folder_loses_an_earlier_runs_files_but_not_the_users(results, tmp_path):
    small = results.analysis.changed("figure", dpi=50, panels="risk")
    write_folder(
        saved_of(replace(results, analysis=small.changed("figure", formats="svg"))), tmp_path, Extras(word=True)
    )
    theirs = {"figures/total.svg", "figures/comparison.pdf", "report.docx", "tables.xlsx"}
    for name in theirs:
        (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="someone's edits"):
        write_folder(saved_of(results), tmp_path, Extras(word=True))
    write_folder(saved_of(replace(results, analysis=small)), tmp_path, Extras())
    names = ("composite", "direct", "separable_1", "separable_2", "total")
    on_request = {"conditional", "survivor", "subgroups", "natural_course", "followers"}
    on_request |= {"imputed_values", "imputation_rounds", "diagram", "flow"}
    on_request |= {"methods", "beside_compliers", "attributable", "tipping"}
    figures = {f"figures/{name}.png" for name in (*names, *OTHER_FIGURES.keys() - on_request)}
    found = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*.*")}
    assert found == {"estimates.csv", "hazard_ratios.csv", "report.html", "project.riskfork", *figures, *theirs}


def test_an_interrupted_write_leaves_things_as_they_were(results, tmp_path):
    def cancel(share):
        if share > 0:
            raise Cancelled

    (tmp_path / "estimates.csv").write_text("earlier")
    for folder in (tmp_path, tmp_path / "new" / "out"):
        with pytest.raises(Cancelled):
            write_folder(saved_of(results), folder, Extras(), cancel)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("estimates.csv", "earlier")]


def test_a_file_in_the_folders_place(results, tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="choose another folder"):
        write_folder(saved_of(results), tmp_path / "out", Extras())
