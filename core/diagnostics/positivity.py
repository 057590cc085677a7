"""Groups in which no one has some arm. A model speaks for them all the same, from no evidence."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from core.cohort.cohort import Cohort
from core.common import Column, Flags, Floats, Ints, Kind, Notice, Remedy, counted, listed, warning
from core.diagnostics.balance import is_categorical
from core.estimators.catalogue import ESTIMATORS
from core.spec.analysis import Analysis
from core.spec.estimands import BY_ARM, TILTED
from core.spec.expressions.syntax import as_literal, quote_name

_SMALLEST_SHARE = 0.02
_BY_CHANCE = 1e-5  # many groups are looked at, and a trial must set off none
_MOST_TOLD = 3


@dataclass(frozen=True)
class _Gap:
    people: int
    arm: int
    group: str  # as an expression
    others: str


def check_positivity(
    cohort: Cohort, analysis: Analysis, covariates: Mapping[str, bool], retained: Flags
) -> list[Notice]:
    population = analysis.estimate.population
    if population in TILTED:
        return []  # such people get next to no weight
    arm, gaps = cohort.arm[retained], list[_Gap]()
    for lacking in set(range(len(cohort.arms))) - {BY_ARM.get(population)}:
        # So many that an arm of this size would hardly miss them all.
        fewest = max(_SMALLEST_SHARE * len(arm), math.log(_BY_CHANCE) / math.log1p(-(arm == lacking).mean()))
        for name, as_categories in covariates.items():
            column = cohort.table.columns[name]
            search = _levels if is_categorical(column, as_categories) else _tails
            found = search(quote_name(name), column, column.values[retained], arm, lacking)
            gaps += [gap for gap in found if gap.people >= fewest]
    return [_tell(gap, cohort, analysis) for gap in sorted(gaps, key=lambda gap: -gap.people)[:_MOST_TOLD]]


def _literal(column: Column, value: float) -> str:
    if column.kind in (Kind.NUMBER, Kind.TRUTH):
        return as_literal(bool(value) if column.kind is Kind.TRUTH else value)
    return as_literal(column.label_of(value))


def _levels(name: str, column: Column, values: Floats, arm: Ints, lacking: int) -> Iterator[_Gap]:
    levels, counts = np.unique(values, return_counts=True)
    is_absent = ~np.isin(levels, values[arm == lacking])
    for level, count in zip(levels[is_absent].tolist(), counts[is_absent].tolist(), strict=True):
        yield _Gap(count, lacking, f"{name} == {_literal(column, level)}", f"{name} != {_literal(column, level)}")


def _tails(name: str, column: Column, values: Floats, arm: Ints, lacking: int) -> Iterator[_Gap]:
    own = values[arm == lacking]
    for sign, edge, beyond, within in ((-1, own.min(), "<", ">"), (1, own.max(), ">", "<")):
        outside = values[sign * values > sign * edge]
        if not len(outside):
            continue
        nearest = sign * (sign * outside).min()
        # The roundest number that parts them, which may be the nearest value outside but not the edge itself.
        rounded = (float(f"{(nearest + edge) / 2:.{digits}g}") for digits in range(1, 18))
        candidates = [nearest] if nearest.is_integer() else [*rounded, nearest]
        cut = _literal(column, float(next(each for each in candidates if sign * edge < sign * each <= sign * nearest)))
        relation = "==" if nearest.is_integer() and np.ptp(outside) == 0 else f"{beyond}="
        yield _Gap(len(outside), lacking, f"{name} {relation} {cut}", f"{name} {within} {cut}")


def _tell(gap: _Gap, cohort: Cohort, analysis: Analysis) -> Notice:
    old, is_pair = analysis.data.keep.strip(), len(cohort.arms) == 2
    population = next(name for name, arm in BY_ARM.items() if arm == min(gap.arm, 1))
    members = f"{population} members" if is_pair else "members of one arm"
    parts: list[str | Remedy] = [
        f"The group with {gap.group} has no {members}: none of its {counted(gap.people, 'person', 'people')} has "
        f"'{cohort.arm_titles[gap.arm]}' in '{analysis.treatment.column}'. The data cannot show the effect in them, so "
        "the estimates rest on extrapolation. Restrict the analysis",
        Remedy(f"Keep {gap.others}", "data.keep", f"({old}) and {gap.others}" if old else gap.others),
    ]
    if is_pair and analysis.estimate.population == "everyone":
        remedy = Remedy(f"Effect in the {population}", "estimate.population", population)
        unable = listed([name for name in analysis.estimate.estimators if ESTIMATORS[name].is_for_everyone])
        parts += [f", or ask for the effect in the {population}", f"{remedy}, without {unable}" if unable else remedy]
    return warning("positivity", *parts, ".", group=gap.group, arm=cohort.arms[gap.arm])
