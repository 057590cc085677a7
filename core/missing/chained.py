"""Multiple imputation by chained equations (van Buuren 2018). Each depends on the seed and its number alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.subgroups import MAX_SUBGROUPS
from core.common import CancelCheck, Column, Floats, Ints, rank_rows
from core.missing import predictors
from core.missing.compatibility import LogLikelihood, Terms, WorkingModels, columns_in, is_straight, terms_of
from core.missing.draws import DONORS, Posterior, Sampler, categories, matching, scaled
from core.missing.predictors import encoded, stacked, standardized
from core.missing.variables import Variables
from core.person_time.grid import Grid
from core.spec.analysis import Analysis
from core.spec.specification import Specification

DEFAULT_ROUNDS = 10
_DONORS_OF_CANDIDATES = 150
_CANDIDATES, _BLOCK_CELLS = 15, 2_000_000


class Imputer:
    """What all imputations share. It goes to other processes, so it holds no ids and no unused column."""

    def __init__(self, cohort: Cohort, specification: Specification, grid: Grid, analysis: Analysis) -> None:
        self.variables = variables = Variables.of(cohort, analysis)
        self.treatment, self.is_randomized = analysis.treatment.column, analysis.treatment.was_randomized
        self.cohort, self.grid = cohort.bare([self.treatment, *variables.columns]), grid
        self.seed, self.rounds = analysis.bootstrap.seed, analysis.data.imputation_rounds or DEFAULT_ROUNDS
        columns, people = dict(self.cohort.table.columns), len(cohort)
        for name in filter(None, [analysis.estimate.subgroups, *analysis.estimate.strata]):
            columns[name] = replace(
                columns[name], is_coded=columns[name].is_coded or len(columns[name].counts()) <= MAX_SUBGROUPS
            )
        self.levels = {name: predictors.levels_of(name, columns[name], specification) for name in variables.names}
        for name, levels in self.levels.items():
            is_covariate = name in cohort.covariates or name not in analysis.data.auxiliary
            predictors.check_usable(name, columns[name], levels, analysis, is_covariate)
        self.terms = [
            term
            for term in terms_of(cohort, specification, analysis)
            if not is_straight(term) or columns_in(term) & variables.derived.keys()
        ]
        arms = encoded(cohort.arm.astype(np.float64), np.arange(len(cohort.arms), dtype=np.float64))
        self.arms = standardized(arms)
        self.known = standardized(
            stacked([cohort.entry, *predictors.later_measurements(cohort, specification)], people)
        )
        sampling = np.log(cohort.case_weights.frequencies)
        self.outcomes = standardized(stacked([predictors.outcome_columns(cohort, grid), sampling], people))
        keys = [
            cohort.arm,
            cohort.status,
            cohort.time,
            cohort.entry,
            *([] if cohort.values is None else [cohort.values]),
        ]
        keys += [*map(self._ranks, variables.names), *self.known.round(9), sampling, *cohort.design.keys]
        order = np.argsort(rank_rows(keys, people), kind="stable")  # so that the file's own order has no say
        lacking = (name for name in (*variables.names, *variables.derived) if columns[name].missing.any())
        self.unseen = {name: order[columns[name].missing[order]] for name in lacking}
        self.seen = {name: order[~columns[name].missing[order]] for name in self.unseen}
        self.imputed = [name for name in variables.names if name in self.unseen]

    def _ranks(self, name: str) -> Floats | Ints:
        values, levels = self.cohort.table.columns[name].values, self.levels[name]
        return values if not len(levels) else np.where(np.isnan(values), -1, _classes(values, levels))

    def is_bent(self, name: str) -> bool:
        return any(columns_in(term).intersection(self.variables.following([name])) for term in self.terms)

    def impute(self, number: int, check_cancelled: CancelCheck) -> tuple[Cohort, dict[str, list[float]]]:
        """With the mean of each column's imputed values after each round; for categories, the first one's share."""
        chain = _Chain(self, np.random.default_rng([self.seed, 3, number]), check_cancelled)
        traces: dict[str, list[float]] = {name: [] for name in self.imputed}
        for step in range(self.rounds):
            chain.go_round(is_first=step == 0 and self.rounds > 1)
            for name, trace in traces.items():
                values, levels = chain.columns[name].values[self.unseen[name]], self.levels[name]
                trace.append(float(np.mean(values == levels[0] if len(levels) else values)))
        cohort = self.cohort
        visits = cohort.visits and cohort.visits.starting_from(chain.columns)
        return replace(cohort, table=replace(cohort.table, columns=chain.columns), visits=visits), traces


def _classes(values: Floats, levels: Floats) -> Ints:
    return np.asarray(np.argsort(levels)[np.searchsorted(np.sort(levels), values).clip(max=len(levels) - 1)])


def _means_of_others(groups: Ints, columns: Floats) -> Iterator[Floats]:
    """In each person's group, of the values that were seen, as a deviation from everyone's that is shrunk a little."""
    for values in columns:
        is_seen = ~np.isnan(values)
        own = np.where(is_seen, values - np.nanmean(values), 0)
        yield (np.bincount(groups, own)[groups] - own) / (np.bincount(groups, is_seen)[groups] - is_seen + 1)


class _Chain:
    def __init__(self, imputer: Imputer, random: np.random.Generator, check_cancelled: CancelCheck) -> None:
        self._imputer, self._random, self._check_cancelled = imputer, random, check_cancelled
        cohort, variables, people = imputer.cohort, imputer.variables, len(imputer.cohort)
        self.columns = dict(cohort.table.columns)
        for name, rows in imputer.unseen.items():
            self._put(name, rows, random.choice(self.columns[name].values[imputer.seen[name]], len(rows)))
        variables.rederive(self.columns, imputer.imputed, cohort.table.columns)
        self._terms = Terms(imputer.terms, self.columns, imputer.treatment, cohort)
        own = {name: encoded(self.columns[name].values, levels) for name, levels in imputer.levels.items()}
        self._scales = {
            name: (each.mean(axis=1), np.where(np.ptp(each, axis=1), each.std(axis=1), 1)) for name, each in own.items()
        }
        blocks = [np.ones((1, people)), *self._terms.at(self.columns, np.arange(len(self._terms)))]
        blocks += [self._encoded(name, self.columns[name].values) for name in own]
        self._design = stacked([*blocks, imputer.known, imputer.arms], people)
        ends = 1 + len(self._terms) + np.cumsum([len(each) for each in own.values()])
        self._places = {name: np.arange(end - len(own[name]), end) for name, end in zip(own, ends, strict=True)}
        everything, arms = np.arange(len(self._design)), len(imputer.arms)
        self._of_covariates = np.setdiff1d(
            everything[: len(everything) - arms], 1 + self._terms.using([imputer.treatment])
        )
        self._working = WorkingModels(cohort, imputer.grid, imputer.is_randomized, check_cancelled)
        self._posteriors = {name: Posterior() for name in imputer.imputed}
        self._of_groups = {name: self._group_means(name) for name in imputer.imputed}

    def _group_means(self, name: str) -> Floats:
        cohort, levels = self._imputer.cohort, self._imputer.levels[name]
        seen = cohort.table.columns[name]
        values = np.where(seen.missing, np.nan, encoded(seen.values, levels))
        means = (each for groups in cohort.design.keys for each in _means_of_others(groups, values))
        return standardized(stacked(means, len(cohort)))

    def go_round(self, is_first: bool) -> None:
        """The first round is by plain regressions alone, which give the working models a good start."""
        imputer = self._imputer
        bent = [] if is_first else [name for name in imputer.imputed if imputer.is_bent(name)]
        likelihoods = self._working.draw(self._design, self._of_covariates, self._random) if bent else []
        for name in imputer.imputed:
            self._check_cancelled()
            rows, terms = imputer.unseen[name], self._terms.using(imputer.variables.following([name]))
            sample = self._sampler(name, np.append(1 + terms, self._places[name]), name in bent)
            self._put(name, rows, self._chosen(name, sample, terms, likelihoods) if name in bent else sample(1)[0])
            imputer.variables.rederive(self.columns, [name], imputer.cohort.table.columns)
            self._design[self._places[name]] = self._encoded(name, self.columns[name].values)
            for place, values in zip(terms, self._terms.at(self.columns, terms), strict=True):
                self._design[1 + place] = values

    def _sampler(self, name: str, own_places: Ints, is_bent: bool) -> Sampler:
        imputer, levels = self._imputer, self._imputer.levels[name]
        seen, unseen = imputer.seen[name], imputer.unseen[name]
        used = np.setdiff1d(self._of_covariates if is_bent else np.arange(len(self._design)), own_places)
        columns = np.vstack([self._design[used], self._of_groups[name], imputer.outcomes[: 0 if is_bent else None]])
        weights = np.ones(len(seen))
        if is_bent:  # without the outcome, those who were seen no longer stand for the others, so everyone is used
            seen = np.append(seen, unseen)
            weights = scaled(imputer.cohort.case_weights.values[0, seen])
        values, known, unknown = self.columns[name].values[seen], columns.take(seen, 1), columns.take(unseen, 1)
        if not len(levels):
            donors = int(np.clip(len(seen) // 10, DONORS, _DONORS_OF_CANDIDATES)) if is_bent else DONORS
            return matching(known, values, weights, unknown, donors, self._random)
        posterior, classes = self._posteriors[name], _classes(values, levels)
        return categories(known, classes, weights, unknown, levels, posterior, self._random, self._check_cancelled)

    def _chosen(self, name: str, sample: Sampler, terms: Ints, likelihoods: list[LogLikelihood]) -> Floats:
        """The present value is a candidate too, which makes the step exact however few there are."""
        imputer, rows = self._imputer, self._imputer.unseen[name]
        candidates = np.vstack([self.columns[name].values[rows], sample(_CANDIDATES)])
        scores, length = (
            self._random.gumbel(size=candidates.shape),
            max(_BLOCK_CELLS // len(self._design) // _CANDIDATES, 1),
        )
        for part in (slice(start, start + length) for start in range(0, len(rows), length)):
            people, values = rows[part], candidates[:, part]
            columns = {each: column.take(people) for each, column in self.columns.items()}
            columns[name] = replace(columns[name], values=values)
            observed = {each: imputer.cohort.table.columns[each].take(people) for each in imputer.variables.derived}
            imputer.variables.rederive(columns, [name], observed)
            design = np.repeat(self._design[:, None, people], len(values), axis=1)
            design[self._places[name]] = self._encoded(name, values.ravel()).reshape(-1, *values.shape)
            for place, own in zip(terms, self._terms.at(columns, terms), strict=True):
                design[1 + place] = own
            scores[:, part] += sum(log_likelihood(design, people) for log_likelihood in likelihoods)
        return np.asarray(candidates[scores.argmax(axis=0), np.arange(len(rows))])

    def _encoded(self, name: str, values: Floats) -> Floats:
        means, spreads = self._scales[name]
        return np.asarray((encoded(values, self._imputer.levels[name]) - means[:, None]) / spreads[:, None])

    def _put(self, name: str, rows: Ints, values: Floats) -> None:
        column: Column = self.columns[name]
        self.columns[name] = replace(column, values=column.values.copy())
        self.columns[name].values[rows] = values
