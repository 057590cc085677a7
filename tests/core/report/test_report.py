import io
import re
from html.parser import HTMLParser

import docx
import numpy as np
import pytest

from core.common.table import Source
from core.figures.figure_files import render
from core.report.blocks import Heading
from core.report.cohort import cohort_section
from core.report.contents import build_report
from core.report.methods import methods_paragraph
from core.report.references import Citations
from core.report.web_page import as_html
from core.report.word import as_docx
from core.results.live import analyse
from core.results.notices import main_notices
from tests.helpers import MODELS, analysis_of, random_columns, table_of

MARKUP = '<script src="x">{{7*7}}&amp;'


def results_of(columns, **sections):
    usual = {"follow_up": {"horizon": 10, "width": 1}, "models": MODELS, "bootstrap": {"replicates": 20, "seed": 42}}
    return analyse(table_of(**columns), analysis_of(**usual | sections))


@pytest.fixture(scope="module")
def made():
    columns = random_columns(1)
    columns["arm"], columns["age"][:3] = np.array(["placebo", MARKUP])[columns["arm"]], np.nan
    sections = {
        "data": {"missing": "drop"},
        "treatment": {"reference": "placebo"},
        "outcome": {"event_name": f"{MARKUP}\x01"},
    }
    results = results_of(columns, **sections, estimate={"question": "direct"})
    analyses = {"Main": results, MARKUP: results_of(columns, **sections, models={}), "Open": None}
    return results, build_report("Main", analyses, Source(name=MARKUP), lambda _, spec: render(spec, "png", 30))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_sections_come_in_order_with_the_users_question_first(made):
    headings = [block for block in made[1].blocks if isinstance(block, Heading)]
    assert [each.text for each in headings if each.level == 2] == [
        *("The question", "The cohort", "The target trial", "Methods", "Results"),
        *("Hazard ratios", "Counterfactual hazards", "Crude description", "Diagnostics", "Sensitivity analyses"),
        *("Warnings and notes", "Assumptions", "References"),
    ]
    assert headings[headings.index(Heading("Results")) + 1].text == "Controlled direct effect"


def test_the_page_stands_alone_and_both_formats_say_everything_as_text(made):
    results, report = made
    page, document = Page(as_html(report)), docx.Document(io.BytesIO(as_docx(report)))
    assert "script" not in page.tags
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 17
    assert len(document.inline_shapes) == 17
    in_word = "\n".join(text.text or "" for text in document.element.iter() if text.tag.endswith("}t"))
    risk = results.risks["gformula", "direct", (1,)][0, -1]
    for text in (page.text, in_word):
        assert f"{MARKUP} (n = {results.findings.arm_sizes[1]})" in text
        assert f"{100 * risk:.1f}% if everyone is given {MARKUP}" in text
        assert "This analysis has no results" in text
        assert all(
            words in text for words in ("Controlled direct effect in each analysis", f"{MARKUP} vs placebo, by g-")
        )
        assert [notice.text for notice in main_notices(results) if notice.text not in text] == []


def test_the_methods_say_what_was_run(made):
    full = methods_paragraph(made[0], Citations())
    for words in (
        *MODELS.values(),
        "left out 3 people",
        "10 intervals of 1",
        "20 bootstrap replicates (seed 42)",
        "Stensrud",
        "Efron",
        "Fine and Gray 1999",
        "For the direct effect it was also divided",
    ):
        assert words in full
    columns = random_columns(1)
    columns["status"] = np.minimum(columns["status"], 1)
    bare = methods_paragraph(
        results_of(columns, estimate={"estimators": "gformula"}, bootstrap={"replicates": 0}), Citations()
    )
    assert not re.search("weighting|weight for|separable|competing|bootstrap|Stensrud|Gray", bare)
    assert "No confidence limits" in bare


def test_failed_replicates_are_counted():
    columns = random_columns(1, 60)
    columns["arm"] = (np.arange(60) == np.argmax(columns["t"])).astype(int)
    results = results_of(columns, models={}, estimate={"estimators": "ipw"})
    failed = int(np.isnan(results.uncertainty.draws["ipw", "total", (1,)][:, -1]).sum())
    assert 0 < failed <= int(re.search(r"up to (\d+) of the replicates", methods_paragraph(results, Citations()))[1])


def test_two_outcomes_of_one_name_keep_their_own_rows():
    columns = random_columns(1)
    named = results_of(columns, outcome={"event_name": "death", "competing_name": "death"})
    rows, usual = (cohort_section(each, Source())[-1].rows for each in (named, results_of(columns)))
    assert [row[1:] for row in rows] == [row[1:] for row in usual]


def test_everyone_has_an_ending_under_delayed_entry():
    columns = random_columns(1)
    columns["t"], columns["entry"] = columns["t"].astype(float), np.zeros(len(columns["t"]))
    columns["entry"][:7], columns["t"][:7] = 2.2, 2.6  # gone before an interval starts
    columns["entry"][7:12], columns["t"][7:12] = 11, 12  # after the horizon
    columns["entry"][12:20], columns["t"][12:20] = 2.2, 6
    results = results_of(columns, outcome={"start": "entry"}, estimate={"estimators": ["gformula"]})
    rows = cohort_section(results, Source())[-1].rows
    assert np.array([row[1:] for row in rows], int).sum(axis=0).tolist() == np.bincount(columns["arm"]).tolist()
    assert rows[-1] == ("Never counted as at risk", *map(str, np.bincount(columns["arm"][:12])))
