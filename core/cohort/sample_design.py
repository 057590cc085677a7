"""How the people came into the cohort, and what follows for resampling them and for a variance."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.common import Bins, Flags, Floats, Ints
from core.common.arrays import effective_size


def _renumbered(codes: Ints | None, people: Ints | Flags) -> Ints | None:
    return None if codes is None else np.unique(codes[people], return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Units:
    """What was drawn independently: clusters, or else people. Those of one stratum have consecutive numbers."""

    of_person: Ints
    sizes: Ints  # how many each stratum has

    def __len__(self) -> int:
        return int(self.sizes.sum())

    @property
    def strata(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def corrections(self) -> Floats:
        """By unit: n / (n − 1) for its stratum's n, which makes up for measuring the spread about their own mean."""
        return np.repeat(self.sizes / (self.sizes - 1).clip(1), self.sizes)


@dataclass(frozen=True, eq=False)
class SampleDesign:
    people: int
    is_weighted: bool = False
    clusters: Ints | None = None  # each person's, from 0
    strata: Ints | None = None
    drawn: Ints | None = None  # by stratum: its clusters or people, with those of whom no one is analysed

    @property
    def has_units(self) -> bool:
        return self.clusters is not None or self.strata is not None

    @property
    def is_simple(self) -> bool:
        """Whether a model's own variance holds."""
        return not (self.is_weighted or self.has_units)

    @property
    def keys(self) -> list[Ints]:
        return [each for each in (self.strata, self.clusters) if each is not None]

    def take(self, people: Flags) -> Self:
        clusters, strata = (_renumbered(each, people) for each in (self.clusters, self.strata))
        drawn = None if self.strata is None or self.drawn is None else self.drawn[np.unique(self.strata[people])]
        return replace(self, people=int(people.sum()), clusters=clusters, strata=strata, drawn=drawn)

    def units(self, order: Ints) -> Units:
        """Numbered by their first members in that order of the people, so that their labels have no say."""
        place = np.argsort(order)

        def by_first_member(codes: Ints) -> Ints:
            return np.asarray(np.unique(codes[order], return_index=True)[1][codes])

        clusters = place if self.clusters is None else by_first_member(self.clusters)
        strata = np.zeros(self.people, np.intp) if self.strata is None else by_first_member(self.strata)
        pairs, of_person = np.unique(strata * self.people + clusters, return_inverse=True)
        firsts, present = np.unique(pairs // self.people, return_counts=True)
        sizes = present if self.strata is None or self.drawn is None else self.drawn[self.strata[order[firsts]]]
        absent_before = np.cumsum(sizes - present) - (sizes - present)
        return Units(of_person + np.repeat(absent_before, present)[of_person], sizes)

    def effective_clusters(self, weights: Floats) -> float:
        """How many equal clusters these are worth, given each person's weight. Without clusters, 0."""
        return 0 if self.clusters is None else effective_size(np.asarray(np.bincount(self.clusters, weights)))

    def crowding(self, arm: Ints) -> float:
        """The size of the average person's cluster, if whole clusters had one treatment. Otherwise 1."""
        if self.clusters is None or len(np.unique(self.clusters * (arm.max() + 1) + arm)) > self.clusters.max() + 1:
            return 1.0
        return float(np.bincount(self.clusters)[self.clusters].mean())


class Sandwich:
    """The covariance of sums over some people: of whole clusters' parts, each about the mean of its stratum."""

    def __init__(self, design: SampleDesign, people: Ints) -> None:
        self._units = units = design.units(np.arange(design.people)) if design.has_units else None
        self._by_unit = Bins(units.of_person[people], len(units)) if units else None
        self._by_stratum = Bins(units.strata, len(units.sizes)) if units and design.strata is not None else None

    def covariance(self, parts: Floats) -> Floats:
        """From (sums, people) to (sums, sums)."""
        if self._by_unit:
            parts = self._by_unit.sum(parts)
        if self._by_stratum and (units := self._units):
            means = self._by_stratum.sum(parts) / units.sizes
            parts = (parts - means[:, units.strata]) * np.sqrt(units.corrections)
        return np.asarray(parts @ parts.T)
