"""Ctrl-C that cannot get lost. Some libraries catch every exception while they load, KeyboardInterrupt included."""

import signal
import threading

_asked = threading.Event()


def remember_interruptions() -> None:
    def interrupt(*_: object) -> None:
        _asked.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)


def stop_if_interrupted() -> None:
    if _asked.is_set():
        raise KeyboardInterrupt
