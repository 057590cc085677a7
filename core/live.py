"""An analysis that keeps changing, with nothing computed twice."""

import time
from collections.abc import Iterator
from dataclasses import replace

from core.analysis import Analysis
from core.bootstrap import bootstrap, count_replicates, join_batches
from core.grid_choice import choose_grid
from core.progress import Progress
from core.results import Results
from core.study import Risks, prepare_study
from core.table import Table

_SECONDS_BETWEEN_UPDATES = 1.2


class LiveAnalysis:
    """Remembers the last study and its finished replicates. Use it from one thread."""

    def __init__(self) -> None:
        self._last: tuple[Table, Results] | None = None
        self._batches: list[Risks] = []

    def estimates(self, table: Table, analysis: Analysis, progress: Progress) -> Results:
        """The point estimates, with the replicates so far if they still apply."""
        results = self._reusable(table, analysis)
        if results is None or _draws(results.analysis) != _draws(analysis):
            results = results or Results.of(analysis, prepare_study(table, analysis, progress), progress=progress)
            self._batches = []
        self._last = table, replace(results, analysis=analysis)
        return replace(results, analysis=analysis, replicates=join_batches(self._batches))

    def with_limits(self, results: Results, progress: Progress) -> Iterator[Results]:
        """Yields the last estimates again and again, with more replicates each time."""
        assert results.study, "stored results are complete"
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

    def _reusable(self, table: Table, analysis: Analysis) -> Results | None:
        last_table, results = self._last or (None, None)
        if table is not last_table or not (results and results.study):
            return None
        if analysis.computed_part() != results.analysis.computed_part():
            return None
        grid, _ = choose_grid(results.study.cohort, analysis.follow_up, analysis.estimate.times)
        return results if grid == results.study.grid else None


def _draws(analysis: Analysis) -> tuple[int, int]:
    return analysis.bootstrap.replicates, analysis.bootstrap.seed
