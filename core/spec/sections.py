"""What the tables of an analysis have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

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
