"""What the tables of an analysis have in common, and their faults in plain words."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from core.common.messages import InputError, listed, suggest

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


def two_ends(ends: tuple[float, ...]) -> tuple[float, ...]:
    if ends and (len(ends) != 2 or ends[0] >= ends[1]):
        raise ValueError("This should be two numbers, the smaller first")
    return ends


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator("*", mode="before")
    @classmethod
    def _accept_one_for_a_list(cls, value: object, field: ValidationInfo) -> object:
        takes_list = isinstance(cls.model_fields[field.field_name or ""].default, tuple)
        return (value,) if takes_list and isinstance(value, str | int | float) else value


def explain(failure: ValidationError, defaults: BaseModel) -> InputError:
    error = failure.errors()[0]
    place = [str(part) for part in error["loc"][:2]]
    if error["type"] == "extra_forbidden" and len(error["loc"]) > 2:
        keys = {"each": "title, or the label, range or step of risk or contrast"}.get(
            place[1], "type or missing_values"
        )
        if place[1] == "join" and "columns" not in error["loc"]:
            keys = "file, key, other_key, date, by, length, gap, name or an import setting"
        if place[0] == "protocol":
            keys = listed(list(type(dict(dict(defaults)["protocol"])[place[1]]).model_fields))
        return InputError(f"There is no key '{error['loc'][-1]}' here. Use {keys}.", ".".join(place))
    if error["type"] == "extra_forbidden":
        return InputError(f"There is no such key. {_remedy_for_unknown(place, defaults)}", ".".join(place))
    table = ".".join(map(str, error["loc"]))
    expected = {
        "model_type": f"This should be a table, begun by a line [{table}]",
        "dict_type": f"This should be a table, begun by a line [{table}]",
        "value_error": error["msg"].removeprefix("Value error, "),
        "too_short": "This should name at least one",
        "string_pattern_mismatch": 'This should be a colour such as "#0072b2"'
        if place[0] == "figure"
        else 'This should be one character, such as ";" or "\\t"',
        "tuple_type": "This should be a list in square brackets",
        "string_type": "This should be text in quotes",
        "float_type": "This should be a number, without quotes",
        "int_type": "This should be a whole number, without quotes",
        "bool_type": "This should be a value of the column" if len(error["loc"]) > 2 else "Write true or false",
    }.get(error["type"], error["msg"].replace("Input", "This", 1))
    return InputError(f"{expected}, not {error['input']!r}.", ".".join(place))


def _remedy_for_unknown(place: list[str], defaults: BaseModel) -> str:
    keys = {name: list(type(table).model_fields) for name, table in defaults if isinstance(table, BaseModel)}
    homes = [f"[{name}]" for name, known in keys.items() if place[-1] in known]
    if homes:
        return f"Move it under {' or '.join(homes)}."
    return suggest(place[-1], keys[place[0]] if len(place) > 1 else type(defaults).model_fields)
