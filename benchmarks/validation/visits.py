"""A clinic's two files: people with the date of their first prescription, and laboratory results at irregular visits.

The default models do not suit it. The gaps between visits are far from memoryless and shorter for the ill, and the
treatment is harmful for its first twenty days.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from core.common import Flags, Floats
from core.spec.analysis import Analysis

_STEP = 5  # days
# Each as a rule, and as who is to start: from the day, the count and who would start anyway.
_STRATEGIES: dict[str, tuple[str, Callable[[int, Floats, Flags], Flags]]] = {
    "never": ("0", lambda day, cd4, natural: natural & False),
    "below 350": ("where(cd4 < 350 or lag(treated) == 1, 1, 0)", lambda day, cd4, natural: cd4 < 350),
    "within 90": (
        "where(trial_time < 90 and lag(treated) == 0, natural, 1)",
        lambda day, cd4, natural: natural | (day >= 90),
    ),
}


@dataclass(frozen=True)
class IrregularVisits:
    people: int
    days: int
    only_at_visits: bool = False  # whether the treatment begins only at one

    def _course(
        self, people: int, random: np.random.Generator, strategy: str = ""
    ) -> Iterator[tuple[int, Flags, Floats, Flags, Floats]]:
        """By day: who has a visit, the count, who starts, and the hazard."""
        cd4, (treated_for, next_visit) = random.normal(450, 100, people).round(), np.zeros((2, people))
        for day in range(0, self.days, _STEP):
            is_seen, is_treated = next_visit <= day, treated_for > 0
            cd4 = np.where(
                is_seen & (day > 0), (60 + 0.8 * cd4 + 60 * is_treated + random.normal(0, 45, people)).round(), cd4
            )
            next_visit, low = (
                np.where(is_seen, day + random.gamma(3, np.where(cd4 < 350, 21, 30)), next_visit),
                (400 - cd4) / 100,
            )
            natural = random.random(people) < (
                is_seen * expit(0.9 * low - 1.3) if self.only_at_visits else 0.012 * np.exp(0.6 * low)
            )
            starts = ~is_treated & (_STRATEGIES[strategy][1](day, cd4, natural) if strategy else natural)
            treated_for += _STEP * (is_treated | starts)
            yield (
                day,
                is_seen,
                cd4,
                starts,
                0.002 * np.exp(0.8 * low + (treated_for > 0) * np.where(treated_for > 20, -0.3, 1.5)),
            )

    def written(self, folder: Path, random: np.random.Generator) -> Analysis:
        ids, entry = np.arange(self.people), np.datetime64("2018-01-01") + random.integers(700, size=self.people)
        ends, died, began, results = (
            np.full(self.people, self.days),
            np.zeros(self.people, bool),
            np.full(self.people, ""),
            [],
        )
        for day, is_seen, cd4, starts, hazard in self._course(self.people, random):
            results.append(pd.DataFrame({"id": ids, "date": entry + day, "cd4": cd4})[is_seen & ~died])
            began, dies = (
                np.where(starts & ~died, (entry + day).astype(str), began),
                ~died & (random.random(self.people) < hazard),
            )
            ends, died = np.where(dies, day + random.integers(1, _STEP + 1, self.people), ends), died | dies
        people = {"id": ids, "entry": entry, "exit": entry + ends, "died": 1 * died, "began": began}
        pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
        pd.concat(results).to_csv(folder / "results.csv", index=False)
        roles = {"status": "died", "event": [1], "censored": [0]}
        return Analysis.of(
            {
                "data": {"file": "people.csv", "id": "id", "join": {"file": "results.csv", "date": "date"}},
                "outcome": {"layout": "dates", "origin": "entry", "time": "exit", **roles},
                "treatment": {"start": "began"},
                "follow_up": {"unit": "days", "horizon": self.days, "width": _STEP},
                "time_varying": {"cd4": ""},
                "strategies": {name: rule for name, (rule, _) in _STRATEGIES.items()},
            }
        ).with_paths(lambda name: str(folder / name))

    def true_risk(self, strategy: str) -> float:
        """From 100,000 histories, so with an error under 0.001."""
        hazards = (step[-1] for step in self._course(100_000, np.random.default_rng(0), strategy))
        return float(1 - np.exp(sum(np.log1p(-own.clip(max=0.99)) for own in hazards)).mean())
