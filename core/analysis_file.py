"""Reading an analysis from TOML."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from core.analysis import Analysis
from core.messages import InputError, suggest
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
    analysis = validate_analysis(content)
    if not analysis.data.file:
        return analysis
    return analysis.changed("data", file=str(path.absolute().parent / analysis.data.file))


def validate_analysis(content: dict[str, Any]) -> Analysis:
    try:
        return Analysis.model_validate(content)
    except ValidationError as failure:
        raise explain(failure) from None


def explain(failure: ValidationError) -> InputError:
    """The first of pydantic's complaints, in the analysis file's own terms."""
    error = failure.errors()[0]
    place = [str(part) for part in error["loc"][:2]]
    if error["type"] == "extra_forbidden":
        return InputError(f"There is no such key. {_remedy_for_unknown(place)}", ".".join(place))
    expected = {
        "model_type": f"This should be a table, begun by a line [{place[0]}]",
        "dict_type": f"This should be a table, begun by a line [{place[0]}]",
        "tuple_type": "This should be a list in square brackets",
        "string_type": "This should be text in quotes",
        "float_type": "This should be a number, without quotes",
        "int_type": "This should be a whole number, without quotes",
        "bool_type": "This should be a value of the column" if len(error["loc"]) > 2 else "Write true or false",
    }.get(error["type"], error["msg"].replace("Input", "This", 1))
    return InputError(f"{expected}, not {error['input']!r}.", ".".join(place))


def _remedy_for_unknown(place: list[str]) -> str:
    keys = {name: list(type(table).model_fields) for name, table in Analysis() if isinstance(table, BaseModel)}
    homes = [f"[{name}]" for name, known in keys.items() if place[-1] in known]
    if homes:
        return f"Move it under {' or '.join(homes)}."
    return suggest(place[-1], keys[place[0]] if len(place) > 1 else Analysis.model_fields)
