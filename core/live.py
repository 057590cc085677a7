"""An analysis that keeps changing, with nothing computed twice."""

import time
from collections.abc import Iterator
from dataclasses import replace

from core.analysis import Analysis
from core.bootstrap import bootstrap, count_replicates, join_batches
from core.grid_choice import choose_grid
from core.progress import Progress
from core.results import Results
from core.study import Risks, Study, prepare_study
from core.table import Table

_SECONDS_BETWEEN_UPDATES = 1.2


class LiveAnalysis:
    """Remembers the last study and its finished replicates. Use it from one thread."""

    def __init__(self) -> None:
        self._last: tuple[Table, Analysis, Study] | None = None
        self._batches: list[Risks] = []

    def estimates(self, table: Table, analysis: Analysis, progress: Progress) -> Results:
        """The point estimates, with the replicates so far if they still apply."""
        study = self._reusable_study(table, analysis)
        if study is None or self._last is None or _draws(self._last[1]) != _draws(analysis):
            study = study or prepare_study(table, analysis, progress)
            self._batches = []
        self._last = table, analysis, study
        return Results(analysis, study, join_batches(self._batches))

    def with_limits(self, results: Results, progress: Progress) -> Iterator[Results]:
        """Yields the last estimates again and again, with more replicates each time."""
        replicates, seed = _draws(results.analysis)
        shown = time.monotonic()
        done = sum(map(count_replicates, self._batches))
        for batch in bootstrap(results.study, replicates, seed, None, progress, done):
            self._batches.append(batch)
            done += count_replicates(batch)
            if done < replicates and time.monotonic() - shown > _SECONDS_BETWEEN_UPDATES:
                yield replace(results, replicates=join_batches(self._batches))
                shown = time.monotonic()
        yield replace(results, replicates=join_batches(self._batches))

    def _reusable_study(self, table: Table, analysis: Analysis) -> Study | None:
        if self._last is None:
            return None
        last_table, last_analysis, study = self._last
        if table is not last_table or _fitted_part(analysis) != _fitted_part(last_analysis):
            return None
        grid, _ = choose_grid(study.cohort, analysis.follow_up, analysis.estimate.times)
        return study if grid == study.grid else None


def _draws(analysis: Analysis) -> tuple[int, int]:
    return analysis.bootstrap.replicates, analysis.bootstrap.seed


def _fitted_part(analysis: Analysis) -> str:
    """As text, since the order of derived columns counts."""
    return analysis.model_dump_json(
        exclude={
            "title": True,
            "bootstrap": True,
            "outcome": {"event_name", "competing_name"},
            "follow_up": set() if analysis.outcome.origin else {"unit"},
            "estimate": {"times"},
        }
    )
