"""From a table to results with limits: in one go, or for an analysis that keeps changing."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from core.common import Progress, Table, unwatched
from core.hazard_ratios.periods import stated_cuts
from core.inference.bootstrap import Workers, bootstrap
from core.inference.imputed import PooledStudy
from core.inference.influence import multiplier_draws
from core.inference.local import ThisMachine, available_cores
from core.inference.uncertainty import Uncertainty
from core.person_time.grid_choice import choose_grid
from core.results.estimation import estimate
from core.results.results import Results
from core.spec.analysis import Analysis
from core.spec.estimands import Risks

_SECONDS_BETWEEN_UPDATES = 1.2


def analyse(
    table: Table, analysis: Analysis, workers: Workers | None = None, progress: Progress = unwatched
) -> Results:
    live = LiveAnalysis(workers)
    live.estimates(table, analysis, progress)
    return live.finish(progress)


class LiveAnalysis:
    """Remembers the last study and its finished replicates, also if it is cancelled. Use it from one thread."""

    def __init__(self, workers: Workers | None = None) -> None:
        self._workers = workers
        self._last: tuple[Table, Results] | None = None
        self._batches: list[Risks] = []

    @property
    def so_far(self) -> Results:
        assert self._last, "there are no estimates yet"
        results = self._last[1]
        uncertainty = Uncertainty.of_batches(self._batches).first(results.analysis.draws)
        if results.analysis.uses_influence:
            uncertainty = Uncertainty.from_influence(uncertainty.draws, results.risks)
        return replace(results, uncertainty=uncertainty)

    def estimates(
        self, table: Table, analysis: Analysis, progress: Progress, earlier: Iterable[Results] = ()
    ) -> Results:
        """The point estimates, with the replicates that still apply: its own, or those of `earlier` results."""
        results = self._reusable(table, analysis)
        batches = self._batches if results and results.analysis.bootstrap.seed == analysis.bootstrap.seed else []
        jobs = self._workers.jobs if isinstance(self._workers, ThisMachine) else None
        results = results or estimate(table, analysis, progress, jobs or available_cores())
        results = replace(results, analysis=analysis)
        offers = [Uncertainty.of_batches(batches), *(each.replicates_for(results) for each in earlier)]
        draws = max(offers, key=len).draws
        if isinstance(results.study, PooledStudy):
            draws = draws or results.study.multiplier_draws
        elif analysis.uses_influence and results.study and not draws:
            draws = multiplier_draws(results.study, analysis.bootstrap.seed, lambda: progress(1.0))
        self._last, self._batches = (table, results), [draws]
        return self.so_far

    def with_limits(self, progress: Progress) -> Iterator[Results]:
        """Yields the last estimates again and again, with more replicates each time."""
        shown = time.monotonic()
        for is_last in self._resample(progress):
            if not is_last and time.monotonic() - shown > _SECONDS_BETWEEN_UPDATES:
                yield self.so_far
                shown = time.monotonic()
        yield self.so_far

    def finish(self, progress: Progress, meanwhile: Callable[[Results], None] = lambda _: None) -> Results:
        """`meanwhile` gets the results with their limits, while they may yet lack their hazard ratios."""
        results = self.so_far
        if results.lacks_hazard_ratios:
            stated_cuts(results.analysis.hazard_ratios.periods, results.findings.grid)  # so as to fail early
        for _ in self._resample(progress):
            pass
        meanwhile(results := self.so_far)
        if results.study and results.lacks_hazard_ratios:
            results.add_hazard_ratios(results.compute_hazard_ratios(results.study, lambda _: progress(1.0)))
        return results

    def _resample(self, progress: Progress) -> Iterator[bool]:
        results = self.so_far
        assert results.study, "the estimates were computed here"
        seed, wanted, done = results.analysis.bootstrap.seed, results.analysis.draws, results.replicate_count
        for batch in bootstrap(results.study, wanted, seed, self._workers, progress, done):
            self._batches.append(batch)
            done += len(Uncertainty(batch))
            yield done == wanted

    def _reusable(self, table: Table, analysis: Analysis) -> Results | None:
        last_table, results = self._last or (None, None)
        if table is not last_table or not (results and results.study):
            return None
        if analysis.computed_part() != results.analysis.computed_part():
            return None
        grid, _ = choose_grid(results.study.cohort, analysis.follow_up, analysis.estimate.times)
        return results if grid == results.study.grid else None
