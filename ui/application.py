"""Starting Qt and the window."""

import gc
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QSettings, QStandardPaths
from PySide6.QtWidgets import QApplication

from ui.window import Window


def start_application() -> QApplication:
    application = QApplication(["riskfork"])
    application.setOrganizationName("Riskfork")
    application.setApplicationName("Riskfork")
    application.setStyle("Fusion")
    # The main thread waits this long for the interpreter each time that a worker has it.
    sys.setswitchinterval(0.0005)
    # A collection that had to walk the libraries' objects would freeze the window.
    gc.freeze()
    return application


def open_window(path: Path | None, data: Path | None) -> int:
    application = start_application()
    window = Window(
        QSettings(),
        Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)) / "autosaves",
    )

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        sys.__excepthook__(kind, error, trace)
        window.banner.report(error)

    sys.excepthook = report
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler never runs while Qt waits
    window.show()
    if path or data:
        window.files.open(path or data or Path(), data)
    return application.exec()
