"""The base of the values that a project stores as they are. A change to one of their fields changes the format."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings", populate_by_name=True)


def stored_as(key: str, default: object) -> Any:
    """A field that a project file has under another key."""
    return Field(default, validation_alias=key, serialization_alias=key)
