"""Finding out whether a window can open. Qt itself would abort the process, and not raise."""

import ctypes
import os
import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-keysyms1 libxcb-shape0"
)


def why_no_window() -> str:
    """The reason, or nothing if a window can open."""
    qt = find_spec("PySide6")
    if qt is None or qt.origin is None:
        return "PySide6 is not installed."
    if sys.platform != "linux":
        return ""
    platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
    if platform == "xcb" and not os.environ.get("DISPLAY"):
        return "There is no display."
    libraries = Path(qt.origin).parent / "Qt" / "lib"
    try:
        for library in [libraries / "libQt6Widgets.so.6"] + (
            [libraries / "libQt6XcbQpa.so.6"] if platform == "xcb" else []
        ):
            if library.exists():
                ctypes.CDLL(str(library))
    except OSError as error:
        return f"A system library of the window is missing ({error}). On Debian or Ubuntu install: {_PACKAGES}."
    if platform == "xcb" and not _x_server_answers():
        return f"There is no display that answers at {os.environ['DISPLAY']}."
    return ""


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    return not failed  # it stays open: a server may restart when its last client leaves
