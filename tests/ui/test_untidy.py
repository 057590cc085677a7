import numpy as np
import pandas as pd

from core.cohort.histories import Status
from core.cohort.roles import BLANK, REST
from tests.helpers import random_columns
from tests.ui.driving import ENDINGS, choose, click, set_up, settle, tick_covariate, type_into

COLUMNS = random_columns(1, 300)
BASELINE = pd.DataFrame({"id": range(300), "months": COLUMNS["t"], "arm": COLUMNS["arm"], "age": COLUMNS["age"]})


def test_a_code_for_unknown_is_counted_as_missing_by_a_button_in_every_analysis(window, tmp_path):
    frame = BASELINE.assign(outcome=np.array(ENDINGS)[COLUMNS["status"]])
    frame.loc[:6, "age"] = 999
    frame.to_csv(tmp_path / "a.csv", index=False)
    set_up(window, tmp_path / "a.csv")
    (tmp_path / "a.csv").unlink()  # as for a project whose source is elsewhere
    tick_covariate(window, "age")
    window.document.change("duplicate", window.document.project.duplicated())
    settle(window)
    click(window.risks.notices.remedies["Count 999 in age as missing"])
    assert settle(window) is None
    assert window.computation.overview.facts["age"].missing == 7
    click(window.setup.missing_values.messages["data.missing"].choices["Leave those people out"])
    assert settle(window).request.results.findings.people == 293
    assert [each.analysis.data.columns["age"].missing_values for each in window.document.project.entries] == [
        (999,)
    ] * 2


def test_deaths_are_joined_and_their_causes_take_roles_by_prefix(window, tmp_path, name_files):
    BASELINE.to_csv(tmp_path / "baseline.csv", index=False)
    causes = [f"{'?IC'[status]}{20 + n % 50}" for n, status in enumerate(COLUMNS["status"])]
    pd.DataFrame({"person": range(300), "cause": causes})[COLUMNS["status"] > 0].to_csv(tmp_path / "d.csv", index=False)
    window.files.open(tmp_path / "baseline.csv")
    settle(window)
    name_files(tmp_path / "d.csv")
    window.join_file()
    settle(window)
    page = window.importing
    assert "Say which column" in page.message.label.text()
    choose(page.joins.cards[0].choices["key"], "id")
    settle(window)
    choose(page.joins.cards[0].choices["other_key"], "person")
    settle(window)
    assert "0 rows of d.csv matched no one" in page.message.label.text()
    click(page.accept)
    settle(window)

    outcome = window.setup.outcome
    choose(outcome.recording.columns["time"], "months")
    choose(outcome.recording.columns["status"], "cause")
    type_into(outcome.codes.fields[Status.EVENT], "I")
    assert "No role: " in outcome.codes.summary.text()
    choose(outcome.codes.choices[REST], "count as competing")
    choose(outcome.codes.choices[BLANK], "count as censored")
    click(window.setup.treatment.suggestion.button)
    type_into(window.setup.uncertainty.replicates, "0")
    assert settle(window)
    assert window.computation.discretized.cohort.status.tolist() == [(0, 2, 1)[each] for each in COLUMNS["status"]]
    assert f"Event: {(COLUMNS['status'] == 1).sum()} rows" in outcome.codes.summary.text()


def test_a_cdisc_table_is_set_up_by_one_button(window, tmp_path):
    one = pd.DataFrame(
        {"USUBJID": range(300), "TRTP": COLUMNS["arm"], "AVAL": COLUMNS["t"], "CNSR": 1 * (COLUMNS["status"] != 1)}
    )
    pd.concat([one.assign(PARAMCD=code) for code in ("OS", "PFS")]).to_csv(tmp_path / "adtte.csv", index=False)
    window.files.open(tmp_path / "adtte.csv")
    settle(window)
    click(window.setup.outcome.column_suggestion.button)
    settle(window)
    click(window.setup.treatment.suggestion.button)
    type_into(window.setup.uncertainty.replicates, "0")
    assert settle(window).request.results.findings.people == 300
    assert window.document.analysis.outcome.event == (0,)
