"""Which columns are imputed, and how the derived ones follow from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.layouts.catalogue import outcome_columns
from core.common import Column, Kind
from core.missing.predictors import MOST_LEVELS
from core.spec.analysis import Analysis
from core.spec.expressions.evaluate import Interpreter
from core.spec.expressions.syntax import Expression, parse_expression
from core.spec.specification import sources_of


@dataclass(frozen=True, eq=False)
class Variables:
    names: tuple[str, ...]  # those that predict each other, and are imputed where they have gaps
    derived: Mapping[str, Expression]  # computed from those, in this order

    @classmethod
    def of(cls, cohort: Cohort, analysis: Analysis) -> Self:
        """A derived covariate is imputed itself unless filling in its inputs would rightly close its gaps."""
        columns, derive, places = cohort.table.columns, analysis.derive, [*analysis.derive]
        expressions = {name: parse_expression(text, f"derive.{name}") for name, text in derive.items()}
        barred = sources_of([analysis.treatment.column, *outcome_columns(analysis, columns)], derive)
        barred |= {*cohort.time_varying_columns, analysis.data.id}

        def follows(name: str) -> bool:
            if name not in derive or not (gaps := columns[name].missing).any():
                return False
            inputs = expressions[name].columns
            # A column of the file that a derived one has replaced is gone.
            if any(each in places[places.index(name) :] for each in inputs):
                return False
            lacking = [each for each in inputs if (columns[each].missing & gaps).any()]
            if barred.intersection(inputs) or expressions[name].asks_if_blank:
                return False
            # Only the distance between two dates is like other people's, and so can be borrowed from them.
            if any(columns[each].kind is Kind.DATE or _has_many_levels(columns[each]) for each in lacking):
                return False
            return bool(lacking) and bool(np.any([columns[each].missing for each in lacking], axis=0)[gaps].all())

        names, derived, waiting = list[str](), set[str](), [*cohort.covariates]
        for name in waiting:
            if follows(name):
                derived.add(name)
                inputs = expressions[name].columns
                waiting += [each for each in inputs if not _has_many_levels(columns[each])]
            else:
                names.append(name)
        names += [name for name in analysis.data.auxiliary if name not in {*derived, analysis.treatment.column}]
        return cls(tuple(dict.fromkeys(names)), {name: expressions[name] for name in derive if name in derived})

    @property
    def columns(self) -> list[str]:
        inputs = (name for expression in self.derived.values() for name in expression.columns)
        return list(dict.fromkeys([*self.names, *self.derived, *inputs]))

    def following(self, names: Iterable[str]) -> list[str]:
        """These, and all that are derived from them."""
        found = list(names)
        for name, expression in self.derived.items():
            found += [name] if set(found).intersection(expression.columns) else []
        return found

    def rederive(self, columns: dict[str, Column], names: Iterable[str], observed: Mapping[str, Column]) -> None:
        """Fills the gaps in what follows from `names`. One that the inputs leave open keeps the value that it has."""
        for name in (name for name in self.following(names) if name in self.derived):
            expression, old = self.derived[name], columns[name]
            with np.errstate(all="ignore"):
                new = Interpreter(expression, columns, []).value(expression.tree)
            values = new.values
            if new.kind is Kind.TEXT and new.levels != old.levels:
                codes = np.array([*map(old.value_of, new.levels), np.nan])
                values = codes[np.nan_to_num(values, nan=-1).astype(np.intp)]
            columns[name] = replace(
                old, values=np.where(observed[name].missing & np.isfinite(values), values, old.values)
            )


def _has_many_levels(column: Column) -> bool:
    return column.is_factor and len(column.counts()) > MOST_LEVELS
