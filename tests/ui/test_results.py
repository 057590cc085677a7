import csv

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from tests.ui.driving import choose, click, set_up, settle, type_into, write_cohort

ARMS = ("placebo", "<b>$x^$ & <=20", "=cmd()")


@pytest.fixture
def shown(window, tmp_path):
    return set_up(window, write_cohort(tmp_path / "cohort.csv", ARMS))


def point_at(window, time):
    chart, plot = window.risks.chart, window.risks.shown.plots[0]
    return QPoint(round(chart.x_of(plot, time)), round(chart.box_of(plot).center().y()))


def test_values_under_the_cursor_by_mouse_and_keys(window, shown):
    chart, risks = window.risks.chart, shown.request.results.study.risks["gformula", "total", (0,)][0]
    QTest.mouseMove(chart, point_at(window, 6))
    assert chart.readout()[0].startswith("By 6 months")
    assert chart.readout()[1].startswith(f"placebo:  {100 * risks[6]:.1f} (")
    QTest.keyClick(chart, Qt.Key.Key_Right)
    assert chart.readout()[1].startswith(f"placebo:  {100 * risks[7]:.1f} (")


def test_zoom_by_dragging_and_back(window, shown):
    QTest.mousePress(window.risks.chart, Qt.MouseButton.LeftButton, pos=point_at(window, 3))
    QTest.mouseRelease(window.risks.chart, Qt.MouseButton.LeftButton, pos=point_at(window, 8))
    assert settle(window).plots[1].time_range == pytest.approx((3, 8), abs=0.1)
    click(window.risks.reset_zoom)
    assert settle(window).plots[1].time_range == shown.plots[1].time_range


def test_the_table_copies_as_text_and_html_and_labels_stay_text(window, shown):
    click(window.risks.copy)
    content = QGuiApplication.clipboard().mimeData()
    header, first, second, *_ = csv.reader(content.text().splitlines(), "excel-tab")
    risks = shown.request.results.study.risks
    assert first[header.index("Risk, % (placebo)")].startswith(f"{100 * risks['gformula', 'total', (0,)][0, -1]:.1f} (")
    assert (first[1], second[1]) == (f"{ARMS[1]} (‘relapse’)", f"'{ARMS[2]} (‘relapse’)")
    assert "Total effect among the 400 people analysed, by g-formula, with no covariates." in content.text()
    assert "&lt;b&gt;$x^$ &amp; &lt;=20" in content.html()
    QGuiApplication.clipboard().clear()
    labels = [label for label in window.findChildren(QLabel) if ARMS[1] in label.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}


def test_a_time_off_the_grid_is_refused_in_place(window, shown):
    type_into(window.risks.times, "2.5")
    assert "Choose 2 or 3" in window.risks.times_problem.label.text()
    assert window.document.analysis.estimate.times == ()
    type_into(window.setup.follow_up.interval, "0.5")
    assert not window.risks.times_problem.isVisible()


def test_warnings_appear_in_line(window, shown):
    assert window.risks.notices.isVisible()
    assert "unadjusted" in [notice.name for notice in window.risks.notices.notices]
    click(window.setup.treatment.randomized)
    settle(window)
    assert "unadjusted" not in [notice.name for notice in window.risks.notices.notices]


def test_a_question_without_an_answer_says_why(window, shown):
    click(window.setup.outcome.roles.buttons["died"][2])
    choose(window.risks.bar.question, "Separable effects")
    assert settle(window) is None
    assert window.risks.waiting_title.text() == "Separable effects: not available"


def test_the_data_tabs(window, shown):
    click(window.setup.treatment.grid.buttons[ARMS[2]][0])
    study = settle(window).request.results.study
    QTest.keySequence(window, "Ctrl+1")
    settle(window)
    texts = [label.text() for label in window.data.findChildren(QLabel) if label.isVisible()]
    assert {"400 rows", f"{400 - len(study.cohort)} left out", f"in other arms: '{ARMS[2]}'"} <= set(texts)
    assert window.data.cells.view.model().rowCount() == 400
    click(window.data.only_analysed)
    assert window.data.cells.view.model().rowCount() == len(study.cohort)

    QTest.keySequence(window, "Ctrl+2")
    model = window.person_time.cells.view.model()
    ones = [sum(model.index(row, column).data() == "1" for row in range(model.rowCount())) for column in (4, 5, 6)]
    assert ones == study.person_time.exits.sum(axis=(0, 1)).tolist()
    assert model.rowCount() == study.person_time.at_risk()[:, :-1].sum()
