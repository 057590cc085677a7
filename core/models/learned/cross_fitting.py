"""What the learned models share: folds of people, features for the trees, and the regressions beside them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from core.common import Floats, InputError, Ints, Progress, label
from core.models.adaptive.rows import order_of_people
from core.models.model import FOLDS, Model, ModelRequest
from core.person_time.discretized import DiscretizedStudy
from core.spec.analysis_tables import Estimate
from core.spec.expressions.formula import parse_formula, term_name
from core.spec.expressions.syntax import quote_name

PLAIN, CURVED, TREES = "a regression", "a regression with curves and products", "boosted trees"
_PER_COEFFICIENT = 10
_MOST_COEFFICIENTS = 120
_MOST_CATEGORIES = 255  # for the trees; more are taken in their order
_KNOTS = 0.03, 0.25, 0.5, 0.75, 0.97


class CrossFitting:
    def __init__(self, study: DiscretizedStudy, seed: int, settings: Estimate, progress: Progress) -> None:
        """The trees may use the subgroups' column besides the covariates."""
        self.trim = settings.trim
        self.study, self.order, self._progress, self._done = study, order_of_people(study), progress, 0
        cohort, random, own = study.cohort, np.random.default_rng([seed, 2]), study.person_time
        self.seed, self.rank = int(random.integers(2**31)), np.argsort(self.order)
        # Dealt out in turn within each arm and ending, so that every fold has its share of both.
        shuffled = self.order[random.permutation(len(cohort))]
        ending = np.where(own.exit < 3 * study.grid.intervals, own.exit % 3, 3)
        self.fold = np.empty(len(cohort), np.intp)
        self.fold[shuffled[np.lexsort((ending[shuffled], cohort.arm[shuffled]))]] = np.arange(len(cohort)) % FOLDS
        if cohort.design.clusters is not None:
            units = cohort.design.units(self.order)
            self.fold = (np.argsort(np.lexsort((random.random(len(units)), units.strata))) % FOLDS)[units.of_person]
        self.weights = cohort.case_weights.values[0]
        names = dict.fromkeys([*study.specification.covariates.columns, *filter(None, [settings.subgroups])])
        columns = [cohort.table.columns[name] for name in names]
        codes = [np.unique(each.values, return_inverse=True)[1] for each in columns]
        self.is_factor = [
            each.is_factor and own.max() < _MOST_CATEGORIES for each, own in zip(columns, codes, strict=True)
        ]
        self.features = np.column_stack(
            [
                own if is_factor else each.values
                for each, own, is_factor in zip(columns, codes, self.is_factor, strict=True)
            ]
        ).astype(np.float64)
        self.steps = FOLDS * (4 if study.kind.has_follow_up else 3)

    def check_cancelled(self) -> None:
        self._progress(min(self._done / self.steps, 1))

    def folds(self) -> Iterator[tuple[int, Ints]]:
        """Each with its people, telling of the progress."""
        for fold in range(FOLDS):
            self.check_cancelled()
            if len(people := np.flatnonzero(self.fold == fold)):
                yield fold, people
            self._done += 1

    def fit_without(self, fold: int, model: Model[Any]) -> Any:
        return model.fit(self.study.cohort.case_weights.times(self.fold != fold), self.check_cancelled)

    def regressions(self, request: ModelRequest, build: Callable[[ModelRequest], Model[Any]]) -> dict[str, Model[Any]]:
        """The default one and, if the outcomes allow, one with a curve of each measurement and then all products."""
        found, fit = {PLAIN: (plain := build(request))}, plain.summary()
        room = min((fit.outcomes or 0) // _PER_COEFFICIENT, _MOST_COEFFICIENTS) - fit.coefficients
        terms: list[str] = []
        for own, size in (self._curves(), self._products()):
            if size <= room:
                terms, room = [*terms, *own], room - size
        with suppress(InputError):
            if terms:
                formula = parse_formula(" + ".join([request.formula.text, *terms]), request.formula.key)
                found[CURVED] = build(replace(request, formula=formula))
        return found

    def _curves(self) -> tuple[list[str], int]:
        terms, size = [], 0
        for name in self.study.specification.covariates.columns:
            column = self.study.cohort.table.columns[name]
            knots = dict.fromkeys(label(float(f"{each:.6g}")) for each in np.quantile(column.values, _KNOTS))
            if not column.is_factor and len(knots) > 2 and len(np.unique(column.values)) > 2 * len(_KNOTS):
                terms.append(f"spline({quote_name(name)}, knots=[{', '.join(knots)}])")
                size += len(knots) - 2
        return terms, size

    def _products(self) -> tuple[list[str], int]:
        columns, widths = self.study.cohort.table.columns, {}
        for term in (term for term in self.study.specification.covariates.terms if len(term) == 1):
            own = [columns[name] for name in term[0].columns]
            is_plain = len(own) == 1 and term[0].text == quote_name(term[0].columns[0])
            if is_plain:
                widths[term_name(term)] = len(np.unique(own[0].values)) - 1 if own[0].is_factor else 1
        pairs = list(combinations(widths, 2))
        return [f"{a}:{b}" for a, b in pairs], sum(widths[a] * widths[b] for a, b in pairs)

    def with_arm(self, people: Ints, arms: Ints | int, *more: Floats | float) -> Floats:
        """Those people's features, then the arm and any others."""
        return np.column_stack([self.features[people], *(np.broadcast_to(each, len(people)) for each in (arms, *more))])
