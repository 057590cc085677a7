import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from app.main import main
from core.spec.estimands import Estimand
from tests.ui.driving import choose, click, set_up, settle, tick_covariate, type_into, write_cohort

ANALYSIS = """
[data]
file = "cohort.csv"
keep = "id != 7"
missing = "drop"
[derive]
old = "age > 65"
[outcome]
time = "months"
status = "outcome"
event = ["relapse"]
competing = ["died"]
censored = ["alive"]
[treatment]
column = "rx"
reference = "placebo"
active = ["high dose"]
randomized = true
[follow_up]
horizon = 10
[models]
covariates = ["old", "group", "C(stage)"]
form = "adaptive"
[bootstrap]
limits = "jeffreys"
replicates = 20
"""


@pytest.fixture
def cohort(tmp_path):
    return write_cohort(tmp_path / "cohort.csv")


@pytest.mark.usefixtures("undrawn")
def test_from_a_raw_file_to_the_numbers_of_the_command(window, cohort, tmp_path, monkeypatch):
    setup = window.setup
    set_up(window, cohort)
    click(setup.treatment.grid.buttons["drug"][0])
    click(setup.treatment.randomized)
    type_into(setup.follow_up.horizon, "10")
    click(setup.rows.toggle)
    type_into(setup.rows.keep, "id != 7")
    click(setup.rows.new)
    type_into(setup.rows.rows[0].expression, "age > 65")
    type_into(setup.rows.rows[0].name, "old")
    settle(window)
    for name in ("old", "group", "stage"):
        tick_covariate(window, name)
    click(setup.covariates.as_categories)
    assert settle(window) is None
    assert " in 'old' (first in row" in setup.missing_values.messages["data.missing"].label.text()
    click(setup.missing_values.messages["data.missing"].choices["Leave those people out"])
    assert settle(window).request.results.replicate_count == 20

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "window"))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "saved"), ""))
    QTest.keySequence(window, "Ctrl+S")
    window.exports.analysis()
    settle(window)
    QTest.keySequence(window, "Ctrl+Shift+E")
    settle(window)
    (tmp_path / "typed.toml").write_text(ANALYSIS)
    for name in ("typed.toml", "saved.toml", "saved.riskfork"):
        assert main(["run", str(tmp_path / name), "--out", str(tmp_path / "out")]) == 0
        assert (tmp_path / "out" / "estimates.csv").read_bytes() == (tmp_path / "window" / "estimates.csv").read_bytes()


def test_suggestions_wait_to_be_confirmed_and_gaps_are_named_in_place(window, cohort):
    window.files.open(cohort)
    assert settle(window) is None
    outcome = window.setup.outcome
    assert "‘months’" in outcome.column_suggestion.label.text()
    assert window.document.analysis.outcome.time == window.document.analysis.treatment.column == ""
    assert outcome.messages["outcome.time"].isVisible()
    choose(outcome.recording.columns["time"], "months")
    choose(outcome.recording.columns["status"], "outcome")
    assert not outcome.messages["outcome.time"].isVisible()
    assert set(outcome.roles.buttons) == {"alive", "died", "relapse"}
    assert not any(option.isChecked() for options in outcome.roles.buttons.values() for option in options)
    click(outcome.roles.buttons["died"][0])
    assert outcome.messages["outcome"].label.text() == "Give a role to ‘alive’ and ‘relapse’."


def test_every_change_can_be_undone_and_redone(window, cohort):
    set_up(window, cohort)
    setup, states = window.setup, [window.document.project]
    for change in (
        lambda: click(setup.outcome.roles.buttons["died"][0]),
        lambda: click(setup.treatment.grid.buttons["drug"][1]),
        lambda: type_into(setup.follow_up.horizon, "8"),
        lambda: tick_covariate(window, "group"),
        lambda: click(setup.question.options[Estimand.DIRECT].radio),
        lambda: choose(setup.uncertainty.level, "90%"),
    ):
        change()
        states.append(window.document.project)
        assert states[-1] != states[-2]
    setup.follow_up.horizon.setFocus()
    for state in states[-2::-1]:
        QTest.keySequence(setup.follow_up.horizon, "Ctrl+Z")
        assert window.document.project == state
    assert setup.follow_up.horizon.text() == ""
    assert setup.treatment.grid.buttons["placebo"][1].isChecked()
    assert setup.covariates.items["group"].checkState(0) is Qt.CheckState.Unchecked
    for state in states[1:]:
        QTest.keySequence(window, "Ctrl+Shift+Z")
        assert window.document.project == state


