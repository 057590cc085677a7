"""Who kept to each strategy, and for how long. A person counts for every one that they have kept to so far."""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from core.cohort.histories import Status
from core.cohort.visits import is_measurement
from core.common import Column, Flags, Floats, InputError, Ints, Kind, Notice, quoted, warning
from core.person_time.discretized import DiscretizedStudy
from core.person_time.grid import PersonTime
from core.person_time.person_periods import PersonPeriods
from core.person_time.trials import PersonTrials, Trial
from core.spec.expressions.formula import TIME
from core.spec.expressions.history import Moment
from core.spec.rules import TRIAL_TIME, Rule, Rules


@dataclass(frozen=True, eq=False)
class Followers:
    """Those of one strategy or arm. In each interval of a trial they are the first so many of `entries`."""

    entries: Ints  # among the person-trials: all of them, with those who follow longest first
    sizes: Ints  # by interval
    is_free: Sequence[Flags]  # by interval: whose treatment is left as it would be; one value if that is alike for all
    departures: Ints  # the places in `entries` of those who departed
    departed_in: Ints  # the interval in which each of those did
    was_unheard_of: Flags  # whether it then asked for a treatment that none of its followers ever takes
    grace: int  # the last interval in which it first asks something of someone

    def rows(self, trials: PersonTrials, periods: PersonPeriods) -> Iterator[Ints]:
        """For each interval of a trial, the followers' rows among the person-periods."""
        first, place = trials.first[own := self.entries[: self.sizes[0]]], trials.place[own]
        for interval, size in enumerate(self.sizes):
            yield periods.offsets[interval:][first[:size]] + place[:size]

    def rows_of_departures(self, trials: PersonTrials, periods: PersonPeriods) -> Ints:
        own = self.entries[self.departures]
        return np.asarray(periods.offsets[trials.first[own] + self.departed_in] + trials.place[own])


@dataclass(frozen=True, eq=False)
class Adherence:
    """Who was under each strategy or, with a treatment at baseline, in each arm."""

    rules: Rules
    followers: Sequence[Followers]  # where something changes over time
    members: Flags  # (strategies, people): those who began under it, in any trial
    person_time: PersonTime  # with a copy of each follower for each strategy; departing counts as censoring
    people: Ints  # whose each copy is


def treatment_given(outcome: Column, treatment: Column) -> Floats:
    """A rule's outcome as the values that the treatment column holds; NaN where it names none of them."""
    if Kind.TEXT not in (outcome.kind, treatment.kind):
        return outcome.values
    given = np.full(outcome.values.shape, np.nan)
    codes = range(len(outcome.levels)) if outcome.kind is Kind.TEXT else np.unique(outcome.values[~outcome.missing])
    for code in codes:
        given[outcome.values == code] = treatment.value_of(outcome.level_of(float(code)))
    return given


def asked_by(rule: Rule | None, moment: Moment, periods: PersonPeriods, notices: list[Notice]) -> tuple[Floats, Flags]:
    """The treatment that it gives each of the moment's people, and whether that is just their own."""
    treatment = moment.columns[periods.treatment]
    if rule is None:
        return treatment.values, np.ones((), bool)
    outcome = moment.value(rule, rule.tree, notices)
    given = treatment_given(outcome, treatment)
    if (is_unknown := ~np.isin(given, periods.arm_values)).any():
        value = outcome.label_of(outcome.values[is_unknown].flat[0]) or "no value"
        arms = quoted(map(treatment.label_of, periods.arm_values.tolist()))
        problem = f"\"{rule.text}\" gives {value}, but '{periods.treatment}' has the values {arms}."
        raise InputError(f"{problem} Let it give one of those, with text in quotes.", rule.key)
    return given, np.asarray(moment.value(rule, rule.is_free).values == 1)


def find_adherence(study: DiscretizedStudy, notices: list[Notice]) -> Adherence:
    rules, everyone = study.specification.rules, study.person_time
    if not (study.periods and rules):
        members = everyone.arm == np.arange(everyone.arms)[:, None]
        followers = [_of_an_arm(study, own) for own in members] if study.periods else []
        return Adherence(rules, followers, members, everyone, np.arange(len(everyone)))
    trials, members = study.person_trials, np.zeros((len(rules), len(everyone)), bool)
    followers, exits, people = [_of_a_rule(study, rule, notices) for rule in rules.values()], [], []
    for strategy, own in enumerate(followers):
        steps = trials.exit[own.entries]
        steps[own.departures] = 3 * own.departed_in + Status.CENSORED
        exits.append(steps[: own.sizes[0]])
        people.append(trials.person[own.entries[: own.sizes[0]]])
        members[strategy, people[-1]] = True
    arm = np.repeat(np.arange(len(rules)), [own.sizes[0] for own in followers])
    copies = PersonTime(trials.grid, arm, len(rules), np.zeros_like(arm), np.concatenate(exits))
    return Adherence(rules, followers, members, copies, np.concatenate(people))


