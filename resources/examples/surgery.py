"""An operation that does nothing, for which people wait some months. Running this file writes its data beside it.

Those who die first are never operated on, so the operated seem to live longer.
"""

from pathlib import Path

import numpy as np

HORIZON, _DAYS_A_MONTH = 24, 365.25 / 12


def _people(count: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    """With their monthly rates of dying of the cancer and of anything else."""
    age, advanced = random.normal(68, 9, count).clip(40, 92).round(), random.random(count) < 0.4
    return age, advanced, 0.025 * np.exp(0.7 * advanced + 0.01 * (age - 68)), 0.006 * np.exp(0.07 * (age - 68))


def simulate(people: int, seed: int) -> str:
    random = np.random.default_rng(seed)
    age, advanced, cancer, other = _people(people, random)
    rates = np.array([np.full(people, 0.004), cancer, other, 0.09 * np.exp(-0.5 * advanced - 0.02 * (age - 68))])
    lost, *deaths, wait = np.ceil(random.exponential(_DAYS_A_MONTH / rates)).astype(int)
    ends = np.array([lost.clip(max=1000), *deaths])
    status, days = np.array(["alive", "cancer", "other cause"])[ends.argmin(axis=0)], ends.min(axis=0)
    diagnosed = np.datetime64("2015-01-01") + random.integers(0, 1826, people)
    operated = np.where(wait < days, (diagnosed + wait).astype(str), "")
    stage, surgery = np.where(advanced, "advanced", "early"), np.where(wait < days, "operated", "not operated")
    columns = range(1, people + 1), age.astype(int), stage, diagnosed, surgery, operated, diagnosed + days, status
    rows = (",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return "id,age,stage,diagnosed,surgery,operated_on,last_seen,status\n" + "".join(rows)


def true_risk(people: int = 1_000_000) -> float:
    """Of dying of the cancer by the horizon, with or without the operation."""
    _, _, cancer, other = _people(people, np.random.default_rng(0))
    return float(np.mean(cancer / (cancer + other) * -np.expm1(-HORIZON * (cancer + other))))


if __name__ == "__main__":
    Path(__file__).with_name("surgery.csv").write_text(simulate(3000, seed=1))
    print(round(true_risk(), 3))
