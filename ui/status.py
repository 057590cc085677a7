"""The progress of long work, the time left, and the button that stops it."""

import time

from PySide6.QtWidgets import QProgressBar, QWidget

from ui.computation import Computation
from ui.widgets import button, row, text_label


class WorkStatus(QWidget):
    def __init__(self, computation: Computation) -> None:
        super().__init__()
        self._computation = computation
        self._first_report: tuple[float, float] | None = None
        self.text = text_label(role="muted", wrap=False)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.setFixedSize(160, 10)
        self.cancel = button("Cancel", computation.stop)
        self.resume = button("Resume", computation.resume)
        self.setLayout(row(None, self.text, self.bar, self.cancel, self.resume))
        self.setMinimumHeight(self.cancel.sizeHint().height())
        computation.changed.connect(self._refresh)
        computation.worker.progressed.connect(self._advance)
        self._refresh()

    def _refresh(self) -> None:
        computation, results = self._computation, self._computation.results
        self.bar.setVisible(computation.is_running)
        self.cancel.setVisible(computation.is_running)
        self.resume.setVisible(computation.is_stopped)
        if not (computation.worker.busy and results):
            self._first_report = None
        if not computation.is_running:
            done = f"{results.replicate_count:,} replicates" if results and results.replicate_count else "no limits"
            done = "its limits" if results and results.uncertainty.centre else done
            ready = "Up to date" if results and not computation.is_typing else ""
            self.text.setText(
                f"Stopped, with {done}. Resume to finish and export." if computation.is_stopped else ready
            )
        elif self._first_report is None:
            self.bar.setRange(0, 0)
            rest = "Computing the other analyses…" if computation.worker.busy else "Computing the hazard ratios…"
            doing = rest if results and results.is_complete else "Resampling…"
            self.text.setText(doing if results else "Fitting the models…")

    def _advance(self, share: float) -> None:
        results = self._computation.results
        if results is None and 0 < share < 1:
            self.bar.setRange(0, 1000)
            self.bar.setValue(round(1000 * share))
            self.text.setText("Learning the models…")
        if results is None or results.is_complete:
            return
        started, start_share = self._first_report = self._first_report or (time.monotonic(), share)
        if share > start_share and self.bar.value() != round(1000 * share):
            left = (time.monotonic() - started) * (1 - share) / (share - start_share)
            total = results.analysis.bootstrap.replicates
            remaining = f"{left / 60:.0f} min" if left > 100 else f"{max(left, 1):.0f} s"
            self.bar.setRange(0, 1000)
            self.bar.setValue(round(1000 * share))
            self.text.setText(f"Resampling: {round(share * total):,} of {total:,}, about {remaining} left")
