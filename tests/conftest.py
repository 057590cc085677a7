import io
import os
import threading
from pathlib import Path

import matplotlib
import pytest
from PIL import Image

from core.figures.figure_files import FigureFile
from core.inference import helpers

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # where Qt has no fonts without a screen
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(matplotlib.get_data_path()) / "fonts" / "ttf"))
try:
    import PySide6.QtWidgets  # noqa: F401
except ImportError:
    # The terminal's tests still pass on a machine without Qt's system libraries; CI must run them all.
    if os.environ.get("CI"):
        raise
    collect_ignore = ["ui"]

    def pytest_terminal_summary(terminalreporter):
        terminalreporter.write_line("The window's tests were left out: Qt's system libraries are missing.")
else:
    pytest_plugins = ["pytestqt.plugin"]


@pytest.fixture(autouse=True)
def no_leaked_thread():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


@pytest.fixture(autouse=True)
def little_waste(monkeypatch):
    """The tests keep both cores busy, and most want far fewer replicates than a whole batch."""
    monkeypatch.setattr("app.run.MOST_PAINTERS", 1)
    monkeypatch.setattr("core.inference.batches._LARGEST_BATCH", 50)


@pytest.fixture
def helper_processes(monkeypatch):
    """All that are started."""
    started, start = [], helpers.start_child
    monkeypatch.setattr(helpers, "start_child", lambda module: started.append(start(module)) or started[-1])
    return started


@pytest.fixture
def undrawn(monkeypatch):
    """For tests about other things than figures: a folder or a report gets a small blank image for each one."""
    Image.new("RGB", (8, 8)).save(blank := io.BytesIO(), "png")
    for module in ("core.export.painting", "core.report.contents"):
        monkeypatch.setattr(f"{module}.render", lambda *_: FigureFile(blank.getvalue(), (10, 10), []))
