"""The one immutable value that says what to compute. It may be unfinished: see `unfinished`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from core.messages import InputError
from core.validation import explain

Level = StrictBool | StrictInt | StrictFloat | StrictStr
Duration = Annotated[float, Field(gt=0, strict=True, allow_inf_nan=False)]
MAX_REPLICATES = 100_000


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator(
        "event",
        "competing",
        "censored",
        "active",
        "covariates",
        "estimators",
        "times",
        mode="before",
        check_fields=False,
    )
    @classmethod
    def _accept_one_for_a_list(cls, value: object, field: ValidationInfo) -> object:
        takes_list = isinstance(cls.model_fields[field.field_name or ""].default, tuple)
        return (value,) if takes_list and isinstance(value, str | int | float) else value


class Data(Section):
    file: str = ""
    id: str = ""
    keep: str = ""
    missing: Literal["drop"] | None = None


class Outcome(Section):
    time: str = ""
    status: str = ""
    event: tuple[Level, ...] = ()
    competing: tuple[Level, ...] = ()
    censored: tuple[Level, ...] = ()
    event_name: str = ""
    competing_name: str = ""


class Treatment(Section):
    column: str = ""
    reference: Level | None = None
    active: tuple[Level, ...] = ()
    randomized: StrictBool = False


class FollowUp(Section):
    horizon: Duration | None = None
    width: Duration | None = None
    closed: Literal["right", "left"] = "right"
    unit: str = ""


class Models(Section):
    covariates: tuple[str, ...] = ()
    event: str = ""
    competing: str = ""
    censoring: str = ""
    treatment: str = ""


class Estimate(Section):
    estimators: tuple[str, ...] = ("gformula", "ipw")
    times: tuple[Annotated[float, Field(ge=0, strict=True, allow_inf_nan=False)], ...] = ()


class Bootstrap(Section):
    replicates: Annotated[StrictInt, Field(ge=0, le=MAX_REPLICATES)] = 500
    seed: Annotated[StrictInt, Field(ge=0)] = 1
    level: Annotated[float, Field(gt=0, lt=1, strict=True)] = 0.95


class Analysis(Section):
    title: str = ""
    data: Data = Data()
    derive: dict[str, str] = Field(default_factory=dict)
    outcome: Outcome = Outcome()
    treatment: Treatment = Treatment()
    follow_up: FollowUp = FollowUp()
    models: Models = Models()
    estimate: Estimate = Estimate()
    bootstrap: Bootstrap = Bootstrap()

    @classmethod
    def of(cls, content: dict[str, Any]) -> Self:
        """Validates `content`, and explains its first fault in the analysis file's own terms."""
        try:
            return cls.model_validate(content)
        except ValidationError as failure:
            raise explain(failure, cls()) from None

    def changed(self, section: str, **settings: object) -> Self:
        """A validated copy with other values for some keys of one table."""
        content = self.model_dump()
        content[section].update(settings)
        return self.of(content)

    def unfinished(self) -> list[InputError]:
        """What must still be chosen before anything can be computed."""
        required = [
            (self.outcome.time, "outcome.time", "Choose the column that holds each person's follow-up time."),
            (self.outcome.status, "outcome.status", "Choose the column that says how follow-up ended."),
            (self.outcome.event or not self.outcome.status, "outcome.event", "Say which status value is the event."),
            (self.treatment.column, "treatment.column", "Choose the column that holds the treatment."),
            (self.estimate.estimators, "estimate.estimators", "Choose at least one estimator."),
        ]
        return [InputError(remedy, key) for given, key, remedy in required if not given]
