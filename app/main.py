"""The command line. Heavy modules are imported only once a command needs them."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from core import __version__
from core.examples import DEFAULT_EXAMPLE, EXAMPLES
from core.messages import InputError

BAD_INPUT, INTERRUPTED = 2, 130
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def command() -> None:
    """The installed command. Searching the libraries' objects for garbage would add most of a second to each run."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    in_terminal = arguments[:1] == ["run"]
    options = _parser(in_terminal).parse_args(arguments[in_terminal:])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        if in_terminal:
            from app.run import run

            return run(options)
        from app.launch import launch

        return launch(options)
    except InputError as error:
        print(f"riskfork: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("riskfork: Out of memory. Use wider intervals, simpler models or --jobs 1.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python would complain again on closing the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("riskfork: Stopped.", file=sys.stderr)
        return INTERRUPTED


def _parser(in_terminal: bool) -> argparse.ArgumentParser:
    if in_terminal:
        parser = argparse.ArgumentParser(
            "riskfork run", description="Estimate the effects of an analysis file and print them.", allow_abbrev=False
        )
    else:
        parser = argparse.ArgumentParser(
            "riskfork",
            description="Causal analysis of survival data with competing events. This form opens the window.",
            epilog="To work in the terminal, see: riskfork run --help",
            allow_abbrev=False,
        )
        parser.add_argument("--version", action="version", version=f"riskfork {__version__}")
        parser.set_defaults(out=None, bootstrap=None, seed=None, jobs=None)
    source = parser.add_mutually_exclusive_group(required=in_terminal)
    kinds = "an analysis file (.toml)" if in_terminal else "a cohort file (.csv) or an analysis file (.toml)"
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help=kinds)
    source.add_argument(
        "--example", nargs="?", const=DEFAULT_EXAMPLE, metavar="NAME", help=f"one of: {', '.join(EXAMPLES)}"
    )
    parser.add_argument("--data", type=Path, metavar="FILE", help="a cohort file to use in place of the analysis's own")
    if in_terminal:
        parser.add_argument("--out", type=Path, metavar="FOLDER", help="where to write estimates.csv and figures/")
        parser.add_argument("--bootstrap", type=_at_least(0), metavar="N", help="replicates; 0 gives no limits")
        parser.add_argument("--seed", type=_at_least(0), metavar="N", help="the bootstrap's seed")
        parser.add_argument("--jobs", type=_at_least(1), metavar="N", help="threads; they never change the results")
    return parser


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"give a whole number of at least {least}, not '{text}'")
        return int(text)

    return whole_number
