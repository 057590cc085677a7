"""Adjusting for the propensity score: a model with `propensity` in its formula, whose scores each replicate refits."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from core.cohort.case_weights import CaseWeights
from core.common import CancelCheck, Column, Floats, InputError, Ints, rank_rows
from core.common.progress import uncancelled
from core.models.model import Coefficient, Model, ModelFit, Odds
from core.models.regression.terms import Domain
from core.spec.specification import PROPENSITY


def scores_of(treatment: Model[Floats], weights: CaseWeights, check_cancelled: CancelCheck) -> Floats:
    """For a batch of one, as (arms, people): equal to the last digit for people whom the model cannot tell apart."""
    _, firsts, profile = np.unique(treatment.profile, return_index=True, return_inverse=True)
    return np.asarray(treatment.fit(weights, check_cancelled)[0][:, firsts[profile]])


def with_scores(domain: Domain, scores: Floats) -> Domain:
    table = replace(domain.cohort.table, columns={**domain.cohort.table.columns, PROPENSITY: Column(scores[1])})
    return replace(domain, cohort=replace(domain.cohort, table=table))


class Rescored:
    """A `Model` that is built anew for each batch, which must be of one replicate."""

    def __init__(
        self, model: Model[Any], treatment: Model[Floats], build: Callable[..., Any], domain: Domain, *arguments: object
    ) -> None:
        self.request, self._model, self._treatment, self._build = model.request, model, treatment, build
        names = {domain.treatment, *model.request.formula.columns} & domain.cohort.table.columns.keys()
        self._domain = replace(domain, cohort=domain.cohort.bare(names), notices=[], check_cancelled=uncancelled)
        self._arguments = arguments
        self.profile: Ints = rank_rows([model.profile, treatment.profile], len(model.profile))

    def fit(self, weights: CaseWeights, check_cancelled: CancelCheck) -> Any:
        assert len(weights.values) == 1
        if np.array_equal(weights.values, self._domain.cohort.case_weights.values):
            return self._model.fit(weights, check_cancelled)
        if np.isfinite(scores := scores_of(self._treatment, weights, check_cancelled)).all():
            domain = replace(with_scores(self._domain, scores), notices=[], check_cancelled=check_cancelled)
            with suppress(InputError):  # such as for the logarithm of a score of 0
                return self._build(self.request, domain, *self._arguments).fit(weights, check_cancelled)
        return _Undefined()

    def summary(self) -> ModelFit:
        return self._model.summary()

    def coefficients(self) -> list[Coefficient]:
        """Their standard errors would take the scores as known."""
        return [own.model_copy(update={"error": np.nan}) for own in self._model.coefficients()]


class _Undefined:
    def odds(self, arm: int, people: Ints, weights: Floats) -> Odds:
        return lambda interval, who: np.full_like(weights[:, who], np.nan)

    def means(self, arm: int, weights: Floats) -> Floats:
        return np.full_like(weights, np.nan)
