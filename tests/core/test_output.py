import csv
import re

import numpy as np
import pytest

from core.estimands import Comparison, Estimand
from core.estimators.catalogue import ESTIMATORS
from core.measures import Measure
from core.messages import InputError
from core.output.estimates_csv import as_spreadsheet_text, estimates_csv
from core.output.figures import draw_figure
from core.output.folder import write_folder
from core.output.panels import View
from core.output.summary import summarize
from core.progress import Cancelled
from core.results import analyse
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
    [("=A1", "'=A1"), ("@x", "'@x"), ("-1+2", "'-1+2"), ("-1", "-1"), ("-1 / 1", "-1 / 1"), ("a", "a")],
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
    drawing = draw_figure(results, View(Estimand.TOTAL, (ESTIMATORS["gformula"],), (measure,)))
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


def test_the_folder_loses_old_figures_but_not_the_users_files(results, tmp_path):
    (tmp_path / "figures").mkdir()
    for name in ("separable.png", "mine.png"):
        (tmp_path / "figures" / name).touch()
    write_folder(results, tmp_path)
    names = {"composite", "direct", "mine", "separable_1", "separable_2", "total"}
    assert {path.name for path in tmp_path.rglob("*")} == {
        "estimates.csv",
        "figures",
        *(f"{name}.png" for name in names),
    }


def test_an_interrupted_write_leaves_things_as_they_were(results, tmp_path):
    def cancel(share):
        if share > 0:
            raise Cancelled

    (tmp_path / "estimates.csv").write_text("earlier")
    for folder in (tmp_path, tmp_path / "new" / "out"):
        with pytest.raises(Cancelled):
            write_folder(results, folder, cancel)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("estimates.csv", "earlier")]


def test_a_file_in_the_folders_place(results, tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="choose another folder"):
        write_folder(results, tmp_path / "out")
