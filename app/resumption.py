"""Taking up the replicates of an earlier run, and keeping those of one that is cut short."""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from app.terminal import progress_bar
from core.common import InputError
from core.inference.bootstrap import Workers
from core.project.loading import load_project
from core.project.model import OUTPUT_PROJECT, Project, Saved
from core.project.saving import save_project
from core.results.bias import bias_problems
from core.results.live import LiveAnalysis
from core.results.results import Results

UNFINISHED = "unfinished.riskfork"
SECONDS_BETWEEN_SAVES = 10.0
_WORK_PER_SAVE = 30  # times as long


class Resumption:
    def __init__(
        self, project: Project, stored: Sequence[Results | None], folder: Path | None, workers: Workers
    ) -> None:
        self._project, self._folder, self._workers = project, folder, workers
        self._results: list[Results | None] = [None] * len(project.entries)
        self._finished = [*filter(None, stored), *self._stored_in(OUTPUT_PROJECT)]
        self._unfinished, self._has_saved = self._stored_in(UNFINISHED), False

    def analyse(self, place: int, meanwhile: Callable[[Results], None]) -> tuple[Results, int]:
        """With the number of replicates taken up. A run that asks for no more than a finished one repeats it."""
        analysis, live = self._project.entries[place].analysis, LiveAnalysis(self._workers)
        shorter = [each for each in self._finished if each.replicate_count < analysis.draws]
        with progress_bar("Estimating") as progress:
            estimates = live.estimates(self._project.table, analysis, progress, shorter + self._unfinished)
            for problem in bias_problems(estimates):
                raise problem
            reused, due = estimates.replicate_count, time.monotonic() + SECONDS_BETWEEN_SAVES

            def save_now_and_then(share: float) -> None:
                """A run that is killed gets no chance to."""
                nonlocal due
                progress(share)
                if (start := time.monotonic()) > due:
                    self._keep(place, live.so_far, reused)
                    due = start + max(SECONDS_BETWEEN_SAVES, _WORK_PER_SAVE * (time.monotonic() - start))

            try:
                self._results[place] = results = live.finish(save_now_and_then, meanwhile)
            except (KeyboardInterrupt, InputError):
                if self._folder and self._keep(place, live.so_far, reused):
                    text = f"The finished replicates are in {self._folder / UNFINISHED}. Repeat the command to go on."
                    print(f"riskfork: {text}", file=sys.stderr)
                raise
        if self._has_saved:
            self._keep(place, results, reused)
        return results, 0 if analysis.uses_influence else reused

    def forget(self) -> None:
        """Once all is written. The unfinished run of another cohort stays."""
        if self._folder and (self._unfinished or self._has_saved):
            (self._folder / UNFINISHED).unlink(missing_ok=True)

    def _stored_in(self, name: str) -> list[Results]:
        with suppress(InputError):
            if self._folder and (self._folder / name).is_file():
                saved = load_project(self._folder / name, with_data=False)
                if saved.project.table.source.checksums == self._project.table.source.checksums:
                    return list(filter(None, saved.results))
        return []

    def _keep(self, place: int, results: Results, reused: int) -> bool:
        """Whether there were new replicates, and they could be saved."""
        if self._folder and results.replicate_count > reused:
            self._results[place] = results
            with suppress(InputError, OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                save_project(Saved(self._project, self._results), self._folder / UNFINISHED, with_data=False)
                self._has_saved = True
                return True
        return False
