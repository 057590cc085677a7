"""A stratified table as plain values. Projects store these as they are."""

from typing import Literal

from core.common.records import Record

Method = Literal["mantel_haenszel", "poisson", "standardized", "smr"]
TableMeasure = Literal["rate_ratio", "rate_difference", "risk_ratio", "odds_ratio", "risk_difference"]


class Stratum(Record):
    """By arm. Counts are of the people themselves, whatever their weights."""

    name: str
    events: list[int]
    totals: list[float]  # person-time, or people at a fixed time
    rates: list[float]  # or risks; weighted


class Summary(Record):
    """Of an active arm against the reference. A ratio and its standard error are on the log scale."""

    name: Method
    kind: TableMeasure
    arm: int
    estimate: float
    error: float


class Homogeneity(Record):
    kind: TableMeasure
    arm: int
    chi_square: float
    freedom: int


class Stratified(Record):
    strata: list[Stratum]
    summaries: list[Summary]
    tests: list[Homogeneity]

    def fits(self, arms: int) -> bool:
        sizes = {len(each) for own in self.strata for each in (own.events, own.totals, own.rates)}
        return sizes == {arms} and {own.arm for own in self.summaries} | {own.arm for own in self.tests} <= {
            *range(1, arms)
        }
