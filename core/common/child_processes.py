"""Starting one of Riskfork's own modules in another process, also from a bundle, which has no interpreter to call."""

import os
import subprocess
import sys
from pathlib import Path

from core import CHILD


def start_child(module: str) -> "subprocess.Popen[bytes]":
    """It runs the module's `serve`, which talks over standard input and output."""
    if getattr(sys, "frozen", False):
        program = Path(sys.executable)
        command, variables = [str(program.with_name(f"riskfork{program.suffix}"))], {CHILD: module}
    else:
        # -P keeps the working folder, and any Python that lies beside the user's data, off the import path.
        command, variables = [sys.executable, "-P", "-m", module], {"PYTHONPATH": str(Path(__file__).parents[2])}
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
