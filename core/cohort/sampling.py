"""From the columns of sampling weights, of a subcohort, of clusters and of strata to the sample's design."""

from collections.abc import Iterator

import numpy as np

from core.cohort.histories import Histories, Status, is_binary
from core.cohort.layouts.layout import Layout
from core.cohort.persons import Persons, identify
from core.cohort.sample_design import SampleDesign
from core.common import Flags, Floats, InputError, Ints, Kind, Notice, Table, counted, quoted, rank_rows, warning
from core.common.messages import import_setting
from core.common.spelling import MISSING_WORDS
from core.spec.analysis_tables import Data

FEWEST_CLUSTERS, _FEWEST_IN_AN_ARM = 30, 15
_WIDEST_RATIO = 1e12


def sampling_weights(people: Table, persons: Persons, among: Flags, layout: Layout) -> Floats:
    """Each person's. Only those `among` them are checked, and 0 is someone who was not sampled."""
    data = layout.analysis.data
    if data.subcohort:
        return _of_a_case_cohort(people, persons, among, layout)
    if not (name := data.weights):
        return np.ones(len(people))
    if (column := people.columns[name]).kind is Kind.DATE:
        raise InputError(f"'{name}' holds dates. Choose the column of sampling weights.", "data.weights")
    weights = column.numbers(name, "data.weights")
    for what, is_wrong in (("missing", np.isnan(weights)), ("infinite", np.isinf(weights)), ("negative", weights < 0)):
        remedy = "A weight is how many people someone stands for. Correct it, or give 0 to those who were not sampled."
        problem = f"The sampling weight in '{name}' is {what}"
        persons.refuse(persons.firsts[is_wrong & among], problem, remedy, "data.weights")
    if not len(positive := weights[among & (weights > 0)]):
        raise InputError(f"Every sampling weight in '{name}' is 0. Choose another column.", "data.weights")
    if positive.max() / _WIDEST_RATIO > positive.min():
        problem = f"The sampling weights in '{name}' run from {positive.min():g} to {positive.max():g}."
        raise InputError(f"{problem} Check them for a code or a slip.", "data.weights")
    return weights


def _of_a_case_cohort(people: Table, persons: Persons, among: Flags, layout: Layout) -> Floats:
    """Every case stands for itself, and the subcohort's others for all the others (Kalbfleisch and Lawless 1988)."""
    data = layout.analysis.data
    column = people.columns[name := data.subcohort]
    if column.kind is Kind.TEXT or not is_binary(column.values):
        problem = f"'{name}' holds {quoted(column.counts(), 4)}, and must be 1 or true in the subcohort, and else 0."
        raise InputError(f"{problem} Derive such a column, as in {name} == 2.", "data.subcohort")
    problem = f"It is unknown who is in the subcohort, since '{name}' is missing"
    persons.refuse(persons.firsts[column.missing & among], problem, "Fill in 1 or 0.", "data.subcohort")
    is_known = among & ~np.any([persons.any(rows) for rows in layout.gaps(persons.rows).values()], axis=0)
    is_case, is_member = np.zeros(len(people), bool), column.values == 1
    histories = layout.follow(persons.take(is_known), [])
    if histories.values is not None and not is_binary(histories.values):
        raise InputError("A measured outcome has no cases. Give the sampling weights as a column.", "data.subcohort")
    is_case[is_known] = histories.status == Status.EVENT
    if not (is_member & is_known & ~is_case).any():
        raise InputError(f"'{name}' is 1 for no one without the event. Choose another column.", "data.subcohort")
    return np.where(is_case | ~is_known, 1, is_member / (data.subcohort_fraction or 1))


def check_subcohort(people: Table, data: Data, histories: Histories) -> Iterator[Notice]:
    """The subcohort is a random part of the cohort, so it holds about its fraction of the cases."""
    if not (data.subcohort and data.subcohort_fraction):
        return
    inside, fraction = people.columns[data.subcohort].values[histories.status == Status.EVENT], data.subcohort_fraction
    if abs(inside.sum() - fraction * len(inside)) > 1 + 4 * np.sqrt(len(inside) * fraction * (1 - fraction)):
        text = (
            f"The subcohort is said to be {100 * fraction:.3g}% of the cohort, but holds {inside.mean():.0%} of the "
            "cases. Check the fraction and the column. If the cases were sampled too, or the subcohort within strata, "
            "give each person's weight as a column."
        )
        yield warning("subcohort_fraction", text)


def check_labels(people: Table, data: Data) -> Iterator[Notice]:
    """Of clusters and strata, which can hold together people who do not belong together."""
    for name in filter(None, (*data.clusters, data.sampling_strata)):
        column = people.columns[name]
        if column.kind is Kind.NUMBER and (column.values > np.floor(column.values)).any():
            setting = import_setting('type = "verbatim"')
            text = f"'{name}' was read as numbers, so labels such as 1.1 and 1.10 make one group. If they are two, see"
            yield warning("group_labels", f"{text} {setting}.", column=name)
        elif words := [each for each in column.counts() if column.levels and each in MISSING_WORDS]:
            text = f"In '{name}', everyone with {quoted(words)} counts as one group. If their groups are unknown, give"
            yield warning("group_labels", f"{text} each a value of their own.", column=name)


