import io
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from core.cohort.histories import Status
from core.common.messages import InputError
from core.estimators.catalogue import ESTIMATORS
from core.figures.figure_files import render
from core.figures.figure_specs import all_views, comparison_figure, question_figure
from core.inference.measures import Measure
from core.inference.uncertainty import simultaneous_band
from core.results.live import analyse
from core.results.notices import main_notices
from core.spec.estimands import Comparison, Estimand
from core.spec.figure_settings import OwnSettings
from tests.helpers import MODELS, analysis_of, random_columns, table_of

LONG = {str(arm): f"Pembrolizumab {50 * arm} mg every three weeks, $with$ <chemotherapy>" for arm in range(4)}


@pytest.fixture(scope="module")
def results():
    sections = {"follow_up": {"horizon": 10, "width": 1}, "estimate": {"estimators": ["gformula", "ipw"]}}
    analysis = analysis_of(**sections, models=MODELS, bootstrap={"replicates": 200})
    return analyse(table_of(**random_columns(1, 600, arms=4)), analysis)


def spec(results, name="total", **settings):
    own = {key: settings.pop(key) for key in list(settings) if key in OwnSettings.model_fields}
    settings = {"each": {name: own}} | settings
    results = replace(results, analysis=results.analysis.changed("figure", **settings))
    return question_figure(results, all_views(results)[name], name)


def test_files_have_the_chosen_size_and_real_text(results):
    made = spec(results, width=127, height=203.2, dpi=200, title="Relapse & $death$")
    (page,) = PdfReader(io.BytesIO(render(made, "pdf").content)).pages
    assert (page.mediabox.width, page.mediabox.height) == pytest.approx((5 * 72, 8 * 72))
    assert "Relapse & $death$" in page.extract_text()
    assert {font.get_object()["/Subtype"] for font in page["/Resources"]["/Font"].values()} == {"/Type0"}
    svg = ElementTree.fromstring(render(made, "svg").content)
    assert (svg.get("width"), svg.get("height")) == ("360pt", "576pt")
    assert "Relapse & $death$" in [text.text for text in svg.iter() if text.tag.endswith("text")]
    for kind in ("png", "tiff"):
        with Image.open(io.BytesIO(render(made, kind).content)) as image:
            assert (image.format.lower(), image.size, image.mode) == (kind, (1000, 1600), "RGB")
            assert image.info["dpi"] == pytest.approx((200, 200), abs=0.1)


def test_greyscale_has_no_colour(results):
    figure = spec(results, greyscale=True, colours={"1": "#ff0000"}).draw().figure
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=50)
    pixels = np.asarray(Image.open(buffer))[..., :3]
    assert np.ptp(pixels, axis=2).max() <= 1


@pytest.mark.parametrize("width", [85, 175])
@pytest.mark.parametrize("name", ["total", "separable_3"])
@pytest.mark.parametrize("arm_names", [{}, LONG])
def test_no_text_is_cut_or_overlaps(results, width, name, arm_names):
    label = "Cumulative incidence of the primary outcome, in per cent"
    drawing = spec(results, name, width=width, arm_names=arm_names, risk_label=label, time_label=label).draw()
    drawing.figure.draw_without_rendering()
    ticks = [tick for _, axes in drawing.panels for tick in [*axes.get_xticklabels(), *axes.get_yticklabels()]]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1.5)) for text in [*drawing.figure.texts, *ticks]]
    page = drawing.figure.bbox
    assert [
        text for text, box in boxes if "…" in text or not (page.contains(*box.min) and page.contains(*box.max))
    ] == []
    assert [(a, b) for (a, first), (b, second) in combinations(boxes, 2) if first.overlaps(second)] == []


def test_settings_reach_the_axes_and_the_counts_stand_under_their_ticks(results):
    settings = {"time_range": [2, 8], "time_step": 2, "risk_range": [0, 0.8], "risk_step": 0.2, "scale": "proportion"}
    drawing = spec(results, "direct", **settings, at_risk="alone", colours={"0": "#123456"}, legend="upper left").draw()
    (_, axes), texts = drawing.panels[0], drawing.figure.texts
    assert (axes.get_xticks().tolist(), axes.get_yticks().tolist()) == ([2, 4, 6, 8], [0, 0.2, 0.4, 0.6, 0.8])
    assert axes.lines[0].get_ydata().tolist() == results.risks["gformula", "direct", (0,)][0].tolist()
    counts = [text for text in texts if text.get_color() == "#123456" and text.get_text().isdecimal()]
    assert [int(text.get_text()) for text in counts] == results.findings.at_risk[0, [2, 4, 6, 8]].tolist()
    under_ticks = [axes.transData.transform((time, 0))[0] / drawing.figure.bbox.width for time in (2, 4, 6, 8)]
    assert [text.get_position()[0] for text in counts] == pytest.approx(under_ticks)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"time_step": 2.5}, "do not end intervals"),
        ({"time_step": 20}, "do not fit"),
        ({"time_range": [20, 30]}, "within follow-up"),
        ({"risk_range": [0, 20]}, "cut off"),
        ({"legend": "lower left"}, "covers a curve"),
        ({"arm_names": {"7": "x"}}, "'7', which is no arm"),
        ({"each": {"totl": {}}}, "no figure"),
        ({"height": 50}, "needs a height of"),
        ({"risk_step": 1e-9}, "too many"),
    ],
)
def test_a_setting_that_cannot_be_followed_is_reported(results, settings, message):
    (notice,) = spec(results, **settings).draw().notices
    assert message in notice.text


