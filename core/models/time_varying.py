"""The models of person-periods: which rows each is fitted to, and its formula where none is written."""

from collections.abc import Collection, Iterable

import numpy as np

from core.cohort.cohort import Cohort
from core.common import Flags, Floats, InputError, Notice, note, warning
from core.models.defaults import default_hazard_formula
from core.models.fitter import Fitter
from core.models.model import HAZARD_MODELS, Role
from core.models.regression.factors import affordable_levels
from core.models.regression.person_period import PersonPeriodModel, Response
from core.person_time.person_periods import CONTINUES, PersonPeriods
from core.spec.expressions.formula import TIME, parse_formula, term_name
from core.spec.expressions.syntax import quote_name, value_as_literal
from core.spec.rules import AT_VISIT
from core.spec.specification import Specification, covariate_model
from core.spec.study_kinds import ModelName

_PER_COEFFICIENT, _MANY, _FOR_DURATION = 10, 30, 50


def fit_period_models(fitter: Fitter, periods: PersonPeriods, needed: Collection[str]) -> None:
    """Something that never happens has no model."""
    specification, notices = fitter.study.specification, fitter.notices
    defaults = _Defaults(periods, fitter.study.cohort, specification, fitter.time_shift)
    ending, interval, last = periods.ending, periods.interval, periods.grid.intervals - 1

    def hazard(name: str, role: ModelName, at_risk: Flags, happens: Flags, ahead: int = 0) -> None:
        if role in needed and happens.any():
            rows = at_risk & (interval >= (interval[happens].min() if role == "censoring" else 0))
            response = Response(happens.astype(np.float64), (0, 1), ahead=ahead)
            default = defaults.hazard(happens, ahead, fitter.study.cohort.case_weights.frequencies)
            fitter.fit(name, role, default, PersonPeriodModel, periods, rows, response, fitter.baseline)

    def time_varying(column: str, name: str, role: Role, default: str, response: Response) -> None:
        rows = periods.is_measured[column][interval] & (interval >= (column != periods.treatment))
        if column != periods.treatment or periods.is_treated_at_visits:
            rows &= periods.is_at_visit
        if not rows.any():
            return
        fitter.fit(name, role, default, PersonPeriodModel, periods, rows, response, fitter.baseline)
        if not (never := _never_seen(periods, response)):
            return
        if name not in specification.written or column in specification.written[name].columns:
            _allow_separation(name, notices)  # that is it, and it is meant
            notices.append(note("one_way", f"No one's '{column}' {never}.", model=name))
        else:
            text = f"No one's '{column}' {never}, but its model does not know. Add lag({quote_name(column)}) to it."
            notices.append(warning("one_way", text, model=name))

    for status, name in HAZARD_MODELS.items():
        hazard(name, name, ending >= status, ending == status)
    hazard("dropout", "censoring", (ending == CONTINUES) & (interval < last), periods.drops_out, 1)
    if "event" in fitter.models:
        fitter.check_for_treatment("event", "it can act only through the covariates")
    if "treatment" in needed:
        treatment, arms = periods.columns[periods.treatment], periods.arm_values.tolist()
        response = Response(treatment.values, arms, [*map(treatment.label_of, arms)])
        time_varying(periods.treatment, "treatment", "treatment", defaults.treatment(), response)
    if "covariates" in needed and periods.has_irregular_visits:
        rows = periods.is_measured[AT_VISIT][interval] & (interval > 0)
        if not periods.is_at_visit[rows].all():
            model, response = covariate_model(AT_VISIT), Response(periods.columns[AT_VISIT].values, (0, 1))
            fitter.fit(
                model, "covariate", defaults.visits(), PersonPeriodModel, periods, rows, response, fitter.baseline
            )
            _allow_separation(model, notices)  # that no one comes twice running is no fault of the model's
    for each in specification.varying if "covariates" in needed else ():
        time_varying(each, covariate_model(each), "covariate", defaults.covariate(each), _covariate(each, periods))


def _allow_separation(model: str, notices: list[Notice]) -> None:
    notices[:] = [each for each in notices if (each.name, each.facts.get("model")) != ("separation", model)]


def _never_seen(periods: PersonPeriods, response: Response) -> str:
    """In words, a change between two levels that no one makes, though many could."""
    before = periods.earlier(response.values)
    for level, title in zip(response.levels, response.titles, strict=True):
        after = response.values[before == level]
        for other, other_title in zip(response.levels, response.titles, strict=True):
            if len(after) >= _MANY and other not in after:
                return f"goes from '{title}' to '{other_title}'"
    return ""


