"""Grace periods and sequences of trials, against the expanded table that the program never builds."""

from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from benchmarks.validation.trials import TargetTrial
from core.common import InputError
from core.estimators.study import estimate_study
from core.results.live import analyse
from core.results.notices import main_notices
from core.spec.common_rules import CommonRules
from core.spec.estimands import Estimand
from tests.helpers import assert_same_risks, drawn, rows_of, table_of, values_from_r

DESIGN = TargetTrial(600, horizon=4, trials=3)
TABLE = DESIGN.simulate(np.random.default_rng(1))
ROWS = pd.DataFrame({name: column.values for name, column in TABLE.columns.items()}).sort_values(["id", "start"])
RULES = CommonRules("treated", 0, 1)
STRATEGIES = dict([RULES.never(), RULES.start_within(2), RULES.treat_for(2), *RULES.intention_to_treat().items()])
# From the trial's interval and the last treatment; None leaves the treatment as it is.
BY_HAND = [
    lambda k, last: 0,
    lambda k, last: None if k < 2 and not last else 1,
    lambda k, last: 1 if k < 2 else None,
    lambda k, last: None if k else 0,
    lambda k, last: None if k else 1,
    lambda k, last: None,
]
SATURATED = {"treatment": "ill * lag(treated)", "competing": "ill", "censoring": "ill", "event": "ill + treated + time"}


def analysis_with(strategies=STRATEGIES, **tables):
    analysis = DESIGN.analysis.model_copy(update={"strategies": strategies}).changed("models", **SATURATED)
    for name, settings in ({"bootstrap": {"replicates": 0}} | tables).items():
        analysis = analysis.changed(name, **settings)
    return analysis


@cache
def with_chances(end):
    """The rows up to a time, with the shares in each cell of the saturated models."""
    rows = ROWS.assign(last=ROWS.groupby("id").treated.shift(fill_value=0))
    rows["seen_again"] = rows.stop < rows.groupby("id").stop.transform("max")
    rows = rows[rows.start < end].assign(ever=lambda own: own.groupby("id")["last"].cumsum())
    chance = rows.groupby(["ill", "last"]).treated.transform("mean")
    rows["own"] = np.where(rows.treated, chance, 1 - chance)
    rows["spared"] = 1 - (rows.status == 2).groupby(rows.ill).transform("mean")
    rows["stays"] = rows.ill.map(rows[(rows.status == 0) & (rows.stop < end)].groupby("ill").seen_again.mean())
    return {person: list(history) for person, history in groupby(rows.itertuples(), lambda row: row.id)}


def expanded(rule, starts, horizon=4):
    """A row for each person, trial and interval, with its weights."""
    found = []
    for person, history in with_chances(min(max(starts) + horizon, 6)).items():
        for first in (first for first in starts if first < len(history) and not history[first].ever):
            weight = spared = 1.0
            for k, row in enumerate(history[first : first + horizon]):
                if (asked := rule(k, row.last)) not in (None, row.treated):
                    break
                weight, spared = weight / (1 if asked is None else row.own), spared * row.spared
                found.append((person, first, k, row.status, weight, weight / spared))
                weight /= row.stays
    return pd.DataFrame(found, columns=["id", "trial", "k", "status", "w", "v"])


@pytest.mark.parametrize("starts", [[0], [0, 1, 2], [1, 2, 4]])
def test_weighting_is_that_of_the_expanded_table(starts):
    """The trial at 4 is cut short by the end of follow-up."""
    risks = estimate_study(TABLE, analysis_with(trials={"starts": starts}, estimate={"estimators": ["ipw"]})).risks
    for place, rule in enumerate(BY_HAND):
        rows = expanded(rule, starts)
        event, competing = (
            (rows.w * (rows.status == code)).groupby(rows.k).sum() / rows.groupby("k").w.sum() for code in (1, 2)
        )
        free = np.append(1, (1 - event - competing).cumprod()[:-1])
        spared = rows[rows.status != 2]
        direct = 1 - (1 - (spared.v * spared.status).groupby(spared.k).sum() / spared.groupby("k").v.sum()).cumprod()
        expected = {"total": (free * event).cumsum(), "total_competing": (free * competing).cumsum(), "direct": direct}
        for estimand, curve in expected.items():
            np.testing.assert_allclose(risks["ipw", estimand, (place,)][0, 1:], curve, atol=1e-8)


def test_the_hazard_ratio_and_its_limits_are_rs_on_the_expanded_table():
    """Each person's rows of all trials are one cluster. make_trials.R says how."""
    results = analyse(
        TABLE, analysis_with(dict([RULES.never(), RULES.start_within(2)]), estimate={"estimators": ["ipw"]})
    )
    (ratio,) = (own for own in results.hazard_ratios.averages if (own.cause, own.arm, own.stop) == ("event", 1, 4))
    assert ratio.value == pytest.approx(values_from_r("trials.csv")["start within 2"], rel=1e-6)


@pytest.mark.parametrize(
    ("design", "estimators"),
    [
        (TargetTrial(40_000, horizon=5), ["gformula", "ipw", "sequential"]),
        (TargetTrial(30_000, 3, trials=3), ["gformula", "ipw"]),
    ],
)
def test_a_large_cohort_finds_the_exact_truth(design, estimators):
    analysis = design.analysis.changed("estimate", estimators=estimators).changed("simulation", people=1)
    study = estimate_study(design.simulate(np.random.default_rng(0)), analysis)
    for (_, *key), risks in study.risks.items():
        assert risks[0] == pytest.approx(design.true_risks(*key, study.grid.times), abs=0.012), key


