"""Reading an analysis from TOML."""

import tomllib
from pathlib import Path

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
