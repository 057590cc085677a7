"""An analysis as TOML."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path

import tomli_w

from core.common.encodings import to_utf8
from core.common.files import read_bytes
from core.common.messages import InputError, suggest
from core.common.writing import write_file
from core.examples import EXAMPLES, Example
from core.spec.analysis import Analysis


def read_analysis(path: Path) -> Analysis:
    """The analysis in `path`, with its data file's path made independent of the working folder."""
    text = to_utf8(read_bytes(path), path.name)[0].decode()
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Put text in straight quotes, lists in square brackets, "
            "and write a path with / between its parts."
        ) from None
    return Analysis.of(content).with_paths(lambda file: str(path.absolute().parent / file))


def write_analysis(analysis: Analysis, path: Path) -> None:
    def relative(file: str) -> str:
        with suppress(ValueError):  # on another drive, the path stays absolute
            return Path(os.path.relpath(Path(file).resolve(), path.resolve().parent)).as_posix()
        return file

    analysis = analysis.with_paths(relative)
    content = {name: value for name, value in analysis.model_dump(exclude_defaults=True).items() if value}
    write_file(path, tomli_w.dumps(content).encode())


def find_example(name: str) -> Example:
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. {suggest(name, EXAMPLES)}")
    return EXAMPLES[name]
