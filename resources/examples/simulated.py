"""The simulated trial and its true curves. Running this file writes both beside it."""

from itertools import product
from pathlib import Path

import numpy as np

MONTHS = 60
SHARE_ADVANCED, SHARE_FRAIL = 0.4, 0.3
ARMS = ("placebo", "drug")


def hazards(month: int, drug: int, advanced: int, frail: int) -> tuple[float, ...]:
    """Of censoring, death and progression, in a month counted from 0."""
    log_odds = (
        -6.0 + 0.3 * drug + 0.6 * frail,
        -5.6 + 1.0 * drug + 0.3 * advanced + 1.2 * frail,
        -5.0 + 0.008 * month - 0.35 * drug + 0.9 * advanced + 0.5 * frail,
    )
    return tuple(1 / (1 + np.exp(-value)) for value in log_odds)


def simulate(people: int, seed: int) -> str:
    random, lines = np.random.default_rng(seed), ["id,arm,advanced,frail,months,status"]
    for person in range(people):
        drug, advanced, frail = person % 2, int(random.random() < SHARE_ADVANCED), int(random.random() < SHARE_FRAIL)
        ending = f"{MONTHS},censored"
        for month in range(MONTHS):
            happens = random.random(3) < hazards(month, drug, advanced, frail)
            if happens.any():
                ending = (f"{month},censored", f"{month + 1},death", f"{month + 1},progression")[happens.argmax()]
                break
        lines.append(f"{person + 1},{ARMS[drug]},{advanced},{frail},{ending}")
    return "\n".join(lines) + "\n"


def true_risks(on_progression: int, on_death: int | None) -> np.ndarray:
    """Risks of progression and of death by each month, with each component of the drug set; None eliminates death."""
    steps = np.zeros((2, MONTHS))
    for advanced, frail in product((0, 1), repeat=2):
        remaining = (1 - SHARE_ADVANCED, SHARE_ADVANCED)[advanced] * (1 - SHARE_FRAIL, SHARE_FRAIL)[frail]
        for month in range(MONTHS):
            death = 0 if on_death is None else hazards(month, on_death, advanced, frail)[1]
            progression = hazards(month, on_progression, advanced, frail)[2]
            steps[:, month] += remaining * (1 - death) * progression, remaining * death
            remaining *= (1 - death) * (1 - progression)
    return steps.cumsum(axis=1)


def truth() -> str:
    curves = {("separable", f"{ARMS[a]} / {ARMS[b]}"): true_risks(a, b)[0] for a, b in product((0, 1), repeat=2)}
    for arm, name in enumerate(ARMS):
        progression, death = true_risks(arm, arm)
        curves["total", name], curves["total_competing", name] = progression, death
        curves["composite", name], curves["direct", name] = progression + death, true_risks(arm, None)[0]
    rows = (
        f"{','.join(key)},{month + 1},{risk[month]:.8f}\n" for key, risk in curves.items() for month in range(MONTHS)
    )
    return "estimand,strategy,time,risk\n" + "".join(rows)


if __name__ == "__main__":
    Path(__file__).with_name("simulated.csv").write_text(simulate(8000, seed=1))
    Path(__file__).with_name("simulated_truth.csv").write_text(truth())
