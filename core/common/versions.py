"""The versions of what the numbers depend on."""

import platform

import numpy as np

from core import __version__


def current_versions() -> dict[str, str]:
    return {"Riskfork": __version__, "Python": platform.python_version(), "NumPy": np.__version__}