def test_a_formulas_error_shows_as_one_types(window, cohort):
    set_up(window, cohort)
    advanced = window.setup.advanced
    click(advanced.toggle)
    field, message = advanced.formulas["event"], advanced.messages["models.event"]
    type_into(field, "rx + agee", enter=False)
    assert "Did you mean 'age'" in message.label.text()
    assert window.document.analysis.models.event == ""
    type_into(field, "rx + group")
    assert not message.isVisible()
    assert settle(window).request.results.study.models["event"].request.formula.text == "rx + group"


@pytest.mark.parametrize("text", ["soon", "-3", "nan"])
def test_a_bad_number_is_refused_in_place(window, cohort, text):
    before = set_up(window, cohort).request.results
    type_into(window.setup.follow_up.horizon, text)
    assert "former value was kept" in window.setup.follow_up.messages["follow_up"].label.text()
    assert window.setup.follow_up.horizon.text() == ""
    assert settle(window).request.results is before


def test_covariates_are_searchable_and_show_type_and_gaps(window, cohort):
    set_up(window, cohort)
    section = window.setup.covariates
    rows = {name: (item.text(1), item.text(2)) for name, item in section.items.items()}
    assert rows == {
        "id": ("number", ""),
        "age": ("number", "6"),
        "group": ("3 categories", ""),
        "stage": ("number", ""),
    }
    QTest.keyClicks(section.search, "AGE")
    assert [name for name, item in section.items.items() if not item.isHidden()] == ["age", "stage"]


def test_the_question_is_put_in_the_users_words(window, tmp_path):
    set_up(window, write_cohort(tmp_path / "two.csv", ("placebo", "drug")))
    option = window.setup.question.options[Estimand.DIRECT]
    choose(window.risks.bar.question, "Controlled direct effect")
    assert option.radio.isChecked()
    assert (
        "risk of ‘relapse’ change if everyone were given drug instead of placebo, and ‘died’" in option.sentence.text()
    )
    assert option.diagram.isVisible()
    assert "no real intervention" in option.caution.label.text()
    assert "elimination" in [notice.name for notice in settle(window).notices]


def test_a_name_does_not_pass_to_another_event(window, cohort):
    set_up(window, cohort)
    window.document.edit("name", "outcome", event_name="return of the tumour")
    click(window.setup.outcome.roles.buttons["died"][0])
    click(window.setup.outcome.roles.buttons["relapse"][1])
    assert "risk of ‘died’" in settle(window).sentence


def test_results_are_stale_while_a_number_is_typed_but_not_entered(window, cohort):
    set_up(window, cohort)
    type_into(window.setup.follow_up.horizon, "6", enter=False)
    assert settle(window) is None
    assert window.status.text.text() == ""
    QTest.keyClick(window.setup.follow_up.horizon, Qt.Key.Key_Return)
    assert settle(window).sentence.startswith("By 6 months")


@pytest.mark.usefixtures("undrawn")
def test_an_export_asks_before_it_replaces_results(window, cohort, tmp_path, monkeypatch):
    set_up(window, cohort)
    (tmp_path / "estimates.csv").write_text("earlier")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    QTest.keySequence(window, "Ctrl+Shift+E")
    settle(window)
    assert (tmp_path / "estimates.csv").read_text() == "earlier"
    click(window.banner.button)
    settle(window)
    assert (tmp_path / "estimates.csv").read_text().startswith("estimator,")
