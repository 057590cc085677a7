"""Therapy that is started at a low CD4 count, and works by raising it. Running this file writes its data beside it.

Comparing the treated with the untreated is confounded, and adjusting for the count removes the effect itself.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

VISITS, MONTHS_BETWEEN = 10, 6
Rule = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the count and the last treatment
RULES: dict[str, Rule] = {
    "never": lambda cd4, treated: np.zeros_like(treated),
    "always": lambda cd4, treated: np.ones_like(treated),
    "start below 350": lambda cd4, treated: treated | (cd4 < 350),
}


def _chance(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-log_odds))


def visits(people: int, random: np.random.Generator, rule: Rule | None) -> Iterator[tuple[np.ndarray, ...]]:
    """Each with the hazards of AIDS, of death and of being lost before the next."""
    age = random.normal(40, 10, people).clip(18, 75).round()
    cd4, treated = random.normal(480, 110, people).clip(100).round(), np.zeros(people, bool)
    for visit in range(VISITS):
        if visit:
            cd4 = (60 + 0.8 * cd4 + 55 * treated - 0.5 * (age - 40) + random.normal(0, 45, people)).clip(10).round()
        low = (400 - cd4) / 100
        treated = rule(cd4, treated) if rule else treated | (random.random(people) < _chance(-1.3 + 0.7 * low))
        aids, death = _chance(-3.4 + 0.9 * low + 0.01 * (age - 40)), _chance(-4.8 + 0.2 * low + 0.05 * (age - 40))
        yield age, cd4, treated, aids, death, _chance(-3.6 - 0.3 * low)


def simulate(people: int, seed: int) -> str:
    random, followed, rows = np.random.default_rng(seed), np.ones(people, bool), []
    for visit, (age, cd4, treated, *hazards) in enumerate(visits(people, random, None)):
        aids, death, lost = (random.random(people) < hazard for hazard in hazards)
        status, start = np.where(death, "death", np.where(aids, "AIDS", "none")), MONTHS_BETWEEN * visit
        rows += [
            (i + 1, start, start + MONTHS_BETWEEN, int(age[i]), int(cd4[i]), int(treated[i]), status[i])
            for i in np.flatnonzero(followed)
        ]
        followed &= ~(aids | death | lost)
    return "id,start,stop,age,cd4,therapy,status\n" + "".join(",".join(map(str, row)) + "\n" for row in sorted(rows))


def true_risk(strategy: str, people: int = 1_000_000) -> float:
    """Of AIDS by the last visit's end, from so many histories that its error is under 0.001."""
    free, risk = np.ones(people), 0.0
    for *_, aids, death, _lost in visits(people, np.random.default_rng(0), RULES.get(strategy)):
        risk += float((free * (1 - death) * aids).mean())
        free *= (1 - death) * (1 - aids)
    return risk


if __name__ == "__main__":
    Path(__file__).with_name("feedback.csv").write_text(simulate(3000, seed=1))
    print({name: round(true_risk(name), 3) for name in (*RULES, "natural")})