def _covariate(name: str, periods: PersonPeriods) -> Response:
    column, key = periods.columns[name], f"time_varying.{name}"
    levels = np.unique(column.values).tolist()
    if column.stray:
        column.numbers(name, key)
    if len(levels) == 1:
        raise InputError(f"'{name}' has one value in every analysed row. Leave it out.", key)
    if len(levels) > 2 and not column.is_factor:
        if not np.isfinite(levels).all():
            raise InputError(f"'{name}' holds an infinite value. Correct it.", key)
        return Response(column.values)
    if len(levels) > affordable_levels(len(periods.people)) // 10:
        raise InputError(f"'{name}' has {len(levels)} categories, too many to simulate. Group them.", key)
    return Response(column.values, levels, [*map(column.label_of, levels)])


class _Defaults:
    def __init__(
        self, periods: PersonPeriods, cohort: Cohort, specification: Specification, shift: float | None
    ) -> None:
        self._time_shift, self._is_irregular = shift, bool(cohort.visits and cohort.visits.is_irregular)
        self._periods, self._varying, covariates = periods, list(specification.varying), specification.covariates
        self._all = [term_name(term) for term in covariates.terms if term]
        self._fixed = [
            term_name(term)
            for term in covariates.terms
            if term and not any(name in self._varying for factor in term for name in factor.columns)
        ]
        self._size = sum(
            len(np.unique(column.values)) - 1 if column.is_factor else 1
            for column in map(cohort.table.columns.__getitem__, covariates.columns)
        )
        name = self._treatment = quote_name(periods.treatment)
        self._earlier_treatment = f"lag({name})" if periods.has_strategies else name
        self._visits = {name: int(intervals.sum()) for name, intervals in periods.is_measured.items()}
        self._given = np.concatenate(
            [np.broadcast_to(each.columns[periods.treatment].values, each.people) for each in periods.moments()]
        )

    @property
    def switches_back(self) -> int:
        reference = self._periods.arm_values[0]
        was_active = np.isin(self._periods.earlier(self._given), self._periods.arm_values[1:])
        return int((was_active & (self._given == reference)).sum())

    def hazard(self, happens: Flags, ahead: int, frequencies: Floats) -> str:
        periods = self._periods
        by_arm = (self._given[happens] == periods.arm_values[:, None]).sum(axis=1)
        # Without anyone who stops, the last treatment tells only whether the present one is new.
        terms = ([self._earlier_treatment] if periods.has_strategies and self.switches_back else []) + self._all
        # Narrow intervals show the harm that comes just after a treatment's start, and a benefit that takes time.
        if self._is_irregular and periods.has_strategies and len(by_arm) == 2 and by_arm[1] >= _FOR_DURATION:
            is_on = (
                f"{self._treatment} == {value_as_literal(periods.columns[periods.treatment], periods.arm_values[1])}"
            )
            terms.append(f"I(({is_on}) / max(cumsum({is_on}), 1))")
            terms.append(f"log(max(cumsum({is_on}), 1))")
        times = periods.grid.times[periods.interval[happens] + ahead]
        covariates = parse_formula(_sum(terms), "models.covariates")
        size, own = self._size + len(terms) - len(self._all), frequencies[periods.person[happens]]
        return default_hazard_formula(periods.treatment, covariates, size, by_arm, times, self._time_shift, own)

    def treatment(self) -> str:
        """Starting and stopping get coefficients of their own if enough people stop."""
        times = [f"I({TIME} == 0)", TIME][: self._visits[self._periods.treatment] - 1]
        terms = [*self._all, *([AT_VISIT] if self._is_visit_a_reason else [])]
        if self._all and self.switches_back >= _PER_COEFFICIENT * (self._size + 1):
            return _sum([f"{self._earlier_treatment} * ({_sum(terms)})", *times])
        return _sum([self._earlier_treatment, *terms, *times])

    @property
    def _is_visit_a_reason(self) -> bool:
        periods = self._periods
        return periods.has_irregular_visits and not periods.is_treated_at_visits and not periods.is_at_visit.all()

    def visits(self) -> str:
        lags = (f"lag({quote_name(name)})" for name in (AT_VISIT, *self._varying))
        return _sum([*lags, self._earlier_treatment, *self._fixed, *([TIME] if self._visits[AT_VISIT] > 2 else [])])

    def covariate(self, name: str) -> str:
        names = [*map(quote_name, self._varying)]
        earlier, time = names[: self._varying.index(name)], [TIME] if self._visits[name] > 2 else []
        return _sum([*(f"lag({each})" for each in names), *earlier, self._earlier_treatment, *self._fixed, *time])


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(terms) or "1"
