"""Weighting the complete by 1 / P(complete), so that they stand for everyone (Seaman and White 2013)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.cohort.cohort import Cohort
from core.cohort.histories import Status
from core.common import CancelCheck, Flags, Floats, Groups, InputError, Notice, Remedy, counted, warning
from core.missing.predictors import check_usable, encoded, levels_of, stacked
from core.models.defaults import KNOT_QUANTILES
from core.models.regression.design import gram_schmidt
from core.models.regression.factors import natural_spline
from core.models.regression.likelihoods import class_probabilities, multinomial
from core.models.regression.newton import Likelihood, Solver
from core.person_time.discretized import DiscretizedStudy, on_the_grid
from core.spec.analysis import Analysis
from core.spec.specification import Specification

_PER_COEFFICIENT = 20  # of the complete or the incomplete, whichever are fewer
_NEXT_TO_NO_CHANCE, _MANY = 0.05, 0.01


class CompletenessModel:
    """Logistic, on the covariates that no one lacks, and on the treatment crossed with how and when follow-up ended."""

    def __init__(
        self, whole: Cohort, specification: Specification, analysis: Analysis, check_cancelled: CancelCheck
    ) -> None:
        self.design, self.case_weights, self.is_complete = whole.design, whole.case_weights, whole.is_complete
        columns = stacked(_columns(whole, specification, analysis), len(whole))
        self._groups = Groups([self.is_complete, *columns], len(whole))
        self.profile = self._groups.index
        kept, _ = gram_schmidt(columns, np.sqrt(np.mean(columns**2, axis=1)), check_cancelled)
        self._columns = columns[: len(kept)]
        likelihood = self._likelihood(self.case_weights, check_cancelled)
        self._solver = Solver(likelihood, np.zeros(len(kept)), np.abs(self._columns).max(axis=1), restart=False)
        if not self._solver.converged:
            raise InputError("The model of who is complete did not converge. Impute the values.", "data.missing")

    def chances(self, drawn: CaseWeights, check_cancelled: CancelCheck) -> Floats:
        """As (replicates, everyone)."""
        fit = self._solver.refit(self._likelihood(drawn, check_cancelled), len(drawn.values))
        return class_probabilities((fit.coefficients @ self._columns)[:, None])[:, 1]

    def weights(self, drawn: CaseWeights, check_cancelled: CancelCheck) -> CaseWeights:
        chances, own = self.chances(drawn, check_cancelled)[:, self.is_complete], drawn.take(self.is_complete)
        # A replicate whose fit fails has no one, and so no estimate.
        values = np.nan_to_num(own.values / np.where(own.values > 0, chances, 1))
        return CaseWeights(own.counts, values * self.is_complete.mean())

    def _likelihood(self, drawn: CaseWeights, check_cancelled: CancelCheck) -> Likelihood:
        people, weights = self._groups.merge(drawn.values)
        return multinomial(
            self._columns[:, people], self.is_complete[people].astype(np.intp), 2, weights, check_cancelled
        )


def always_seen(whole: Cohort, analysis: Analysis) -> list[str]:
    gaps = whole.gaps
    return list(dict.fromkeys([*(name for name in whole.covariates if name not in gaps), *analysis.data.auxiliary]))


def _columns(whole: Cohort, specification: Specification, analysis: Analysis) -> Iterator[Floats | Flags]:
    """Curves, and the covariates' products with the ending, come only as the people can bear them."""
    is_complete = whole.is_complete

    def room(among: Flags) -> int:
        return int(min((among & is_complete).sum(), (among & ~is_complete).sum())) // _PER_COEFFICIENT

    ending = whole.status if whole.values is None else np.where(np.isnan(whole.values), -1, whole.status)
    when = whole.time if whole.values is None else np.nan_to_num(whole.values)
    is_to_the_end = (whole.values is None) & (whole.status == Status.CENSORED) & (when == when.max())
    if is_to_the_end.sum() >= _PER_COEFFICIENT:
        ending = np.where(is_to_the_end, -1, ending)
    for arm, kind in np.unique([whole.arm, ending], axis=1).T:
        yield (among := (whole.arm == arm) & (ending == kind))
        yield from (among * each for each in _curve(when, among, min(room(among), max(KNOT_QUANTILES))))
    everyone, straight, curved = np.ones(len(whole), bool), [], []
    for name in always_seen(whole, analysis):
        column = whole.table.columns[name]
        check_usable(name, column, levels := levels_of(name, column, specification), analysis, name in whole.covariates)
        if column.missing.any():
            problem = f"'{name}' is missing in {whole.table.name_rows(column.missing)}, and weighting needs it for all."
            raise InputError(f"{problem} Leave it out here, or impute.", "data.auxiliary")
        straight += [*encoded(column.values, levels)]
        curved += [] if len(levels) else _curve(column.values, everyone, 3)[1:]
    straight += [whole.entry] if whole.entry.any() else []
    straight += [np.log(whole.case_weights.frequencies)] if whole.design.is_weighted else []
    yield from straight
    yield from curved if room(everyone) >= len(straight) + len(curved) else ()
    for among in (ending == kind for kind in np.unique(ending)):
        yield from (among * each for each in straight if room(among) >= 2 * len(straight))


def _curve(values: Floats, among: Flags, freedom: int) -> list[Floats]:
    for own in range(freedom, 1, -1):
        if len(knots := np.unique(np.quantile(values[among], KNOT_QUANTILES[own]))) > own:
            return natural_spline(values, knots)
    return [values - values[among].mean()] if freedom and np.ptp(values[among]) else []


def weigh_complete(
    study: DiscretizedStudy, analysis: Analysis, notices: list[Notice], check_cancelled: CancelCheck
) -> DiscretizedStudy:
    """The study itself, unless its people are yet to be weighted."""
    if not (whole := study.cohort.whole):
        return study
    model = CompletenessModel(whole, study.specification, analysis, check_cancelled)
    chances = model.chances(whole.case_weights, check_cancelled)[0]
    if (unlikely := int((chances < _NEXT_TO_NO_CHANCE * model.is_complete.mean()).sum())) > _MANY * len(whole):
        text = (
            f"{counted(unlikely, 'person has', 'people have')} next to no chance of being complete, so hardly anyone "
            "stands for them, and the estimates may be biased. Impute the values"
        )
        notices.append(warning("never_complete", text, Remedy("Impute them", "data.missing", "impute"), "."))
    weights = CaseWeights.of((whole.case_weights.values[0] / chances)[model.is_complete])
    design = replace(study.cohort.design, is_weighted=True)
    cohort = replace(study.cohort, case_weights=weights, design=design, whole=None, reweighting=model)
    return on_the_grid(cohort, study.specification, study.grid, analysis, [])
