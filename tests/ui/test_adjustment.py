from core.report.diagnostics import parts_for
from core.spec.study_kinds import FIXED_TIME
from tests.ui.driving import choose, click, open_example, set_up, settle, type_into, write_cohort


def test_a_warnings_remedy_is_one_click_and_can_be_undone(window):
    open_example(window, "rotterdam")
    analysis = window.document.analysis.changed("bootstrap", replicates=0).changed("data", keep="")
    window.document.revise("set-up", analysis.changed("models", covariates=["age", "nodes"]))
    settle(window)
    click(window.risks.notices.remedies["Effect in the treated"])
    assert "among the 339 people who had hormonal therapy" in settle(window).sentence
    window.document.history.undo()
    settle(window)
    click(window.risks.notices.remedies["Keep nodes > 0"])
    assert settle(window).request.results.findings.people == 1546


def test_from_a_time_to_a_fixed_outcome_with_subgroups_and_diagnostics(window, tmp_path):
    set_up(window, write_cohort(tmp_path / "cohort.csv", ("placebo", "drug")))
    outcome, population = window.setup.outcome, window.setup.population
    choose(outcome.recording.layout, "a value at a fixed time")
    choose(outcome.recording.columns["value"], "outcome")
    assert settle(window) is None
    click(outcome.levels.buttons["died"][0])
    assert "Odds ratio" in settle(window).table.headers
    assert not window.setup.follow_up.isVisible()

    choose(outcome.recording.columns["value"], "age")  # which some lack
    click(outcome.recording.unobserved)
    choose(population.population, "overlap weights")
    choose(population.subgroups, "group")
    type_into(population.truncate, "99, 1")
    assert "the smaller first" in population.messages["estimate.truncate"].label.text()
    assert "estimated mean of age" in settle(window).sentence
    window.tabs.setCurrentWidget(window.subgroups)
    settle(window)
    assert "Difference of differences" in window.subgroups.page.toPlainText()
    window.tabs.setCurrentWidget(window.diagnostics)
    pages = []
    for title in parts_for(FIXED_TIME):
        click(window.diagnostics.pages.buttons[title])
        settle(window)
        pages.append(window.diagnostics.page.toPlainText())
    assert len(set(pages)) == 7
    assert "age\n6\n1.5" in pages[-1]
    assert window.computation.is_finished