def sample_design(people: Table, persons: Persons, file: Table, data: Data) -> SampleDesign:
    """Of those who are analysed. The others in the `file` were drawn too, so each stratum's size counts them."""
    codes: dict[str, Ints] = {}
    for name, key in data.sampling_columns().items():
        if name in (*data.clusters, data.sampling_strata):
            remedy = "Fill it in; someone who is in no group takes a value of their own."
            persons.refuse(persons.firsts[people.columns[name].missing], f"'{name}' is missing", remedy, key)
            codes[name] = identify(people.columns[name])
    clusters = rank_rows((codes[name] for name in data.clusters), len(people)) if data.clusters else None
    strata = codes.get(data.sampling_strata)
    if clusters is not None and not clusters.any():
        problem = f"Everyone analysed is in one cluster of {quoted(data.clusters)}, and limits need many."
        raise InputError(f"{problem} Choose another column, or none.", "data.clusters")
    units = np.arange(len(people)) if clusters is None else clusters
    drawn = None if strata is None else _drawn_by_stratum(people, strata, units, file, data)
    return SampleDesign(len(people), bool(data.weights or data.subcohort), clusters, strata, drawn)


def _drawn_by_stratum(people: Table, strata: Ints, clusters: Ints, file: Table, data: Data) -> Ints:
    name, firsts = data.sampling_strata, np.unique(clusters, return_index=True)[1]
    if (spans := strata != strata[firsts][clusters]).any():
        problem = f"A cluster of {quoted(data.clusters)} lies in several strata of '{name}': {people.name_rows(spans)}."
        remedy = "If the clusters are numbered within each stratum, name both columns as the clusters."
        raise InputError(f"{problem} {remedy}", "data.clusters")
    columns = [file.columns[each] for each in (name, *(data.clusters or filter(None, [data.id])))]
    rows = np.flatnonzero(~np.any([column.missing for column in columns], axis=0))
    if len(columns) > 1:
        rows = rows[np.unique(rank_rows((identify(each)[rows] for each in columns), len(rows)), return_index=True)[1]]
    in_file = np.sort(columns[0].values[rows])
    levels = people.columns[name].values[np.unique(strata, return_index=True)[1]]
    drawn = np.searchsorted(in_file, levels, "right") - np.searchsorted(in_file, levels)
    drawn = np.maximum(drawn, np.bincount(strata[firsts]))
    if (is_alone := (drawn == 1)[strata]).any():
        level, unit = people.columns[name].cell(int(is_alone.argmax())), "cluster" if data.clusters else "person"
        problem = f"The stratum '{level}' of '{name}' has only one {unit}, which cannot show how much it varies."
        raise InputError(f"{problem} Merge it with a similar stratum.", "data.sampling_strata")
    return np.asarray(drawn)


def check_design(design: SampleDesign, weights: Floats, arm: Ints, arms: list[str], status: Ints) -> Iterator[Notice]:
    """`arms` are those that are compared, which strategies have none of."""
    if (strata := design.strata) is not None and strata.any():
        shares = np.bincount(strata, status == Status.EVENT) / np.bincount(strata)
        if ((shares == 1) & (np.bincount(strata) >= 20)).any() and (shares == 0).any():
            text = (
                "Some sampling strata hold only people with the event. Resampling within them fixes the number of "
                "events, so the limits of risks are too narrow. Keep the weights, and clear the strata."
            )
            yield warning("strata_of_the_outcome", text)
    if (clusters := design.clusters) is None:
        return
    by_arm = {name: len(np.unique(clusters[arm == place])) for place, name in enumerate(arms)}
    thinnest, fewest = min(by_arm.items(), key=lambda pair: pair[1], default=("", np.inf))
    if fewest == 1:
        problem = (
            f"Everyone in the arm '{thinnest}' is in one cluster, so its effect cannot be told from the cluster's."
        )
        raise InputError(f"{problem} Choose smaller clusters, if their people are independent.", "data.clusters")
    free = clusters.max() + 1 - (0 if strata is None else strata.max())
    worth, problem = design.effective_clusters(weights), ""
    if free < FEWEST_CLUSTERS:
        problem = f"There are only {counted(int(clusters.max()) + 1, 'cluster')}"
        problem += "" if strata is None else f" in {counted(int(strata.max()) + 1, 'stratum', 'strata')}"
    elif fewest < _FEWEST_IN_AN_ARM:
        problem = f"The arm '{thinnest}' has only {fewest} clusters"
    elif worth < _FEWEST_IN_AN_ARM:
        problem = f"The clusters are so unequal that they are worth only {worth:.0f}"
    if problem:
        text = f"Limits need about {FEWEST_CLUSTERS}, and these may be too narrow. If each cluster has every arm, you"
        yield warning("few_clusters", f"{problem}. {text} can adjust for the cluster as a covariate instead.")
