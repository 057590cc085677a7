"""What the familiar methods found besides their curves. Projects store these as they are."""

from pydantic import Field

from core.common.records import Record
from core.diagnostics.records import Dropped
from core.stratified.records import Stratified


class Matching(Record):
    pairs: int
    unmatched: tuple[int, int]  # by arm
    width: float  # the caliper, on the logit of the score
    compared: list[Dropped]  # the matched treated beside the unmatched


class ScoreStratum(Record):
    lowest: float
    highest: float
    people: tuple[int, int]  # by arm


class Instrument(Record):
    levels: tuple[str, str]  # the second is that under which more are treated
    people: tuple[tuple[int, int], tuple[int, int]]  # by level and arm
    compliers: float  # their share
    strength: float  # the first stage's F
    formulas: dict[str, str]  # by model


class Modifier(Record):
    """It has levels, or else quartiles."""

    levels: list[str]
    quartiles: list[float]


class Familiar(Record):
    matching: Matching | None = None
    score_strata: list[ScoreStratum] = Field(default_factory=list)
    uses_propensity: bool = False  # in a formula
    instrument: Instrument | None = None
    modifier: Modifier | None = None
    adjusting: str = ""  # the covariates of a linear model of pseudo-values
    stratified: Stratified | None = None
    parts: dict[str, int] = Field(default_factory=dict)  # how many curves each `part_name` has
