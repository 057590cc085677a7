import pytest
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QFileDialog, QMessageBox

from ui.garbage import set_libraries_aside
from ui.window import Window


@pytest.fixture
def answers(monkeypatch):
    """What the user says when asked whether to save. Once these are used up, it is Discard."""
    queue = []
    monkeypatch.setattr(
        QMessageBox, "question", lambda *_: queue.pop(0) if queue else QMessageBox.StandardButton.Discard
    )
    return queue


@pytest.fixture
def name_files(monkeypatch):
    def name_files(path):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))

    return name_files


@pytest.fixture
def cox_solver(monkeypatch):
    """Every result starts Cox fits in the background, and our own solver is far quicker than lifelines."""
    monkeypatch.setattr("core.hazard_ratios.cox.MOST_PEOPLE_FOR_LIBRARY", 0)


@pytest.fixture
def make_window(qtbot, tmp_path, answers, cox_solver):
    windows = []
    set_libraries_aside()

    def make():
        window = Window(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat), tmp_path / "autosaves")
        qtbot.addWidget(window)
        windows.append(window)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        return window

    yield make
    for window in windows:
        window.close()


@pytest.fixture
def window(make_window):
    made = make_window()
    made.resize(1280, 720)
    return made
