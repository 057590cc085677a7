"""One set of findings for all imputations: every number is their mean, kept as running sums."""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.common import Floats
from core.common.records import Record
from core.diagnostics.findings import Findings
from core.diagnostics.records import Histogram
from core.missing.rubin import PooledNotices

_Path = tuple[object, ...]
_NAMING = (
    "name",
    "level",
    "term",
    "kind",
    "estimator",
    "cause",
    "first",
    "second",
    "title",
    "estimand",
    "strategy",
    "arm",
)
_AS_THE_FIRST = {*_NAMING, "refit", "patterns", "intervals", "balanced_in", "edges", "notices", "data_notices"}


class FindingsPool:
    def __init__(self) -> None:
        self._first: Findings | None = None
        self._sums: dict[_Path, Floats] = {}  # the count, and the sums of the values and of their squares
        self._edges: dict[_Path, list[float]] = {}
        self._notices = PooledNotices()

    def add(self, findings: Findings) -> None:
        self._first = self._first or findings
        self._notices.add(findings.notices)
        self._walk(findings, (), self._note)

    def pooled(self) -> Findings:
        assert self._first, "there is no imputation"
        findings: Findings = self._walk(self._first, (), self._mean)
        return findings.model_copy(update={"notices": self._notices.kept})

    def _note(self, path: _Path, values: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            parts = np.array([np.ones_like(values), values, values**2])
            if (sums := self._sums.setdefault(path, np.zeros_like(parts))).shape == parts.shape:
                sums += parts
        return values

    def _mean(self, path: _Path, values: Floats) -> Floats:
        count, total, squares = self._sums[path]
        if path[-1] == "error" and (of_estimate := self._sums.get((*path[:-1], "estimate"))) is not None:
            with np.errstate(invalid="ignore"):  # a coefficient's, by Rubin's rules
                between = (of_estimate[2] - of_estimate[1] ** 2 / count).clip(0) / max(count - 1, 1)
                return np.asarray(np.sqrt(squares / count + (1 + 1 / count) * between))
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(total / count - values) <= 1e-13 * np.abs(values), values, total / count)

    def _walk(self, value: Any, path: _Path, visit: Callable[[_Path, Floats], Floats]) -> Any:
        """The same value, with what `visit` makes of each number or array of them."""
        if isinstance(value, Histogram):
            value = _with_edges(value, self._edges.setdefault(path, value.edges))
        if isinstance(value, Record):
            parts = {key: self._walk(own, (*path, key), visit) for key, own in value if key not in _AS_THE_FIRST}
            return value.model_copy(update=parts)
        if isinstance(value, dict):
            return {key: self._walk(own, (*path, key), visit) for key, own in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], Record):
            return [self._walk(own, (*path, _name_of(own) or place), visit) for place, own in enumerate(value)]
        if not isinstance(value, list | tuple | int | float) or (values := np.array(value)).dtype.kind not in "if":
            return value
        result = visit(path, values.astype(np.float64))
        return _like(value, (result.round().astype(np.intp) if values.dtype.kind == "i" else result).tolist())


def _name_of(record: Record) -> _Path:
    return tuple(getattr(record, key) for key in _NAMING if key in vars(record))


def _like(template: Any, values: Any) -> Any:
    """With tuples where it has them."""
    if not isinstance(template, list | tuple):
        return values
    return type(template)(
        map(_like, template, values) if template and isinstance(template[0], list | tuple) else values
    )


def _with_edges(histogram: Histogram, edges: list[float]) -> Histogram:
    """The outer bars take whatever lies beyond them."""
    if histogram.edges == edges:
        return histogram

    def moved(shares: list[float]) -> list[float]:
        inner = np.interp(edges[1:-1], histogram.edges, np.append(0, np.cumsum(shares)))
        return list(np.diff([0, *inner, sum(shares)]).tolist())

    before, after = ((moved(own), moved(other)) for own, other in (histogram.before, histogram.after))
    return Histogram(edges=edges, before=before, after=after)
