"""Periods, edge cases, and the results that follow from the risk curves."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

from core.common.messages import InputError
from core.estimators.catalogue import ESTIMATORS
from core.examples import EXAMPLES
from core.figures.catalogue import other_figure
from core.hazard_ratios.periods import rate_difference, rate_ratio
from core.hazard_ratios.records import RatioModel
from core.inference.derived import DERIVED, derive
from core.inference.measures import OF_ONE_CURVE, Measure
from core.reading.formats import read_table
from core.report.sections import figures_in, further_sections
from core.report.summary import summarize
from core.results.counterfactual_hazards import Hazard, hazard_series
from core.results.live import analyse
from core.spec.analysis_file import read_analysis
from core.spec.estimands import Comparison, Estimand
from core.tables.hazard_words import NO_LONGER_ALIKE
from resources.examples import frailty
from tests.helpers import analysis_of, random_columns, rows_of, table_of

# Arm 0: an event at 0, events at 2 and 3, a competing event at 2, censored at 2 and 4.
# Arm 1: events at 1 and 2, a competing event at 3, three censored at 4.
TWELVE = {
    "t": [0, 2, 2, 2, 3, 4, 1, 2, 3, 4, 4, 4],
    "status": [1, 1, 2, 0, 1, 0, 1, 1, 2, 0, 0, 0],
    "arm": [0] * 6 + [1] * 6,
}


def results_of(columns, **sections):
    settings = {"bootstrap": {"replicates": 0}, "estimate": {"estimators": ["crude", "ipw"]}}
    return analyse(table_of(**columns), analysis_of(**settings | sections))


def twelve(closed="right", periods=(2,), **sections):
    follow_up = {"horizon": 4, "width": 1, "closed": closed}
    return results_of(TWELVE, follow_up=follow_up, hazard_ratios={"periods": periods}, **sections)


def test_aalen_johansen_and_its_exact_area_by_hand():
    # 1/6 at time 0. At 2, 5/6 are left and 1 in 5 has the event: 1/6 more. At 3, 1/2 are left and 1 in 2 has it.
    series = [twelve().series(ESTIMATORS["crude"], Comparison(Estimand.TOTAL, (0,)), each) for each in OF_ONE_CURVE]
    assert series[0].estimate == pytest.approx([0, 1 / 6, 2 / 6, 7 / 12, 7 / 12])
    assert series[1].estimate[4] == pytest.approx(4 / 6 + 2 / 6 + 1 / 4)
    assert (series[0].lower[1:] < series[0].estimate[1:]).all(), "it has limits without a bootstrap"


def test_completed_units_put_a_boundary_event_in_the_later_period():
    right, left = twelve(), twelve("left")
    assert [period.events["event"] for period in right.hazard_ratios.periods] == [[2, 2], [1, 0], [3, 2]]
    assert [period.events["event"] for period in left.hazard_ratios.periods] == [[1, 1], [2, 1], [3, 2]]
    assert left.risks["crude", Estimand.TOTAL, (0,)][0] == pytest.approx([0, 1 / 6, 1 / 6, 2 / 6, 7 / 12])


def test_rates_by_hand():
    first = twelve().hazard_ratios.periods[0]
    assert first.person_time == [10, 11]
    assert rate_ratio(first, "event", 1, 0.95) == pytest.approx(10 / 11 * np.exp([0, -1.959964, 1.959964]))
    margin = 1.959964 * np.sqrt(2 / 100 + 2 / 121)
    assert rate_difference(first, "event", 1, 0.95) == pytest.approx(2 / 11 - 2 / 10 + np.array([0, -margin, margin]))


def test_a_period_with_no_events_in_an_arm_is_not_estimable():
    results = twelve()
    late = [row for row in rows_of(results, "hazard_ratios") if row["start"] == "2"]
    assert len(late) == 4
    assert {(row["estimate"], row["lower"], row["upper"], row["note"]) for row in late} == {
        ("", "", "", "not estimable")
    }
    line = next(line for line in summarize(results).splitlines() if line.startswith("  2 to 4"))
    assert line.count("not estimable") == 3


def test_an_arm_or_a_level_without_events_leaves_the_other_ratios_as_they_are_without_it():
    columns = random_columns(3, 500, arms=3)
    spared = (columns["arm"] == 2) | (columns["group"] == "c")
    columns["status"] = np.where(spared & (columns["status"] == 1), 0, columns["status"])
    settings = {"models": {"covariates": ["age", "group"]}, "follow_up": {"horizon": 10, "width": 1}}
    whole, rest = (
        results_of({name: values[rows] for name, values in columns.items()}, **settings).hazard_ratios
        for rows in (slice(None), ~spared)
    )
    got = [whole.ratio(RatioModel.ADJUSTED, "event", arm, whole.periods[-1]) for arm in (1, 2)]
    assert got[0] == pytest.approx(rest.ratio(RatioModel.ADJUSTED, "event", 1, rest.periods[-1]), rel=1e-6)
    assert np.isnan(got[1]).all()


def test_a_covariate_that_repeats_the_treatment_leaves_no_adjusted_ratio():
    columns = random_columns(4)
    hazard_ratios = results_of(columns | {"twin": columns["arm"]}, models={"covariates": ["twin"]}).hazard_ratios
    assert np.isnan([ratio.value for ratio in hazard_ratios.ratios if ratio.model is not RatioModel.WEIGHTED]).all()


def test_time_unit_and_row_order_change_no_ratio_and_no_replicate():
    columns = random_columns(5)
    columns["t"] = columns["t"] - np.random.default_rng(1).integers(10, size=300) / 10
    moved = {name: values[::-1] for name, values in columns.items()} | {"t": columns["t"][::-1] * 0.1}
    first, second = (
        results_of(
            own,
            follow_up={"horizon": 10 * unit, "width": 2 * unit},
            hazard_ratios={"periods": [3 * unit]},
            models={"covariates": ["group"]},
            bootstrap={"replicates": 5},
        )
        for own, unit in ((columns, 1), (moved, 0.1))
    )
    np.testing.assert_allclose(
        *([ratio.value for ratio in each.hazard_ratios.ratios] for each in (first, second)), 1e-7
    )
    np.testing.assert_allclose(*(each.uncertainty.draws["crude", Estimand.TOTAL, (1,)] for each in (first, second)))


def test_default_periods_are_round_and_each_has_events():
    hazard_ratios = results_of(random_columns(1, 1500)).hazard_ratios
    assert len(hazard_ratios.cuts) == 4
    assert all(cut.is_integer() for cut in hazard_ratios.cuts)
    assert min(min(period.events["event"]) for period in hazard_ratios.periods) >= 5
    assert twelve(periods=()).hazard_ratios.cuts == [0, 4]


@pytest.mark.parametrize(
    ("periods", "words"),
    [([2, 9], "9 is past the horizon, 4"), ([2, 1], "each later than the last"), ([-1], "greater than or equal to 0")],
)
def test_bad_periods_are_refused(periods, words):
    with pytest.raises(InputError, match=rf"\[hazard_ratios\] periods: .*{words}"):
        twelve(periods=periods)


def test_the_average_at_a_cut_point_is_the_first_periods_ratio():
    hazard_ratios = results_of(
        random_columns(2), models={"covariates": ["age"]}, hazard_ratios={"periods": [4]}
    ).hazard_ratios
    averages = {ratio.stop: ratio.value for ratio in hazard_ratios.averages if ratio.cause == "event"}
    assert len(averages) >= 10
    for period in (hazard_ratios.periods[0], hazard_ratios.periods[-1]):
        assert averages[period.stop] == pytest.approx(hazard_ratios.ratio(RatioModel.ADJUSTED, "event", 1, period))


def test_a_treatment_model_that_only_the_weighted_ratio_needs_cannot_stop_the_analysis():
    models = {"treatment": "log(age - age)"}
    results = results_of(random_columns(2), models=models, estimate={"estimators": ["gformula"]})
    assert RatioModel.WEIGHTED not in results.hazard_ratios.adjusted_for
    assert "There is no weighted Cox model" in summarize(results)


def test_counterfactual_hazards_by_hand():
    # Arm 1, with no censoring before the horizon: 6, 5, 4 and 3 enter the intervals, and one competes in the third.
    results, spans = twelve(models={"competing": "arm"}), [(0, 1), (1, 2), (2, 3), (0, 4), (0, 1.5)]

    def of(hazard):
        return hazard_series(results, ESTIMATORS["ipw"], hazard, Measure.RISK, 1, spans).estimate

    assert of(Hazard.CAUSE_SPECIFIC) == pytest.approx([1 / 6, 1 / 5, 0, 2 / (6 + 5 + 3 + 3), 1.5 / 8.5])
    assert of(Hazard.SUBDISTRIBUTION) == pytest.approx([1 / 6, 1 / 5, 0, 2 / (6 + 5 + 4 + 4), 1.5 / 8.5])
    assert of(Hazard.ELIMINATION)[:3] == pytest.approx([1 / 6, 1 / 5, 0])


def test_without_covariates_the_g_formulas_hazards_are_its_models():
    results = results_of(
        random_columns(6),
        models={"event": "arm", "competing": "arm + time"},
        follow_up={"horizon": 10, "width": 1},
        estimate={"estimators": ["gformula"]},
        bootstrap={"replicates": 30},
    )
    exits = results.findings.exits
    hazards = exits[:, :, 2].sum(axis=1) / (results.findings.at_risk[:, :-1] - exits[:, :, :2].sum(axis=2)).sum(axis=1)
    expected = {"hazard_ratio": hazards[1] / hazards[0], "hazard_difference": hazards[1] - hazards[0]}
    rows = [row for row in rows_of(results, "counterfactual_hazards") if row["hazard"] != "subdistribution"]
    for measure, value in expected.items():
        own = np.array(
            [[row[key] for key in ("lower", "estimate", "upper")] for row in rows if row["measure"] == measure], float
        )
        assert len(own) == 2 * (10 + len(results.hazard_ratios.periods))
        assert own[:, 1] == pytest.approx(value)
        assert (np.diff(own) > 0).all()


@pytest.mark.parametrize("spared", [0, 1])
@pytest.mark.parametrize("event", ["", "arm * I(time >= 6)"])
def test_no_counterfactual_ratio_is_given_for_a_period_without_events_in_an_arm(spared, event):
    columns = random_columns(1)
    columns["status"][(columns["arm"] == spared) & (columns["t"] > 6) & (columns["status"] == 1)] = 0
    results = results_of(
        columns,
        follow_up={"horizon": 10, "width": 1},
        models={"event": event},
        estimate={"estimators": ["crude", "gformula", "ipw"]},
        hazard_ratios={"periods": [6]},
    )
    rows = [row for row in rows_of(results, "counterfactual_hazards") if row["measure"] == "hazard_ratio"]
    assert {row["note"] for row in rows if (row["start"], row["stop"]) == ("6", "10")} == {"not estimable"}
    assert all(1e-3 < float(row["estimate"] or 1) < 1e4 for row in rows)
    assert "from the risks by g-formula" in " ".join(summarize(results).split()), "though crude comes first"


def test_an_arm_that_runs_out_is_told_of_beside_the_ratios():
    columns = random_columns(1)
    is_cut = (columns["arm"] == 1) & (columns["t"] > 5)
    columns["t"][is_cut], columns["status"][is_cut] = 5, 0
    notices = results_of(columns, follow_up={"horizon": 10, "width": 1}).hazard_ratios.notices
    assert any("'1' ends at 5" in notice.text for notice in notices)


@pytest.mark.parametrize("seed", range(6))
def test_survivor_bounds_are_the_extremes_over_all_joint_distributions(seed):
    """A linear program over the nine pairs of endings, scaled so that the survivors sum to 1."""
    margins = np.random.default_rng(seed).dirichlet([2, 1, 3], size=2)  # by arm: event, competing, neither
    pairs = np.array(list(product(range(3), repeat=2)))
    survives = (pairs != 1).all(axis=1)
    effect = survives * ((pairs[:, 0] == 0) * 1.0 - (pairs[:, 1] == 0))
    rows = [(pairs[:, arm] == ending) - margins[arm, ending] for arm in (0, 1) for ending in range(3)]
    safer = margins[:, 1].argmin()
    defies = (pairs[:, safer] == 1) & (pairs[:, 1 - safer] != 1)
    for estimand, (is_monotone, sign) in zip(DERIVED["survivor"], product((0, 1), (1, -1)), strict=True):
        best = linprog(sign * effect, A_eq=[*rows, defies * is_monotone, survives], b_eq=[0] * 7 + [1])
        given, reference = derive(estimand, margins[:, :1], margins[:, 1:2])
        assert given - reference == pytest.approx(sign * best.fun, abs=1e-9)


def test_the_further_estimands_come_only_on_request_and_with_their_caveats():
    results = twelve()
    asked = replace(results, analysis=results.analysis.changed("estimate", also=["conditional", "survivor"]))
    assert {row["estimand"] for row in rows_of(asked, "effects")} - {
        row["estimand"] for row in rows_of(results, "effects")
    } == {estimand for estimands in DERIVED.values() for estimand in estimands}
    risk = asked.series(ESTIMATORS["crude"], Comparison(Estimand.CONDITIONAL, (0,)), Measure.RISK)
    assert risk.estimate[4] == pytest.approx(7 / 12 / (1 - 1 / 6))
    text = " ".join(summarize(asked).split())
    assert "not a causal contrast" in text
    assert "Monotonicity, which cannot be checked" in text


@pytest.mark.parametrize("arms", [2, 3])
def test_every_figure_draws_and_those_with_hazard_ratios_carry_the_caution(arms):
    columns = TWELVE if arms == 2 else random_columns(1, 200, arms)
    estimate = {"estimators": ["ipw"], "also": ["conditional", "survivor"]}
    results = results_of(columns, estimate=estimate, figure={"kaplan_meier": True, "width": 85 if arms > 2 else 175})
    cautioned = []
    for name in figures_in(further_sections(results).values()):
        figure = other_figure(results, name).draw().figure
        cautioned += [name] * (NO_LONGER_ALIKE in " ".join(text.get_text() for text in figure.texts))
    assert cautioned == ["hazard_ratios", "forest", "average_hazard_ratio", "counterfactual_hazards"]


def test_hidden_frailty_takes_the_ratio_across_1_and_adjusting_for_it_gives_2():
    analysis = read_analysis(EXAMPLES["frailty"].path).changed("bootstrap", replicates=0)
    data = EXAMPLES["frailty"].path.with_suffix(".csv")
    assert data.read_text() == frailty.simulate(6000, seed=1)
    hidden, known = (
        [hazard_ratios.ratio(RatioModel.ADJUSTED, "event", 1, period) for period in hazard_ratios.periods[:-1]]
        for covariates in ([], ["frail"])
        for hazard_ratios in [
            analyse(read_table(data), analysis.changed("models", covariates=covariates)).hazard_ratios
        ]
    )
    assert hidden[0].lower > 1 > hidden[2].upper
    for value, (start, stop) in zip(hidden, pairwise(analysis.hazard_ratios.periods), strict=True):
        assert value.lower < frailty.true_hazard_ratio((start + stop) / 2) < value.upper
    assert all(value.lower < frailty.HARM < value.upper for value in known)