def _longest_first(kept: Ints, intervals: int) -> tuple[Ints, Ints]:
    entries = np.argsort(-kept.astype(np.int16), kind="stable")
    return entries, np.searchsorted(-kept[entries], -np.arange(intervals))


def _of_an_arm(study: DiscretizedStudy, members: Flags) -> Followers:
    periods, intervals = study.person_periods, study.grid.intervals
    kept = (np.bincount(periods.person) * members)[periods.people]
    entries, sizes = _longest_first(kept, intervals)
    others, is_free = np.arange(sizes[0], len(entries)), [np.zeros((), bool)] * intervals
    return Followers(entries, sizes, is_free, others, np.zeros_like(others), np.zeros(len(others), bool), 0)


class _Following:
    """One rule along one trial."""

    def __init__(self, rule: Rule | None, trial: Trial, periods: PersonPeriods, notices: list[Notice]) -> None:
        count = len(trial.places)
        self.kept, self.refused = np.zeros(count, np.intp), np.full(count, np.nan)
        self.is_free, self.taken, self.grace = list[Flags](), set[float](), 0
        who, was_free = np.arange(count), np.ones(count, bool)
        for interval, moment in enumerate(islice(periods.moments(first=trial.first), trial.first, None)):
            who = who[: np.searchsorted(trial.places[who], moment.people)]
            if interval == trial.length or not len(who):
                break
            places = trial.places[who]
            given, is_free = asked_by(rule, moment, periods, notices)
            given, is_free = (
                np.broadcast_to(given, moment.people)[places],
                np.broadcast_to(is_free, moment.people)[places],
            )
            self.grace = interval if (was_free[who] & ~is_free).any() else self.grace
            was_free[who] &= is_free
            keeps = given == moment.columns[periods.treatment].values[places]
            self.refused[who[~keeps]], who, is_free = given[~keeps], who[keeps], is_free[keeps]
            self.taken |= {value for value in periods.arm_values.tolist() if value in given[keeps]}
            self.kept[who] += 1
            self.is_free.append(_briefly(is_free))

    def free_in(self, interval: int) -> Flags:
        """Of all the eligible."""
        is_free = np.zeros(len(self.kept), bool)
        is_free[self.kept > interval] = self.is_free[interval] if interval < len(self.is_free) else False
        return is_free


def _briefly(flags: Flags) -> Flags:
    return np.asarray(flags.all()) if flags.all() or not flags.any() else flags


def _of_a_rule(study: DiscretizedStudy, rule: Rule | None, notices: list[Notice]) -> Followers:
    periods, trials = study.person_periods, study.person_trials
    along = [_Following(rule, trial, periods, notices) for trial in trials.trials]
    kept = np.concatenate([own.kept for own in along])
    entries, sizes = _longest_first(kept, trials.grid.intervals)
    is_free = [
        _briefly(np.concatenate([own.free_in(interval) for own in along])[entries[:size]])
        for interval, size in enumerate(sizes)
    ]
    refused = np.concatenate([own.refused for own in along])[entries]
    departures, taken = np.flatnonzero(~np.isnan(refused)), [value for own in along for value in own.taken]
    notices += _cautions(rule, periods) if rule else ()
    was_unheard_of, grace = ~np.isin(refused[departures], taken), max(own.grace for own in along)
    return Followers(entries, sizes, is_free, departures, kept[entries[departures]], was_unheard_of, grace)


def _cautions(rule: Rule, periods: PersonPeriods) -> Iterator[Notice]:
    for name in rule.shadowed:
        meaning = "the time since a trial's start" if name == TRIAL_TIME else "the treatment that a person would get"
        text = f"In \"{rule.text}\", '{name}' is the data's own column, and not {meaning}."
        yield warning("shadowed_word", f"{text} If that was not meant, rename the column in the file.")
    lags = (node for node in ast.walk(rule.tree) if isinstance(node, ast.Call) and ast.unparse(node.func) == "lag")
    for name in dict.fromkeys(lag.args[0].id for lag in lags if isinstance(lag.args[0], ast.Name)):
        column = periods.columns.get(name)
        if column and is_measurement(column) and TIME not in rule.columns and (column.values > 0).all():
            text = (
                f"In the first interval the lag of '{name}' is 0, far from any real value, and \"{rule.text}\" acts on "
                f"that. Add 'and time > 0' to the condition or use '{name}' itself, which is measured before treatment."
            )
            yield warning("first_lag", text)
