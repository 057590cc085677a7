import numpy as np
import pytest

from core.common.progress import uncancelled
from core.estimators import product_limit


@pytest.mark.parametrize(("causes", "spread"), [(2, 0.5), (2, 2), (1, 3)])
def test_the_series_gives_the_product_also_where_steps_pass_one(causes, spread, monkeypatch):
    random, times, people = np.random.default_rng(0), 300, 400
    baselines = (
        random.exponential(size=(causes, times)) * (random.random((causes, times)) < 0.6) / np.arange(times, 0, -1)
    )
    relative, shares = np.exp(random.normal(0, spread, (causes, people))), random.dirichlet(np.ones(people))
    hazards = baselines.T @ relative
    surviving = np.vstack([np.ones(people), np.cumprod((1 - hazards[:-1]).clip(0), axis=0)])
    expected = baselines * ((shares * relative) @ (surviving / hazards.clip(1)).T)
    monkeypatch.setattr(product_limit, "_WORTH_A_SERIES", 0)
    found = product_limit.mean_steps(baselines, relative, shares, uncancelled)
    assert (hazards.max() > 1, np.abs((found - expected).cumsum(axis=1)).max() < 1e-10) == (True, True)
