"""What the tables of an analysis have in common."""

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator("*", mode="before")
    @classmethod
    def _accept_one_for_a_list(cls, value: object, field: ValidationInfo) -> object:
        takes_list = isinstance(cls.model_fields[field.field_name or ""].default, tuple)
        return (value,) if takes_list and isinstance(value, str | int | float) else value
