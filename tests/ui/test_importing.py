"""The import preview, each layout by mouse, and the export of person-time."""

from pathlib import Path

import pytest
from PySide6.QtWidgets import QFileDialog

from core.estimators.study import estimate_study
from core.reading.formats import read_cohort_file
from core.spec.analysis_file import read_analysis
from tests.helpers import assert_same_risks, study_of
from tests.recorded import PEOPLE, RECORDED
from tests.ui.driving import choose, click, set_up, settle, tick_covariate, type_into, write_cohort

FILES = Path(__file__).parents[1] / "core" / "reading" / "files"


def opened(window, path):
    window.files.open(path)
    settle(window)
    return window.importing


def test_the_preview_shows_what_is_unclear_and_takes_the_answer(window, tmp_path):
    (tmp_path / "a.csv").write_bytes(
        "Export\nid;seen;dose;town\n1;01/02/2020;1.250;Sète\n2;03/04/2020;980;?\n".encode("cp1252")
    )
    page = opened(window, tmp_path / "a.csv")
    assert page.isVisible()
    assert all(words in page.message.label.text() for words in ("day-first or month-first", "whose mark", "row 2"))
    assert page.choices["delimiter"].currentText() == "detected: semicolons"
    choose(page.choices["date_order"], "month-first")
    choose(page.choices["decimal"], "comma")
    settle(window)
    choose(page.column, "town")
    type_into(page.own_missing, "?")
    settle(window)
    model = page.cells.view.model()
    assert [model.index(1, place).data() for place in range(5)] == ["4", "2", "2020-03-04", "980", ""]
    click(page.accept)
    data = window.document.analysis.data
    assert (data.date_order, data.decimal, data.columns["town"].missing_values) == ("month-first", ",", ("?",))
    assert window.setup.isVisible()
    assert window.document.project.table.columns["dose"].values[0] == 1250


def test_a_sheet_is_chosen_and_cancelling_keeps_the_open_file(window, tmp_path):
    set_up(window, write_cohort(tmp_path / "first.csv"))
    before = window.document.project
    page = opened(window, FILES / "cohort.xlsx")
    assert not page.accept.isEnabled()
    choose(page.choices["sheet"], "Visits")
    settle(window)
    assert list(page.table.columns) == ["id", "week"]
    click(page.cancel)
    assert window.setup.isVisible()
    assert window.document.project is before


def test_import_settings_keep_the_set_up_and_can_be_undone(window, tmp_path):
    first = set_up(window, write_cohort(tmp_path / "a.csv")).request.results.study
    window.tabs.setCurrentWidget(window.data)
    click(window.data.import_settings)
    type_into(window.importing.missing, "high dose")
    settle(window)
    click(window.importing.accept)
    settle(window)
    assert "missing" in window.computation.problem.problem
    window.document.history.undo()
    settle(window)
    assert_same_risks(window.computation.results.study.risks, first.risks)


def test_codes_are_shown_with_their_labels(window):
    opened(window, FILES / "cohort.dta")
    choose(window.setup.treatment.column, "arm")
    shown = [label.text() for label in window.setup.treatment.grid.findChildren(type(window.banner.label))]
    assert {"0 = placebo", "1 = Drug A"} <= set(shown)


def by_suggestion(outcome):
    click(outcome.column_suggestion.button)


def dates_by_hand(outcome):
    choose(outcome.recording.layout, "entry and exit dates")
    for key, name in (("origin", "entered"), ("time", "left"), ("status", "status")):
        choose(outcome.recording.columns[key], name)


def events_by_hand(outcome):
    choose(outcome.recording.layout, "a time for each kind of event")
    for name in ("relapse", "death"):
        choose(outcome.recording.events.new, name)
        choose(outcome.recording.events.rows[name].time, f"{name}_time")


def wide_by_hand(outcome):
    choose(outcome.recording.layout, "columns for each interval")
    for key, stem in (("event", "Y"), ("competing", "D"), ("censored", "C")):
        choose(outcome.recording.stems[key], stem)


@pytest.mark.parametrize(
    ("name", "choose_columns"),
    [
        ("ISO dates", by_suggestion),
        ("Excel serials", dates_by_hand),
        ("each event", by_suggestion),
        ("each event", events_by_hand),
        ("counting process", by_suggestion),
        ("person-time from 0", by_suggestion),
        ("wide carried forward", by_suggestion),
        ("wide with blanks", wide_by_hand),
    ],
)
def test_each_layout_is_reached_without_an_expression(window, tmp_path, name, choose_columns):
    RECORDED[name]()[0].to_csv(tmp_path / "a.csv", index=False)
    opened(window, tmp_path / "a.csv")
    outcome = window.setup.outcome
    type_into(window.setup.uncertainty.replicates, "0")
    choose_columns(outcome)
    if outcome.role_suggestion.isVisible():
        click(outcome.role_suggestion.button)
    if outcome.recording.unit.isVisible():
        choose(outcome.recording.unit, "weeks")
    click(window.setup.treatment.suggestion.button)
    type_into(window.setup.follow_up.horizon, "10")
    tick_covariate(window, "age")
    expected = study_of(
        {name: PEOPLE[name].to_numpy() for name in PEOPLE},
        models={"covariates": ["age"], "form": "adaptive"},
        estimate={"estimators": ["gformula", "ipw"]},
    )
    assert_same_risks(settle(window).request.results.study.risks, expected.risks)


def test_the_exported_table_reads_back_to_the_results_on_screen(window, tmp_path, monkeypatch):
    study = set_up(window, write_cohort(tmp_path / "a.csv")).request.results.study
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "long"), ""))
    window.tabs.setCurrentWidget(window.person_time)
    click(window.person_time.to_horizon)
    window.person_time.exports["person-time"].trigger()
    settle(window)
    assert f"Wrote {window.person_time.cells.view.model().rowCount():,} rows" in window.banner.label.text()
    analysis = read_analysis(tmp_path / "long.csv.toml")
    assert_same_risks(estimate_study(read_cohort_file(analysis), analysis).risks, study.risks)