def test_the_g_formula_lets_earlier_trials_stand_for_one_that_is_cut_short():
    """Without covariates or time in the hazards, every trial has the same risks."""
    models = {"event": "treated", "competing": "treated"}
    whole, cut = (
        estimate_study(TABLE, analysis_with(RULES.per_protocol(), trials={"starts": starts}, models=models)).risks
        for starts in ([0, 2], [0, 2, 4, 5])
    )
    for key in (("gformula", estimand, (arm,)) for estimand in ("total", "direct") for arm in (0, 1)):
        np.testing.assert_allclose(cut[key], whole[key], atol=1e-9)


def test_one_trial_of_everyone_is_no_sequence_and_a_rule_that_asks_nothing_is_the_natural_course():
    strategies = STRATEGIES | {"as it is": "where(ill == 1, natural, natural)"}
    plain, one = (
        estimate_study(TABLE, analysis_with(strategies, trials={"starts": own, "eligible": ""})) for own in ([], [0])
    )
    assert_same_risks(one.risks, plain.risks, 0)
    for name in ("gformula", "ipw"):
        np.testing.assert_allclose(*(plain.risks[name, Estimand.TOTAL, (arm,)] for arm in (5, 6)), atol=1e-12)


def test_a_replicate_keeps_a_persons_trials_together():
    analysis, counts = analysis_with(estimate={"estimators": ["ipw"], "truncate": [2, 98]}), np.arange(600) % 3
    copies = pd.concat(
        ROWS[ROWS.id % 3 > copy].assign(id=lambda own, copy=copy: own.id + 600 * copy) for copy in (0, 1)
    )
    repeated = estimate_study(table_of(**{name: own.to_numpy() for name, own in copies.items()}), analysis)
    assert_same_risks(estimate_study(TABLE, analysis).estimate(drawn(counts)), repeated.risks, 1e-7)


@cache
def sequence():
    return analyse(TABLE, analysis_with(estimate={"subgroups": "old"}))


def test_the_flow_counts_the_eligible_and_the_starters_and_an_event_counts_once():
    results, new = sequence(), ROWS[ROWS.groupby("id").treated.cumsum() == ROWS.treated]
    expected = [[(ROWS.start == k).sum(), (new.start == k).sum(), new.treated[new.start == k].sum()] for k in range(3)]
    assert [
        [int(row[name]) for name in ("at_risk", "eligible", "starters")] for row in rows_of(results, "trials")
    ] == expected
    assert {"step": "trial at time 2, eligible", "people": str(expected[2][1])} in rows_of(results, "flow")
    events = (natural := expanded(BY_HAND[-1], [0, 1, 2]))[natural.status == 1]
    assert results.findings.people == 600
    assert results.findings.exits_so_far[-1, -1, 2] == len(events)
    assert results.findings.people_gone[-1, -1, 2] == events.id.nunique() < len(events)
    assert sum(own.numbers_left[-1][-1][2] for own in results.findings.subgroups) == events.id.nunique()


def test_balance_is_of_those_who_still_follow_at_the_end_of_the_grace_period():
    diagnostics, never, grace = (
        sequence().findings.diagnostics,
        *(expanded(rule, [0, 1, 2]).query("k == 2") for rule in BY_HAND[:2]),
    )
    ill = ROWS.set_index(["id", "start"]).ill
    values = [ill[list(zip(own.id, own.trial, strict=True))].to_numpy() for own in (never, grace)]
    gap = np.average(values[1], weights=grace.w) - np.average(values[0], weights=never.w)
    (row,) = (own for own in diagnostics.balance if own.name == "ill")
    assert diagnostics.balanced_in == 2
    assert row.after[0] == pytest.approx(gap / np.sqrt((values[0].var() + values[1].var()) / 2), abs=1e-7)
    assert abs(row.before[0]) > 0.15 > abs(row.after[0])


def test_it_warns_of_short_trials_prevalent_users_and_a_column_that_hides_a_word():
    table = replace(TABLE, columns={**TABLE.columns, "trial_time": TABLE.columns["old"]})
    analysis = analysis_with(trials={"starts": [0, 4], "eligible": ""}, estimate={"estimators": ["ipw"]})
    assert {"short_trials", "prevalent_users", "shadowed_word"} <= {
        own.name for own in main_notices(analyse(table, analysis))
    }
    assert not {"short_trials", "prevalent_users", "shadowed_word"} & {own.name for own in main_notices(sequence())}


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        (analysis_with({"flip": "1 - natural"}), "cannot depend on it"),
        (analysis_with({"lagged": "where(lag(natural) == 1, 1, natural)"}), "cannot depend on it"),
        (analysis_with(models={"event": "treated + trial_time"}), "only for strategies"),
        (analysis_with(trials={"eligible": "treated == 0"}), "not known yet"),
        (analysis_with(trials={"eligible": "old > 5"}), "No one is eligible"),
        (analysis_with(trials={"eligible": "old + 2"}), "not true or false"),
        (analysis_with(trials={"starts": [0, 1.5]}), "no multiple of the width"),
        (analysis_with(trials={"starts": [1, 1]}), "Two trials start at 1"),
        (analysis_with(trials={"starts": [0, 6]}), "Start the last trial before"),
        (analysis_with(trials={"starts": [3]}), "before any trial reaches its horizon"),
        (analysis_with(trials={"starts": []}), "times at which the trials start"),
        (analysis_with({}), "Name the strategies"),
        (analysis_with(follow_up={"horizon": None}), "how long each trial lasts"),
        (analysis_with(estimate={"estimators": ["sequential"]}), "not for a sequence of trials"),
        (analysis_with(bootstrap={"method": "influence"}), "Resample"),
    ],
)
def test_what_cannot_be_emulated_is_refused_with_the_reason(analysis, words):
    with pytest.raises(InputError, match=words):
        estimate_study(TABLE, analysis)
