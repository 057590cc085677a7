from core.report.diagnostics import parts_for
from core.spec.study_kinds import STRATEGIES
from resources.examples import feedback
from tests.ui.driving import choose, click, settle, tick_covariate, type_into


def test_from_repeated_measurements_to_strategies_without_an_expression(window, tmp_path):
    (path := tmp_path / "visits.csv").write_text(feedback.simulate(600, seed=2))
    window.files.open(path)
    settle(window)
    setup, document = window.setup, window.document
    assert not setup.strategies.isVisible()
    click(setup.outcome.column_suggestion.button)
    click(setup.outcome.roles.buttons["AIDS"][0])
    click(setup.outcome.role_suggestion.button)
    click(setup.treatment.suggestion.button)
    type_into(setup.uncertainty.replicates, "0")
    tick_covariate(window, "age")
    assert settle(window) is None
    assert "Compare strategies" in window.computation.problem.problem

    click(setup.strategies.wanted)
    choose(setup.changes.new, "cd4")
    choose(setup.strategies.column, "cd4")
    type_into(setup.strategies.value, "350")
    click(setup.strategies.new)
    assert "if everyone follows ‘always’" in settle(window).sentence
    assert document.analysis.strategies["start once cd4 is below 350"] == "where(cd4 < 350 or lag(therapy) == 1, 1, 0)"
    assert "lag(cd4)" in setup.changes.rows["cd4"].text.placeholderText()
    click(setup.strategies.rows[1].up)
    assert settle(window).request.results.findings.arms[:2] == ["always", "never"]

    window.tabs.setCurrentWidget(window.diagnostics)
    settle(window)
    assert window.diagnostics.pages.value == parts_for(STRATEGIES)[0]
    click(window.diagnostics.pages.buttons["Followers"])
    settle(window)
    assert "Still following at time 6" in window.diagnostics.page.toPlainText()

    click(setup.strategies.wanted)
    document.edit("first rows", "data", changing="first")
    click(setup.question.options["separable"].radio)
    settle(window)
    assert window.computation.results is None
    assert "components affects 'cd4'" in setup.changes.messages["components"].label.text()
    choose(setup.changes.rows["cd4"].component, "affected by the component that acts on the event")
    settle(window)
    assert window.computation.results.estimators_of("separable")