def test_one_figures_axis_settings_leave_the_others_alone(results):
    drawing = spec(results, "composite", each={"total": {"risk_label": "Relapse", "risk_range": [0, 45]}}).draw()
    assert "Relapse" not in [text.get_text() for text in drawing.figure.texts]
    assert drawing.panels[0][1].get_ylim()[1] > 45


def test_a_simultaneous_band_for_independent_times_has_sidaks_width():
    replicates = np.random.default_rng(1).normal(size=(40_000, 10)) * np.arange(1, 11)
    _, upper = simultaneous_band(Measure.TIME_LOST_DIFFERENCE, np.zeros(10), replicates, 0.95)
    assert upper / np.arange(1, 11) == pytest.approx(2.7996, rel=0.02)  # the normal quantile for 0.95 ** (1 / 10)


@pytest.mark.parametrize("measure", [Measure.RISK_DIFFERENCE, Measure.RISK_RATIO])
def test_a_simultaneous_band_holds_whole_replicates(results, measure):
    band = results.banded(ESTIMATORS["gformula"], Comparison(Estimand.TOTAL, (1,), (0,)), measure)
    has_band = results.findings.exits_so_far[:2, :, Status.EVENT].min(axis=0) >= 10
    one, other = (results.uncertainty.draws["gformula", "total", (arm,)][:, has_band] for arm in (1, 0))
    curves = one - other if measure is Measure.RISK_DIFFERENCE else one / other
    assert ((curves >= band.lower[has_band]) & (curves <= band.upper[has_band])).all(axis=1).sum() == 190
    panel = spec(results, bands="simultaneous", panels=["difference" if "diff" in measure else "ratio"]).content.panels[
        0
    ][0]
    np.testing.assert_array_equal(panel.curves[0].series[0].upper, band.upper)


def test_limits_before_an_arms_tenth_event_are_marked_and_have_no_simultaneous_band():
    analysis = analysis_of(follow_up={"horizon": 10}, bootstrap={"replicates": 50})
    analysis = analysis.changed("estimate", estimators=["ipw"], times=[1, 10])
    results = analyse(table_of(**random_columns(1, 150)), analysis)
    band = results.banded(ESTIMATORS["ipw"], Comparison(Estimand.TOTAL, (1,)), Measure.RISK)
    is_early = results.findings.exits_so_far[1, 1:, Status.EVENT] < 10
    assert 0 < is_early.sum() < 10
    assert np.isnan(band.lower[1:]).tolist() == band.sparse[1:].tolist() == is_early.tolist()
    logits = [np.log(part[-1] / (1 - part[-1])) for part in (band.lower, band.estimate, band.upper)]
    assert logits[1] - logits[0] == pytest.approx(logits[2] - logits[1])
    chosen = replace(results, analysis=analysis.changed("figure", bands="simultaneous"))
    assert "sparse_limits" in {notice.name for notice in main_notices(chosen)}


def test_analyses_are_compared_each_on_its_own_grid(results):
    table = results.study.cohort.table
    shorter = analyse(
        table, results.analysis.changed("follow_up", horizon=6, width=2).changed("bootstrap", replicates=0)
    )
    in_days = replace(results, analysis=results.analysis.changed("follow_up", unit="days"))
    made = comparison_figure({"Main": results, "Short": shorter, "Days": in_days}, results)
    curves = {curve.label: curve for curve in made.content.panels[0][0].curves}
    short = curves["Short: arm = 1 vs arm = 0"]
    assert (len(curves), short.times.tolist()) == (6, [0, 2, 4, 6])
    risks = [shorter.risks["gformula", "total", (arm,)][0] for arm in (1, 0)]
    assert short.series[0].estimate.tolist() == (risks[0] - risks[1]).tolist()
    assert "Not shown" in made.content.caption
    with pytest.raises(InputError, match="same unit of time"):
        comparison_figure({"Main": results, "Days": in_days}, results)


@pytest.mark.parametrize("dpi", [110, 150])
def test_a_full_line_of_the_caption_stays_on_the_page_at_any_resolution(results, dpi):
    titled = replace(results, analysis=results.analysis.model_copy(update={"title": "in a limited trial, " * 12}))
    pixels = np.array(Image.open(io.BytesIO(render(spec(titled, dpi=dpi), "png").content)).convert("L"))
    assert (pixels[-dpi // 2 :, -dpi // 25 :] > 200).all()
