import gc

import pytest
from PySide6.QtCore import QSettings

from ui.window import Window


@pytest.fixture
def make_window(qtbot, tmp_path):
    windows = []
    gc.freeze()  # as the program does; otherwise each figure's clean-up would walk every library

    def make():
        window = Window(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat))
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
