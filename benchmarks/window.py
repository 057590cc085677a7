"""How soon the window follows a change, and how long its event loop ever waits.

python -m benchmarks.window
"""

import argparse
import gc
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer

from app.main import OBJECTS_BETWEEN_COLLECTIONS
from benchmarks.cases import Cases, measuring
from benchmarks.targets import Targets
from core.examples import EXAMPLES
from core.inference.measures import Measure
from core.results.results import Results
from ui.application import import_in_background, start_application
from ui.window import Window

MODELS: dict[str, dict[str, object]] = {
    "The published models": {},
    "Default models": {"covariates": ["age", "pf", "hx", "hg"], "event": "", "competing": "", "censoring": ""},
}


class Stopwatch:
    """Runs the event loop, and notes the longest gap between the ticks of a 2 ms timer."""

    def __init__(self) -> None:
        self.longest_gap = 0.0

    def milliseconds_until(self, is_done: Callable[[], object], action: Callable[[], object] = lambda: None) -> float:
        loop, timer = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        start = last = time.perf_counter()

        def tick() -> None:
            nonlocal last
            now = time.perf_counter()
            self.longest_gap, last = max(self.longest_gap, 1000 * (now - last)), now
            if is_done():
                loop.quit()

        timer.timeout.connect(tick)
        timer.start()
        action()
        loop.exec()
        return 1000 * (time.perf_counter() - start)


def shown_results(window: Window) -> Results | None:
    return window.risks.shown.request.results if window.risks.shown else None


def has_bands(window: Window) -> bool:
    results = shown_results(window)
    return results is not None and results.is_complete


def follow_changes(window: Window, data: Path, models: dict[str, object], targets: Targets) -> None:
    watch = Stopwatch()
    watch.milliseconds_until(
        lambda: not window.files.reader.busy, lambda: window.files.open(EXAMPLES["prostate"].path, data)
    )
    window.document.edit("models", "models", **models)
    watch.milliseconds_until(lambda: has_bands(window))
    watch.longest_gap, curves, bands = 0.0, [], []
    for horizon in range(50, 60):
        change = lambda horizon=horizon: window.document.revise(  # noqa: E731
            "horizon", window.document.analysis.changed("estimate", times=()).changed("follow_up", horizon=horizon)
        )
        curves.append(watch.milliseconds_until(lambda: window.risks.shown, change))
        bands.append(curves[-1] + watch.milliseconds_until(lambda: has_bands(window)))
    targets.at_most(f"new curves, median of 10 (slowest {max(curves):.0f})", median(curves), 300, "ms")
    targets.at_most(f"bands from 500 replicates, median of 10 (slowest {max(bands):.0f})", median(bands), 3000, "ms")
    before = shown_results(window)
    ratio_shown = lambda: window.risks.shown.request.view.measures == (Measure.RISK_RATIO,)  # noqa: E731
    redraw = watch.milliseconds_until(ratio_shown, window.risks.bar.measures[Measure.RISK_RATIO].click)
    refitted = "nothing" if shown_results(window).risks is before.risks else "EVERYTHING"
    print(f"       showing another measure: {redraw:.0f} ms, {refitted} refitted")
    window.risks.bar.measures[Measure.RISK].click()
    targets.at_most("longest stall meanwhile", watch.longest_gap, 100, "ms")


def use_a_million_people(window: Window, cases: Cases, targets: Targets) -> None:
    data, watch = cases.data("registry", 1_000_000), Stopwatch()
    is_open = lambda: (results := shown_results(window)) and results.findings.people == 1_000_000  # noqa: E731
    analysis = cases.analysis("speed-registry")
    seconds = watch.milliseconds_until(is_open, lambda: window.files.open(analysis, data)) / 1000
    targets.at_most("from the file to the curves", seconds, 60, "s")
    targets.at_most("longest stall while opening and fitting 1,000,000 people", watch.longest_gap, 100, "ms")
    for name, tab in {"Data": window.data, "Person-time": window.person_time}.items():
        watch.longest_gap = 0.0
        watch.milliseconds_until(lambda: True, lambda tab=tab: window.tabs.setCurrentWidget(tab))
        view, frames = tab.cells.view, []
        for step in range(50):
            start = time.perf_counter()
            view.verticalScrollBar().setValue(view.verticalScrollBar().maximum() * step // 49)
            view.viewport().repaint()
            frames.append(1000 * (time.perf_counter() - start))
        targets.at_most(f"{name}: showing the tab during the bootstrap", watch.longest_gap, 100, "ms")
        targets.at_most(f"{name}: a jump of the scroll bar, median of 50", median(frames), 33, "ms")
    path = window.saving.path = cases.scratch / "million.riskfork"
    steps = {
        "the diagnostics": (
            lambda: window.tabs.setCurrentWidget(window.diagnostics),
            lambda: "x10" in window.diagnostics.page.toPlainText(),
        ),
        "the hazard ratios": (
            lambda: window.tabs.setCurrentWidget(window.hazards),
            lambda: "Rate ratio" in window.hazards.page.toPlainText(),
        ),
        "saving": (window.saving.save, lambda: not window.saving.worker.busy),
        "opening the project": (lambda: window.files.open(path), lambda: not window.files.reader.busy),
    }
    for name, (action, is_done) in steps.items():
        watch.longest_gap = 0.0
        seconds = watch.milliseconds_until(is_done, action) / 1000
        targets.at_most(f"{name} ({seconds:.1f} s, during the bootstrap), longest stall", watch.longest_gap, 100, "ms")
    assert len(window.document.project.table) == 1_000_000 and not window.document.history.count()


def main() -> None:
    with measuring(argparse.ArgumentParser(description=__doc__)) as (_, cases, targets):
        application, scratch = start_application(), cases.scratch
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        window = Window(QSettings(f"{scratch}/settings.ini", QSettings.Format.IniFormat), scratch / "autosaves")
        window.saving.leave = lambda then: then()  # nothing here is worth saving
        window.resize(1280, 720)
        window.show()
        import_in_background()
        for title, models in MODELS.items():
            print(title)
            follow_changes(window, cases.data("prostate"), models, targets)
        print("A million people")
        use_a_million_people(window, cases, targets)
        window.close()
        application.quit()


if __name__ == "__main__":
    main()
