"""Keeping the overview and the results in step with the set-up."""

from PySide6.QtCore import QObject, QTimer, Signal

from core.live import LiveAnalysis
from core.messages import InputError
from core.overview import Overview, describe
from core.results import Results
from ui.document import Document
from ui.worker import Worker

# The bootstrap would slow the drawing of the curves, so it waits for that, though no longer than this.
_BOOTSTRAP_DELAY_MS = 600
_PAINT_MS = 30


class Computation(QObject):
    """`results` is None unless it belongs to the present set-up."""

    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._setup = document, document.setup
        self.overview = Overview(self._setup.table, {}, ())
        self.results: Results | None = None
        self.problem: InputError | None = None
        self.is_typing = False  # a field shows a value that the set-up does not have yet
        self._live = LiveAnalysis()
        self._describer, self.worker = Worker(self), Worker(self)
        self._delay = QTimer(self, singleShot=True)
        self._delay.timeout.connect(self._start_bootstrap)
        self.worker.refused.connect(self._refuse)
        self.worker.busy_changed.connect(self.changed)
        document.changed.connect(self._follow)

    @property
    def is_running(self) -> bool:
        return self.worker.busy or self._delay.isActive()

    @property
    def is_stopped(self) -> bool:
        """Whether work remains that was cancelled."""
        finished = self.results is not None and self.results.is_complete
        return not (finished or self.is_running or self.problems)

    @property
    def problems(self) -> list[InputError]:
        """What stands between the set-up and a result."""
        found = [*self._setup.analysis.unfinished(), *self.overview.problems, *filter(None, [self.problem])]
        return list({str(problem): problem for problem in found}.values())

    def stop(self) -> None:
        self._delay.stop()
        self.worker.cancel()

    def resume(self) -> None:
        table, analysis = self._setup.table, self._setup.analysis
        self.worker.start(lambda progress: [self._live.estimates(table, analysis, progress)], self._receive_estimates)

    def set_typing(self, is_typing: bool) -> None:
        if is_typing != self.is_typing:
            self.is_typing = is_typing
            self.changed.emit()

    def curves_were_drawn(self) -> None:
        if self._delay.isActive():
            self._delay.start(_PAINT_MS)

    def _follow(self) -> None:
        old, new = self._setup, self._document.setup
        self._setup = new
        if new.table is not old.table:
            self.overview = Overview(new.table, {}, ())
        rows = [(setup.table, [*setup.analysis.derive.items()], setup.analysis.data.keep) for setup in (old, new)]
        if rows[0] != rows[1]:
            self._describer.start(
                lambda progress: [describe(new.table, new.analysis, progress)], self._receive_overview
            )
        if (new.table, new.analysis) == (old.table, old.analysis):
            self.changed.emit()
            return
        self.results = self.problem = None
        self._delay.stop()
        if new.analysis.unfinished():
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
        if results := self.results:
            self.worker.start(lambda progress: self._live.with_limits(results, progress), self._receive)

    def _receive(self, results: Results) -> None:
        self.results = results
        self.changed.emit()

    def _refuse(self, problem: InputError) -> None:
        self.problem = problem
        self.changed.emit()
