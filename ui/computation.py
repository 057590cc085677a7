"""Keeping the overview and the results in step with the set-up."""

from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal

from core.cohort.overview import Overview, describe, overview_part
from core.common import InputError, Progress, Table
from core.hazard_ratios.periods import stated_cuts
from core.hazard_ratios.records import HazardRatioResults
from core.person_time.discretized import DiscretizedStudy, discretize
from core.project.model import Saved
from core.project.results_cache import ResultsCache
from core.results.live import LiveAnalysis, analyse
from core.results.results import Results
from core.spec.analysis import Analysis
from ui.document import Document
from ui.worker import Worker

# The bootstrap would slow the drawing of the curves, so it waits for that, though no longer than this.
_BOOTSTRAP_DELAY_MS = 600
_PAINT_MS = 30
_NO_DATA = InputError("This copy has no data to compute it from. Choose File → Replace the Data.", "data.file")


class Computation(QObject):
    """`results` is None unless it belongs to the present set-up."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._project = document, document.project
        self.overview = Overview(self._project.table, {}, ())
        self.results: Results | None = None
        self.discretized: DiscretizedStudy | None = None  # the people behind the results
        self.problem: InputError | None = None
        self.is_typing = False  # a field shows a value that the set-up does not have yet
        self._live, self._cache = LiveAnalysis(), ResultsCache()
        self._failed: list[Analysis] = []  # among the project's other analyses
        self._describer, self._follower, self.worker = Worker(self), Worker(self), Worker(self)
        self._ratio_worker, self._is_hurried = Worker(self), False
        self._ratios_for: object = None  # what the last job was started on
        self._ratio_worker.refused.connect(self._refuse)
        self._ratio_worker.busy_changed.connect(self.changed)
        self._delay = QTimer(self, singleShot=True)
        self._delay.timeout.connect(self._start_bootstrap)
        self.worker.refused.connect(self._refuse)
        self.worker.busy_changed.connect(self.changed)
        document.changed.connect(self._follow)

    @property
    def is_running(self) -> bool:
        return self.worker.busy or self._ratio_worker.busy or self._delay.isActive()

    @property
    def is_finished(self) -> bool:
        """Whether the present analysis is complete, and no other that could be is waiting."""
        results = self.results
        return bool(results and results.is_complete and not (self._lacks_hazard_ratios(results) or self._waiting()))

    @property
    def is_stopped(self) -> bool:
        """Whether work remains that was cancelled."""
        return not (self.is_finished or self.is_running or self.problems)

    @property
    def problems(self) -> list[InputError]:
        """What stands between the set-up and a result."""
        found = [*self._project.analysis.unfinished(), *self.overview.problems, *filter(None, [self.problem])]
        return list({str(problem): problem for problem in found}.values())

    def saved(self) -> Saved:
        return Saved(self._document.project, self._cache.of_project(self._document.project))

    def adopt(self, saved: Saved) -> None:
        """Takes a project's stored results in place of all others, before the document opens it."""
        self._cache, self._live = ResultsCache(), LiveAnalysis()
        for results in filter(None, saved.results):
            self._cache.keep(saved.project, results)

    def stop(self) -> None:
        self._delay.stop()
        self._stop_hazard_ratios()
        self.worker.cancel()

    def resume(self) -> None:
        table, analysis = self._project.table, self._project.analysis
        if self.results and self.results.is_complete:
            self._finish_others()
            self._start_hazard_ratios()
        else:
            earlier = self._cache.of_table(table)
            self.worker.start(
                lambda progress: [self._live.estimates(table, analysis, progress, earlier)], self._receive_estimates
            )

    def hurry_hazard_ratios(self, is_wanted: bool) -> None:
        """Hazard ratios wait for the bootstrap, which they would slow down, unless someone is waiting for them."""
        self._is_hurried = is_wanted
        if is_wanted and self.is_running:
            self._start_hazard_ratios()

    def set_typing(self, is_typing: bool) -> None:
        if is_typing != self.is_typing:
            self.is_typing = is_typing
            self.changed.emit()

    def curves_were_drawn(self) -> None:
        if self._delay.isActive():
            self._delay.start(_PAINT_MS)

    def _follow(self) -> None:
        old, new = self._project, self._document.project
        self._project = new
        if new.table is not old.table:
            self.overview, self._failed = Overview(new.table, {}, ()), []
            self._describer.cancel()
        if (new.table, *overview_part(new.analysis)) != (old.table, *overview_part(old.analysis)) and new.has_data:
            self._describer.start(
                lambda progress: [describe(new.table, new.analysis, progress)], self._receive_overview
            )
        # These can stop the computation, though they change no risk.
        was_held_up = self.problem is not None and self.problem.key in ("hazard_ratios.periods", "diagram.arrows")
        is_unfinished, was_unfinished = (bool(each.analysis.unfinished()) for each in (new, old))
        is_alike = new.analysis.gives_the_numbers_of(old.analysis) and is_unfinished == was_unfinished
        if new.table is old.table and is_alike and not was_held_up:
            if self.results and self.results.analysis != new.analysis:
                self.results = replace(self.results, analysis=new.analysis)
            if self.results and self.results.is_complete and not self.worker.busy:
                self._finish_others()
            self._start_hazard_ratios()
            self.changed.emit()
            return
        self.results = self.discretized = self.problem = None
        self._delay.stop()
        self._follower.cancel()
        self._stop_hazard_ratios()
        if not is_unfinished and (finished := self._cache.find(new.table, new.analysis)):
            self.worker.cancel()
            self._receive(finished)
        elif is_unfinished or not new.has_data:
            self.problem = None if new.has_data else _NO_DATA
            self.worker.cancel()
        else:
            self.resume()

    def _receive_overview(self, overview: Overview) -> None:
        self.overview = overview
        self.changed.emit()

    def _receive_estimates(self, results: Results) -> None:
        if not results.is_complete:
            self._delay.start(_BOOTSTRAP_DELAY_MS)
        self._receive(results)

    def _start_bootstrap(self) -> None:
        if self.results:
            self.worker.start(self._live.with_limits, self._receive)

    def _receive(self, results: Results) -> None:
        table, analysis = self._project.table, self._project.analysis
        self.results = results = replace(results, analysis=analysis)  # its looks may have changed meanwhile
        self.discretized = results.study
        if results.study is None and self._project.has_data:
            self._follower.start(lambda progress: [discretize(table, analysis, [])], self._receive_people)
        if results.is_complete or results.uncertainty:
            self._cache.keep(self._project, results)
        if results.is_complete:
            self._finish_others()
        self._start_hazard_ratios()
        self.changed.emit()

    def _lacks_hazard_ratios(self, results: Results | None) -> bool:
        return self._project.has_data and (results is None or results.lacks_hazard_ratios)

    def _start_hazard_ratios(self) -> None:
        table, results = self._project.table, self.results
        if results is None or not self._lacks_hazard_ratios(results):
            return
        try:
            stated_cuts(results.analysis.hazard_ratios.periods, results.findings.grid)
        except InputError as problem:
            self.stop()
            self._refuse(problem)
            return
        request = id(results.findings), results.analysis.hazard_ratio_part()

        def receive(hazard_ratios: HazardRatioResults) -> None:
            results.add_hazard_ratios(hazard_ratios)
            self.results = self.results and replace(self.results)  # so that whatever shows them sees a change
            self.changed.emit()

        if (results.is_complete or self._is_hurried) and request != self._ratios_for:
            self._ratios_for = request
            self._ratio_worker.start(lambda progress: [_hazard_ratios(table, results, progress)], receive)

    def _stop_hazard_ratios(self) -> None:
        self._ratios_for = None
        if self._ratio_worker.busy:
            self._ratio_worker.cancel()

    def _receive_people(self, discretized: DiscretizedStudy) -> None:
        self.discretized = discretized
        self.changed.emit()

    def _waiting(self) -> list[Analysis]:
        project = self._project
        others = (entry.analysis for place, entry in enumerate(project.entries) if place != project.current)
        return [
            each
            for each in others
            if each not in self._failed and self._lacks_hazard_ratios(self._cache.find(project.table, each))
        ]

    def _finish_others(self) -> None:
        table = self._project.table
        waiting = [(analysis, self._cache.find(table, analysis)) for analysis in self._waiting()]

        def compute(progress: Progress) -> Iterator[Results | Analysis]:
            for analysis, results in waiting:
                try:
                    if results:
                        results.add_hazard_ratios(_hazard_ratios(table, results, progress))
                    yield results or analyse(table, analysis, None, progress)
                except InputError:
                    yield analysis  # its mistake is shown when it is chosen

        if waiting:
            self.worker.start(compute, self._receive_other)

    def _receive_other(self, outcome: Results | Analysis) -> None:
        if isinstance(outcome, Results):
            self._cache.keep(self._project, outcome)
        else:
            self._failed.append(outcome)
        self.changed.emit()

    def _refuse(self, problem: InputError) -> None:
        self.results, self.problem = None, problem
        self.changed.emit()


def _hazard_ratios(table: Table, results: Results, progress: Progress) -> HazardRatioResults:
    return results.compute_hazard_ratios(results.study or discretize(table, results.analysis, []), progress)
