"""`riskfork`: the window or, where there can be none, the terminal."""

import sys
from argparse import Namespace

from app.display import why_no_window
from core.common import InputError
from core.spec.analysis_file import find_example


def launch(options: Namespace) -> int:
    path = options.file if options.example is None else find_example(options.example).path
    reason = why_no_window()
    if not reason:
        from ui.application import open_window

        return open_window(path, options.data)
    if path is None or path.suffix.lower() not in (".toml", ".riskfork"):
        raise InputError(f"{reason} To work in the terminal, try: riskfork run --example rotterdam")
    print(f"{reason} The analysis runs in the terminal.", file=sys.stderr)
    from app.run import run

    return run(options)
