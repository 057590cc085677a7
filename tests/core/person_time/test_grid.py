import numpy as np
import pytest

from core.person_time.grid_choice import interval_at
from tests.helpers import notices_named, random_columns, study_of


def heavily_censored(scale=1.0):
    random = np.random.default_rng(1)
    times = random.exponential([[3], [8]], (2, 1000)) * scale
    return {"t": times.min(axis=0), "status": times.argmin(axis=0), "arm": np.arange(1000) % 2}


def test_whole_times_keep_their_own_unit():
    grid = study_of(random_columns(1), follow_up={}).grid
    assert (grid.width, grid.horizon) == (1, 12)


@pytest.mark.parametrize("scale", [0.01, 1, 365])
def test_the_default_grid_is_round_and_fine(scale):
    study = study_of(heavily_censored(scale), follow_up={}, models={})
    assert 80 <= study.grid.intervals <= 400
    assert study.grid.horizon == float(f"{study.grid.horizon:.2g}")
    assert study.person_time.at_risk()[:, -1].min() >= 25
    assert not notices_named(study, "coarse_grid")


def test_the_default_grid_holds_the_times_to_print():
    grid = study_of(heavily_censored(365), follow_up={"horizon": 1826.25}, models={}, estimate={"times": [365.25]}).grid
    assert 365.25 in grid.times


def test_times_to_print_that_are_on_the_default_grid_leave_it_alone():
    plain, timed = (study_of(heavily_censored(), follow_up={}, models={}, estimate={"times": t}) for t in ([], [1, 2]))
    assert plain.grid == timed.grid


def test_a_coarse_grid_is_flagged():
    assert notices_named(study_of(heavily_censored(), follow_up={"horizon": 4, "width": 1}, models={}), "coarse_grid")


@pytest.mark.parametrize("times", [[365.25], [365.25, 1826.25], [91.3125, 730.5]])
def test_years_counted_in_days_get_a_grid(times):
    grid = study_of(heavily_censored(365), follow_up={}, models={}, estimate={"times": times}).grid
    assert grid.horizon == times[-1]
    assert grid.times[interval_at(grid, times[0])] == times[0]


def test_censoring_just_short_of_the_horizon_is_named_as_the_cause():
    columns = random_columns(1, 2000)
    columns["t"] = np.where((columns["t"] == 12) & (columns["status"] == 0), 11.99, columns["t"] - 0.5)
    study = study_of(columns, follow_up={"horizon": 12, "width": 1})
    assert "just short of the horizon, at 11.99" in notices_named(study, "short_of_horizon")[0]
