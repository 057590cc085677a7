"""A trial in which hidden frailty makes the hazard ratio cross 1. Running this file writes its data beside it."""

from pathlib import Path

import numpy as np

YEARS = 10
HARM = 2.0  # each person's hazard of the event is multiplied by this, at all times
SHARE_FRAIL = 0.35
EVENT_HAZARDS = np.array([0.008, 0.5])  # per year under placebo, for the robust and for the frail
DEATH_HAZARD, LOSS_HAZARD = 0.015, 0.01


def simulate(people: int, seed: int) -> str:
    random = np.random.default_rng(seed)
    treated, frail = np.arange(people) % 2, (random.random(people) < SHARE_FRAIL).astype(int)
    hazards = np.broadcast_arrays(EVENT_HAZARDS[frail] * HARM**treated, DEATH_HAZARD, LOSS_HAZARD)
    times = np.vstack([random.exponential(1 / np.array(hazards)), np.full(people, YEARS)])
    endings = np.array(["thrombosis", "death", "censored", "censored"])[times.argmin(axis=0)]
    rows = zip(np.array(["placebo", "drug"])[treated], frail, times.min(axis=0), endings, strict=True)
    lines = (f"{id_},{arm},{own},{time:.2f},{ending}\n" for id_, (arm, own, time, ending) in enumerate(rows, start=1))
    return "id,arm,frail,years,status\n" + "".join(lines)


def true_hazard_ratio(years: float) -> float:
    """Among those still event-free, of whom the drug has left fewer frail."""

    def hazard(factor: float) -> float:
        left = np.array([1 - SHARE_FRAIL, SHARE_FRAIL]) * np.exp(-factor * EVENT_HAZARDS * years)
        return float(factor * left @ EVENT_HAZARDS / left.sum())

    return hazard(HARM) / hazard(1)


if __name__ == "__main__":
    Path(__file__).with_name("frailty.csv").write_text(simulate(6000, seed=1))
