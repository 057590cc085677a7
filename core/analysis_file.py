"""An analysis as TOML."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path

import tomli_w

from core.analysis import Analysis
from core.messages import InputError
from core.text_files import read_text


def read_analysis(path: Path) -> Analysis:
    """The analysis in `path`, with its data file's path made independent of the working folder."""
    text, _ = read_text(path)
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Put text in straight quotes, lists in square brackets, "
            "and write a path with / between its parts."
        ) from None
    analysis = Analysis.of(content)
    if not analysis.data.file:
        return analysis
    return analysis.changed("data", file=str(path.absolute().parent / analysis.data.file))


def write_analysis(analysis: Analysis, path: Path) -> None:
    """Replaces `path` in one step, so that a failure leaves the former file whole."""
    if analysis.data.file:
        with suppress(ValueError):  # on another drive, the path stays absolute
            relative = os.path.relpath(Path(analysis.data.file).resolve(), path.resolve().parent)
            analysis = analysis.changed("data", file=Path(relative).as_posix())
    content = {name: value for name, value in analysis.model_dump(exclude_defaults=True).items() if value}
    draft = path.with_name(f".{path.name}.writing")
    try:
        draft.write_bytes(tomli_w.dumps(content).encode())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder or name.") from None
