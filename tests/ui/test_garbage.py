import gc
import sys
import weakref
from types import ModuleType

from ui import garbage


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
