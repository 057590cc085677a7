"""Expressions that look back: lag(), cumsum() and cummean(). Observed and simulated histories share this code."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from core.common import Column, Floats, Notice
from core.spec.expressions.evaluate import Interpreter
from core.spec.expressions.syntax import Expression


@dataclass(eq=False)
class Moment:
    """The values in one interval, with people along the last axis. They are the first so many of the last moment's.

    The chain begins with a moment before time 0, which holds what the lag of each column is in the first interval.
    """

    columns: Mapping[str, Column]
    previous: "Moment | None" = None
    people: int = 1
    count: int = field(init=False)  # of the intervals up to and with this one
    sums: dict[str, Floats] = field(default_factory=dict)  # by what is summed, so that formulas share them
    settled: dict[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.count = self.previous.count + 1 if self.previous else 0

    def value(self, expression: Expression, node: ast.expr, notices: list[Notice] | None = None) -> Column:
        if isinstance(node, ast.Name) and node.id in self.columns:
            return self.columns[node.id]
        return _Looking(expression, self, [] if notices is None else notices).value(node)

    def settled_value(self, expression: Expression, node: ast.expr) -> Floats:
        """Kept for the next model that has it. No model sees a column before it has its value for the interval."""
        if (key := spelled_out(node)) not in self.settled:
            self.settled[key] = self.value(expression, node).values
        return self.settled[key]

    def truth(self, expression: Expression, notices: list[Notice]) -> Floats:
        return _Looking(expression, self, notices).truth(expression.tree)

    def own(self, earlier: Floats) -> Floats:
        """An earlier moment's values, for the people who are still there."""
        return earlier[..., : self.people] if earlier.ndim else earlier


@lru_cache(maxsize=1024)
def spelled_out(node: ast.expr) -> str:
    return ast.dump(node)


def present_columns(node: ast.AST) -> Iterator[str]:
    """Those whose value in the interval itself is needed."""
    if isinstance(node, ast.Name):
        yield node.id
    elif not isinstance(node, ast.Call):
        for child in ast.iter_child_nodes(node):
            yield from present_columns(child)
    elif ast.unparse(node.func) != "lag":
        for argument in node.args:
            yield from present_columns(argument)


class _Looking(Interpreter):
    def __init__(self, expression: Expression, moment: Moment, notices: list[Notice]) -> None:
        super().__init__(expression, moment.columns, notices)
        self._moment = moment

    def look_back(self, name: str, arguments: list[ast.expr]) -> Column:
        if name == "lag":
            return self._lag(arguments[0], self._steps(arguments[1:]))
        total = self._sum(arguments[0])
        return Column(total / max(self._moment.count, 1) if name == "cummean" else total)

    def _steps(self, nodes: list[ast.expr]) -> int:
        match nodes:
            case []:
                return 1
            case [ast.Constant(float(steps))] if steps.is_integer() and steps >= 1:
                return int(steps)
        raise self.fail("give the number of intervals to look back as a whole number, as in lag(x, 2).")

    def _lag(self, node: ast.expr, steps: int) -> Column:
        earlier = self._moment
        while steps and earlier.previous:
            earlier, steps = earlier.previous, steps - 1
        column = earlier.value(self.expression, node, self.notices)
        is_known = earlier.count or isinstance(node, ast.Name)
        return column.holding(self._moment.own(column.values) if is_known else np.zeros(()))

    def _sum(self, node: ast.expr) -> Floats:
        moment, unsummed, key = self._moment, [], spelled_out(node)
        while moment.previous and key not in moment.sums:
            unsummed.append(moment)
            moment = moment.previous
        total = moment.sums.get(key, np.zeros(()))
        for moment in reversed(unsummed):
            own = _Looking(self.expression, moment, self.notices).numbers(node)
            total = moment.sums[key] = moment.own(total) + own
        return total
