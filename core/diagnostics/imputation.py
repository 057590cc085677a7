"""Checking the imputed values: beside the observed ones, and over the rounds."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from core.cohort.cohort import Cohort
from core.common import Column, Floats, Notice, Remedy, quoted, share, warning
from core.diagnostics.balance import FEWEST_TO_DESCRIBE
from core.diagnostics.distributions import bar_edges
from core.diagnostics.missing_records import ImputedColumn
from core.missing.predictors import MOST_LEVELS, levels_of
from core.spec.specification import Specification

_TRACED = 5  # imputations
_ERRORS, _DRIFT = 4.5, 0.05  # standard errors, and standard deviations of the column
_MOSTLY, _MANY_OUTSIDE = 0.5, 0.1


class ImputationCheck:
    def __init__(self, observed: Mapping[str, Column], specification: Specification) -> None:
        self._observed = {name: own for name, own in observed.items() if own.missing.any() and not own.missing.all()}
        self._levels = {name: levels_of(name, own, specification) for name, own in self._observed.items()}
        self._edges, self._counts = dict[str, Floats](), dict[str, Floats]()
        self._outside = Counter[str]()  # the range of what was observed
        self._traces: dict[str, list[list[float]]] = {name: [] for name in self._observed}
        for name, column in self._observed.items():
            values, counts = np.unique(column.values[~column.missing], return_counts=True)
            if column.missing.sum() >= FEWEST_TO_DESCRIBE and len(self._levels[name]) <= MOST_LEVELS:
                is_measured = not len(self._levels[name])
                self._edges[name] = bar_edges(values, counts.cumsum() / counts.sum()) if is_measured else values

    def _bars(self, name: str, column: Column) -> Floats:
        values, edges = column.values[~column.missing], self._edges[name]
        inner = edges[1:] if len(self._levels[name]) else edges[1:-1]
        return np.bincount(np.searchsorted(inner, values, "right"), minlength=len(inner) + 1).astype(np.float64)

    def add(self, completed: Cohort, traces: Mapping[str, list[float]]) -> None:
        for name in self._edges:
            gained = self._bars(name, completed.table.columns[name]) - self._bars(name, self._observed[name])
            self._counts[name] = self._counts.get(name, 0) + gained.clip(0)
            values, seen = completed.table.columns[name].values, self._observed[name].values
            is_outside = (values < np.nanmin(seen)) | (values > np.nanmax(seen))
            self._outside[name] += int(is_outside.sum())
        for name, trace in traces.items():
            self._traces[name].append(trace)

    def columns(self) -> Iterator[ImputedColumn]:
        for name, edges in self._edges.items():
            column, levels, seen = self._observed[name], self._levels[name], self._bars(name, self._observed[name])
            yield ImputedColumn(
                name=name,
                levels=[*map(column.label_of, edges.tolist())] if len(levels) else [],
                edges=(np.arange(len(edges) + 1.0) if len(levels) else edges).tolist(),
                observed=(seen / seen.sum()).tolist(),
                imputed=share(self._counts[name], self._counts[name].sum()).tolist(),
                traces=self._traces[name][:_TRACED],
                traced_level=column.label_of(float(levels[0])) if len(levels) else None,
            )

    def notices(self) -> Iterator[Notice]:
        for name, count in self._outside.items():
            by_chance = 10 / (~self._observed[name].missing).sum()
            if (part := count / (self._counts[name].sum() or 1)) > _MANY_OUTSIDE + by_chance:
                text = (
                    f"Of the imputed values of '{name}', {part:.0%} lie outside the range that was observed. If it is "
                    "derived, compute it in the file instead, so that it is imputed itself."
                )
                yield warning("imputed_out_of_range", text, column=name)
        yield from self._drifting()

    def _drifting(self) -> Iterator[Notice]:
        """Chains that have settled go up as often as down between their middle and their last third."""
        names, rounds = [], 0
        for name, traces in self._traces.items():
            if len(traces) < _TRACED or (rounds := len(traces[0])) < 3:
                continue
            _, middle, last = (own.mean(axis=1) for own in np.array_split(np.array(traces), 3, axis=1))
            column, levels = self._observed[name], self._levels[name]
            seen, changes = column.values[~column.missing], last - middle
            spread = (seen == levels[0] if len(levels) else seen).std()
            if abs(changes.mean()) > max(_ERRORS * changes.std(ddof=1) / np.sqrt(len(changes)), _DRIFT * spread):
                names.append(name)
        if names:
            text = f"The imputed values of {quoted(names)} are still drifting after {rounds} rounds. Allow more"
            remedy = Remedy("Impute for longer", "data.imputation_rounds", min(5 * rounds, 1000))
            yield warning("imputation_drifts", text, remedy, ".")


def thinly_observed(cohort: Cohort, arms: Sequence[str]) -> Iterator[Notice]:
    """Of a cohort with its gaps."""
    for name, is_missing in cohort.gaps.items():
        unseen = [arm for place, arm in enumerate(arms) if is_missing[own := cohort.arm == place].all() and own.any()]
        if unseen:
            text = (
                f"No one in the arm {quoted(unseen)} has a value of '{name}', so nothing shows how the arms differ in"
            )
            yield warning(
                "thinly_observed", f"{text} it, and imputing cannot adjust for it. Leave it out.", column=name
            )
        elif is_missing.mean() > _MOSTLY:
            text = (
                f"'{name}' is missing for {is_missing.mean():.0%} of people, so the adjustment for it rests mostly on "
                "the imputation's model. Add auxiliary columns that predict it, and report the analysis without it too."
            )
            yield warning("thinly_observed", text, column=name)
