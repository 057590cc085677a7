import gc
import subprocess
import sys
import weakref
from pathlib import Path
from types import ModuleType

from ui import garbage

START = """
import sys
from PySide6.QtCore import QTimer
from ui.application import import_in_background, start_application
application = start_application()
assert not sys.modules.keys() & {"pandas", "formulaic", "matplotlib.figure", "scipy"}
import_in_background()
timer = QTimer(interval=20, timeout=lambda: "formulaic" in sys.modules and application.quit())
timer.start()
application.exec()
"""


class Loop:
    def __init__(self):
        self.itself = self


def is_walked(thing):
    return any(each is thing for each in gc.get_objects())


def test_a_library_that_is_imported_late_is_walked_only_once(monkeypatch):
    garbage.set_libraries_aside()
    monkeypatch.setitem(sys.modules, "late_library", library := ModuleType("late_library"))
    assert is_walked(library)
    garbage.collect()
    assert not is_walked(library)


def test_what_outlives_one_collection_is_still_freed_by_the_next():
    garbage.set_libraries_aside()
    loop = Loop()
    reference = weakref.ref(loop)
    garbage.collect()
    del loop
    assert reference() is not None
    garbage.collect()
    assert reference() is None


def test_what_fitting_needs_is_imported_once_the_window_is_up():
    subprocess.run([sys.executable, "-c", START], cwd=Path(__file__).parents[2], check=True, timeout=60)
