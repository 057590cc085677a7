"""The three ways to sum a hazard model's derivatives, against the long table."""

import numpy as np
import pytest

from core.estimators.study import estimate_study
from core.models.regression.hazard_table import CountTable
from tests.helpers import analysis_of, drawn, table_of


@pytest.mark.parametrize("way", ["table", "series", "cells"])
def test_against_every_row(way):
    random, people, intervals = np.random.default_rng(1), 300 if way == "cells" else 3000, 20
    x, arm = random.normal(size=people).round(0 if way == "table" else 3), np.arange(people) % 2
    time = np.ceil(random.exponential(100 / np.exp(x)))
    columns = {"t": time.clip(max=intervals), "status": 1 * (time <= intervals), "arm": arm, "x": x}
    analysis = analysis_of(models={"event": "arm * time + x + arm:x"}, estimate={"estimators": ["gformula"]})
    model = estimate_study(table_of(**columns), analysis).models["event"]
    weights, design = random.poisson(1, (2, people)).astype(float), model.design
    coefficients = model.solver.coefficients + random.normal(0, 0.1, (2, len(design.reach)))
    likelihood = model._likelihood(drawn(weights), lambda: None)
    got = likelihood(coefficients, np.arange(2))
    if way == "table":
        assert isinstance(likelihood._arms[0], CountTable)
    else:
        assert (0 < likelihood._arms[0]._split.by_cell.mean() < 0.5) == (way == "series")

    person, interval = np.nonzero(np.arange(intervals) < columns["t"][:, None])
    rows = np.hstack([design.time[arm[person], :, interval], design.person[arm[person], :, person]])
    outcome, hazard = time[person] == interval + 1, 1 / (1 + np.exp(-coefficients @ rows.T))
    weights = weights[:, person]
    deviance = -2 * (weights * np.log(np.where(outcome, hazard, 1 - hazard))).sum(axis=1)
    np.testing.assert_allclose(got.deviance, deviance, rtol=1e-12)
    np.testing.assert_allclose(got.score, weights * (outcome - hazard) @ rows, atol=1e-9)
    np.testing.assert_allclose(got.information, (weights * hazard * (1 - hazard))[:, None] * rows.T @ rows, atol=1e-8)
