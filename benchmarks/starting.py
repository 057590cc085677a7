"""How soon the command answers and the window appears. It needs X11 and xdotool.

python -m benchmarks.starting COMMAND [SECONDS_FOR_THE_WINDOW]
"""

import argparse
import os
import subprocess
import tempfile
import time
from statistics import median

from benchmarks.targets import Targets

_SEARCH = "xdotool", "search", "--onlyvisible", "--name", "Riskfork"


def help_seconds(command: str) -> float:
    start = time.perf_counter()
    subprocess.run([command, "--help"], check=True, capture_output=True)
    return time.perf_counter() - start


def window_seconds(command: str, home: str) -> float:
    start = time.perf_counter()
    with subprocess.Popen([command], env=os.environ | {"HOME": home}) as window:
        while subprocess.run(_SEARCH, capture_output=True).returncode:
            assert window.poll() is None, "the window did not open"
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        window.kill()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command")
    parser.add_argument("seconds", type=float, nargs="?", default=2)
    options, targets = parser.parse_args(), Targets()
    command = options.command
    targets.at_most("--help, median of 7", median(help_seconds(command) for _ in range(7)), 0.3, "s")
    with tempfile.TemporaryDirectory() as home:
        first, *later = (window_seconds(command, home) for _ in range(6))
    targets.at_most(f"the window, median of 5 (the very first took {first:.2g} s)", median(later), options.seconds, "s")
    targets.finish()


if __name__ == "__main__":
    main()
