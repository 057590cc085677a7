"""Whether a strategy's followers can stand for everyone: who could not have followed it, and how alike they are."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from core.common import Column, Floats, Ints, Notice, counted, listed, warning
from core.common.arrays import effective_size
from core.diagnostics.balance import compare_groups
from core.diagnostics.records import BEYOND_CHANCE, IMBALANCE, Balance, TrialCounts, TrialSequence
from core.estimators.sample import WeightedSample
from core.estimators.weights.time_varying import TimeVaryingWeights
from core.models.fitted import FittedStudy
from core.person_time.grid import PersonTime
from core.spec.rules import AT_VISIT

_NO_CHANCE, _MANY = 0.001, 0.01


def check_adherence_positivity(sample: WeightedSample) -> Iterator[Notice]:
    """Those who could not have followed a strategy leave no trace in its weights."""
    study, periods, trials = sample.study, sample.study.person_periods, sample.study.person_trials
    is_bound = sample.predictor("treatment").own_probabilities() > 1 - _NO_CHANCE
    for name, own in zip(study.adherence.rules, study.adherence.followers, strict=True):
        rows = own.rows_of_departures(trials, periods)
        unable = rows[is_bound[rows] | own.was_unheard_of]
        if len(unable) >= _MANY * len(trials):
            text = (
                f"{counted(len(unable), *study.kind.words.unit)} had next to no chance of keeping to the strategy "
                f"'{name}'. Weighting leaves out their like, and the g-formula extrapolates to them. Change the rule "
                "so that it asks only what happens in practice, or leave them out by their baseline values."
            )
            if periods.is_treated_at_visits and not periods.is_at_visit[unable].all():
                text += f" The treatment changes only at visits, so let it ask for a change only if {AT_VISIT} == 1."
            yield warning("positivity", text)


def at_the_start(study: FittedStudy, name: str, entries: Ints) -> Column:
    """A covariate's values at the start of some person-trials."""
    periods, trials = study.person_periods, study.person_trials
    if name not in periods.columns:
        return study.cohort.table.columns[name].take(trials.person[entries])
    return periods.columns[name].take(periods.offsets[trials.first[entries]] + trials.place[entries])


def balance_of_followers(
    sample: WeightedSample, covariates: Mapping[str, bool], notices: list[Notice]
) -> tuple[int, list[Balance]]:
    """In the interval that ends the longest grace period, or else the first; of the values at the trial's start."""
    study, interval = sample.study, max(own.grace for own in sample.study.adherence.followers)
    entries, sampling, weights, worth = list[Ints](), list[Floats](), list[Floats](), list[float]()
    for arm, followers in enumerate(study.adherence.followers):
        own = next(islice(TimeVaryingWeights(sample, arm).walk(), interval, None))
        entries.append(followers.entries[np.flatnonzero(own.is_counted)])
        sampling.append(own.case[own.is_counted])
        weights.append((own.case * own.total)[own.is_counted])
        worth.append(effective_size(np.bincount(own.people, own.case * own.total).astype(np.float64)))
    if min(map(len, entries)) < 2 or not np.isfinite(worth).all():
        return interval, []
    members = np.split(np.arange(sum(map(len, entries))), np.cumsum([*map(len, entries)])[:-1])
    everyone, rows = np.concatenate(entries), list[Balance]()
    for name, is_coded in covariates.items():
        column = at_the_start(study, name, everyone)
        rows += compare_groups(name, column, is_coded, members, np.concatenate(sampling), np.concatenate(weights))
    sizes = np.array(worth) / study.cohort.design.crowding(study.cohort.arm)
    bounds = np.maximum(IMBALANCE, BEYOND_CHANCE * np.sqrt(1 / sizes[1:] + 1 / sizes[0]))
    if names := list(dict.fromkeys(row.name for row in rows if (np.abs(row.after) > bounds).any())):
        when = f"at the grace period's end, time {study.grid.times[interval]:g}," if interval else "at the start"
        text = (
            f"After weighting, those who follow each strategy {when} still differ in {listed(names, 5)} by more than "
            "chance. Give the treatment model these, or splines and interactions of them."
        )
        notices.append(warning("imbalance", text, column=names[0]))
    return interval, rows


def count_trials(study: FittedStudy) -> TrialSequence:
    periods, trials, counts = study.person_periods, study.person_trials, []
    given = periods.columns[periods.treatment].values
    is_treated = given != periods.arm_values[0]
    starts = is_treated & (given != periods.earlier(given))
    for trial in trials.trials:
        span = periods.spans[trial.first] if trial.first < len(periods.spans) else slice(0, 0)
        counts.append(
            TrialCounts(
                start=periods.grid.times[trial.first],
                at_risk=span.stop - span.start,
                eligible=len(trial.places),
                starters=int(starts[span][trial.places].sum()),
                continuers=int((is_treated & ~starts)[span][trial.places].sum()),
            )
        )
    return TrialSequence(
        people=len(study.cohort),
        enrolled=int(np.count_nonzero(np.bincount(trials.person))),
        trials=counts,
        people_leaving=each_once(study.adherence.person_time, study.adherence.people).exits.tolist(),
    )


def each_once(copies: PersonTime, people: Ints) -> PersonTime:
    """One event can end several of a person's trials. It then counts in the one in which it comes soonest."""
    order = np.lexsort([copies.exit, copies.exit % 3 == 0, people, copies.arm])
    kept = order[(np.diff(people[order], prepend=-1) != 0) | (np.diff(copies.arm[order], prepend=-1) != 0)]
    return PersonTime(copies.grid, copies.arm[kept], copies.arms, copies.entry[kept], copies.exit[kept])


def prevalent_users(sequence: TrialSequence) -> Iterator[Notice]:
    if continuers := sum(own.continuers for own in sequence.trials):
        text = (
            f"{counted(continuers, 'person-trial')} begin with the treatment already under way. Those people have "
            "survived its start, which can make it look safer than it is. Unless the question is about stopping, let "
            "only those be eligible who have not been treated before."
        )
        yield warning("prevalent_users", text)
