"""Keeping the garbage collector's pauses too short to feel.

A collection holds the interpreter while it walks every object, and most objects belong to libraries. Those are set
aside, again whenever more have been imported, since the heavy ones are imported late.
"""

import gc
import sys

_modules_set_aside = 0


def set_libraries_aside() -> None:
    global _modules_set_aside
    _modules_set_aside = len(sys.modules)
    gc.freeze()


def collect() -> None:
    gc.collect()
    if len(sys.modules) > _modules_set_aside:
        set_libraries_aside()
