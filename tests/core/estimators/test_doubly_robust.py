"""Targeting, augmented weighting of separable effects and in one arm, and sequential regression."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.validation.scenarios import SCENARIOS
from core.estimators import targeting
from core.estimators.catalogue import ESTIMATORS
from core.estimators.sample import WeightedSample
from core.estimators.study import estimate_study
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand
from tests.helpers import drawn, random_columns, study_of, table_of

BOTH = {"estimators": ["aipw", "tmle"]}
SCENARIO = replace(SCENARIOS["confounded"], people=40_000, horizon=10, width=1)
TRAITS, SHAPE = "age + severe + frail", "arm * poly(time, 3)"
RIGHT = dict.fromkeys(("event", "competing", "censoring"), f"{SHAPE} + {TRAITS}") | {"treatment": TRAITS}


def terms_of(study, name):
    sample = WeightedSample.whole(study, lambda: None)
    return ESTIMATORS[name].implementations[study.kind].terms(sample, np.arange(len(study.cohort))), sample.target.sum()


@pytest.mark.parametrize("population", ["everyone", "treated"])
def test_the_mean_of_each_persons_term_is_augmented_weighting(population):
    """The two are computed in different ways."""
    study = study_of(random_columns(1, 600), estimate=BOTH | {"population": population})
    terms, people = terms_of(study, "aipw")
    assert (Estimand.SEPARABLE, (1, 0)) in terms
    for key, own in terms.items():
        np.testing.assert_allclose(own.sum(axis=1) / people, study.risks["aipw", *key][0, 1:], atol=1e-12)


@pytest.mark.parametrize(("people", "arms", "width"), [(150, 2, 1), (600, 3, 0.25), (5000, 2, 1)])
def test_tmle_solves_its_equation_at_every_time_and_never_falls(people, arms, width):
    """With a width of 0.25, three intervals in four have no event at all."""
    study = study_of(random_columns(2, people, arms), estimate=BOTH, follow_up={"horizon": 10, "width": width})
    assert "not_targeted" not in [notice.name for notice in study.notices]
    for key, own in terms_of(study, "tmle")[0].items():
        risks = study.risks["tmle", *key][0]
        bound = np.maximum(own.std(axis=1) / (np.sqrt(people) * np.log(people)), 0.01 / people)
        assert (np.abs(own.mean(axis=1) - risks[1:]) <= 1.02 * bound).all()
        assert (np.diff(risks) >= 0).all()
        assert risks[-1] < 1


def test_failing_to_converge_is_a_warning(monkeypatch):
    monkeypatch.setattr(targeting, "MOST_ROUNDS", 0)
    assert "not_targeted" in [notice.name for notice in study_of(random_columns(2), estimate=BOTH).notices]


def test_a_replicate_of_tmle_is_the_analysis_of_its_rows_whatever_else_is_in_its_batch():
    columns, counts = random_columns(3, 400), np.random.default_rng(0).poisson(1, (3, 400))
    batch = study_of(columns, estimate=BOTH).estimate(drawn(counts))
    alone = study_of({name: np.repeat(values, counts[1]) for name, values in columns.items()}, estimate=BOTH)
    for key, risks in alone.risks.items():
        np.testing.assert_allclose(batch[key][1], risks[0], atol=1e-7)


@cache
def cohort():
    return SCENARIO.simulate(np.random.default_rng(5))


@pytest.mark.parametrize(
    ("wrong", "misled"),
    [({"event": SHAPE, "competing": SHAPE}, "gformula"), ({"treatment": "1", "censoring": SHAPE}, "ipw")],
)
def test_they_stay_right_when_either_the_hazards_or_the_weights_are_wrong(wrong, misled):
    """A risk's standard error is about 0.004."""
    analysis = SCENARIO.analysis.changed("models", **RIGHT | wrong).changed(
        "estimate", estimators=[misled, "aipw", "tmle"]
    )
    errors = {misled: [], "aipw": [], "tmle": []}
    for (name, estimand, strategy), risks in estimate_study(cohort(), analysis).risks.items():
        if estimand in (Estimand.TOTAL, Estimand.TOTAL_COMPETING):
            errors[name].append(abs(risks[0, -1] - SCENARIO.true_risks(estimand, strategy, np.array([10.0]))[0]))
    assert max(errors["aipw"] + errors["tmle"]) < 0.012 < 0.018 < max(errors[misled])


@pytest.mark.parametrize("wrong", [{"event": SHAPE}, {"treatment": "1", "censoring": SHAPE}])
def test_direct_and_separable_risks_stay_right_too(wrong):
    study = estimate_study(cohort(), SCENARIO.analysis.changed("models", **RIGHT | wrong).changed("estimate", **BOTH))
    keys = [key for key in study.risks if key[1] in (Estimand.DIRECT, Estimand.SEPARABLE)]
    assert len(keys) == 8
    for name, estimand, strategy in keys:
        truth = SCENARIO.true_risks(estimand, strategy, np.array([10.0]))[0]
        assert study.risks[name, estimand, strategy][0, -1] == pytest.approx(truth, abs=0.013)


@pytest.mark.parametrize("population", ["everyone", "treated", "untreated"])
@pytest.mark.parametrize("wrong", [{"outcome": "arm"}, {"treatment": "1"}])
def test_at_a_fixed_time_and_in_one_arm(population, wrong):
    random = np.random.default_rng(1)
    x = random.normal(size=20_000)
    arm = 1 * (random.logistic(size=20_000) < x)
    content = {"outcome": {"value": "y"}, "treatment": {"column": "arm"}, "estimate": BOTH | {"population": population}}
    analysis = Analysis.of(content | {"models": {"outcome": "arm * x", "treatment": "x"} | wrong})
    risks = estimate_study(table_of(y=x + arm * (1 + x) + random.normal(size=20_000), x=x, arm=arm), analysis).risks
    truth = 1 + x[{"everyone": arm >= 0, "treated": arm == 1, "untreated": arm == 0}[population]].mean()
    for name in ("aipw", "tmle"):
        assert np.subtract(*(risks[name, Estimand.TOTAL, (own,)][0, 1] for own in (1, 0))) == pytest.approx(
            truth, abs=0.09
        )
