"""What was done about missing values, as plain values. Projects store these as they are."""

from typing import Self

from pydantic import Field, model_validator

from core.common.records import Record
from core.diagnostics.records import Curves
from core.spec.estimands import Estimand


class ImputedColumn(Record):
    name: str
    levels: list[str]  # none for a measurement
    edges: list[float]
    observed: list[float]  # shares
    imputed: list[float]
    traces: list[list[float]]  # of the first few imputations, by round: the mean imputed, or one level's share
    traced_level: str | None = None

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        bars = len(self.edges) - 1
        if not (len(self.observed) == len(self.imputed) == bars > 0 and len(self.levels) in (0, bars)):
            raise ValueError("its bars do not fit their edges")
        return self


class Variances(Record):
    """Of a difference, by grid time."""

    estimator: str
    estimand: Estimand
    strategy: tuple[int, ...]
    versus: tuple[int, ...]
    between: list[float]  # the imputations
    within: list[float]  # one, roughly


class Pooling(Record):
    imputations: int = Field(ge=2)
    rounds: int  # 0 for those that a file held
    bent: list[str]  # the columns that were imputed to agree with bends or products
    inflation: float  # of the variance between imputations, in the limits
    columns: list[ImputedColumn]
    variances: list[Variances]


class MissingValues(Record):
    incomplete: int  # the people whose values were imputed, or whom the complete stand for
    complete_case: Curves  # the risks of the complete alone, where they give any
    pooling: Pooling | None = None
    always_seen: list[str] = Field(default_factory=list)  # the covariates of the model of who is complete

    def fits(self, intervals: int) -> bool:
        """Whether a project's file is consistent."""
        curves = [own[-1] for own in self.complete_case]
        curves += [each for own in self.pooling.variances for each in (own.between, own.within)] if self.pooling else []
        return all(len(curve) == intervals + 1 for curve in curves)
