"""Groups in which no one has some arm. A model speaks for them all the same, from no evidence."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from core.cohort.cohort import Cohort
from core.common import Column, Flags, Floats, Ints, Notice, Remedy, counted, listed, warning
from core.diagnostics.balance import FEWEST_TO_DESCRIBE, is_categorical
from core.estimators.catalogue import ESTIMATORS
from core.estimators.sample import WeightedSample
from core.spec.analysis import Analysis
from core.spec.estimands import BY_ARM, TILTED
from core.spec.expressions.syntax import quote_name, value_as_literal

_SMALLEST_SHARE = 0.02
_BY_CHANCE = 1e-5  # many groups are looked at, and a trial must set off none
_MOST_TOLD = 3
_NEXT_TO_NO_CHANCE, _TRIMMED = 0.02, 0.1  # propensity scores, as shares of the arm's size: 0.01 and 0.05 for a half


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


def _levels(name: str, column: Column, values: Floats, arm: Ints, lacking: int) -> Iterator[_Gap]:
    levels, counts = np.unique(values, return_counts=True)
    is_absent = ~np.isin(levels, values[arm == lacking])
    for level, count in zip(levels[is_absent].tolist(), counts[is_absent].tolist(), strict=True):
        yield _Gap(
            count,
            lacking,
            f"{name} == {value_as_literal(column, level)}",
            f"{name} != {value_as_literal(column, level)}",
        )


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
        cut = value_as_literal(
            column, float(next(each for each in candidates if sign * edge < sign * each <= sign * nearest))
        )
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
        unable = listed(
            [name for name in analysis.estimate.estimators if population not in ESTIMATORS[name].populations]
        )
        parts += [f", or ask for the effect in the {population}", f"{remedy}, without {unable}" if unable else remedy]
    return warning("positivity", *parts, ".", group=gap.group, arm=cohort.arms[gap.arm])


def check_scores(sample: WeightedSample, analysis: Analysis) -> list[Notice]:
    """Several covariates together can all but rule out an arm, though no single one does."""
    cohort, population = sample.study.cohort, analysis.estimate.population
    is_target, found = sample.target[0] > 0, []
    for arm in set(range(len(cohort.arms))) - {BY_ARM.get(population)} if population not in TILTED else ():
        least = float(f"{_NEXT_TO_NO_CHANCE * np.average(cohort.arm == arm, weights=sample.weights[0]):.1g}")
        people = int((is_target & (sample.propensity_scores[0, arm] < least)).sum())
        if people >= max(_SMALLEST_SHARE * is_target.sum(), FEWEST_TO_DESCRIBE):
            found.append((people, arm, least))
    if not found:
        return []
    people, arm, least = max(found)
    text = (
        f"{counted(people, 'person has', 'people have')} a propensity score for '{cohort.arm_titles[arm]}' below "
        f"{least:g}. Hardly anyone like them had it, so weighting leaves their like out, and the g-formula "
        "extrapolates to them. "
    )
    if analysis.estimate.trim:
        return [warning("no_overlap", f"{text}Trim the scores further.", arm=cohort.arms[arm])]
    edge = float(f"{_TRIMMED * np.bincount(cohort.arm).min() / len(cohort):.1g}")
    remedy = Remedy("Trim the scores", "estimate.trim", (edge, 1 - edge))
    return [
        warning("no_overlap", f"{text}Trim the scores", remedy, ", to ask only about the others.", arm=cohort.arms[arm])
    ]
