"""An interpreter for checked expressions. As in R, a result is missing only where a missing value could change it."""

import ast
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from core.common import Column, Floats, Kind, label
from core.common.days import UNIX_EPOCH
from core.common.messages import InputError, Notice, import_setting, note, quoted, suggest, warning
from core.spec.expressions.alignment import in_words, of_their_kind, on_one_calendar, on_shared_levels
from core.spec.expressions.syntax import LOOKING_BACK, Expression
from core.spec.expressions.texts import TESTS, first_numbers, has_text

_ARITHMETIC: dict[type[ast.operator], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
}
_ORDER: dict[type[ast.cmpop], Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "round": lambda values, digits=0.0: np.round(values * 10.0**digits) / 10.0**digits,
}


class Interpreter:
    """Evaluates parts of one expression on columns whose shapes broadcast together."""

    def __init__(self, expression: Expression, columns: Mapping[str, Column], notices: list[Notice]) -> None:
        self.expression, self.columns, self.notices = expression, columns, notices

    def fail(self, problem: str) -> InputError:
        return InputError(f'In "{self.expression.text}": {problem}', self.expression.key)

    def value(self, node: ast.expr) -> Column:
        match node:
            case ast.Constant(str(text)):
                return Column(np.zeros(()), Kind.TEXT, (text,))
            case ast.Constant(bool() | float() as number):
                return Column(np.array(float(number)), Kind.TRUTH if isinstance(number, bool) else Kind.NUMBER)
            case ast.Name(name):
                if name not in self.columns:
                    raise self.fail(f"the data have no column '{name}'. {self._remedy_for(name)}")
                return self.columns[name]
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                columns = [self.value(left), self.value(right)]
                columns = on_one_calendar(columns) if isinstance(sign, ast.Sub) else columns
                result = _compute(_ARITHMETIC[type(sign)], *map(self._numbers_of, columns, (left, right)))
                return of_their_kind(result, columns)
            case ast.BinOp(left, operator, right):
                return _compute(_ARITHMETIC[type(operator)], self.numbers(left), self.numbers(right))
            case ast.UnaryOp(ast.Not(), operand):
                return Column(1 - self.truth(operand), Kind.TRUTH)
            case ast.UnaryOp(sign, operand):
                return Column(self.numbers(operand) * (-1 if isinstance(sign, ast.USub) else 1))
            case ast.BoolOp(connective, operands):
                combine = _both if isinstance(connective, ast.And) else _either
                return Column(reduce(combine, map(self.truth, operands)), Kind.TRUTH)
            case ast.Compare(first, comparisons, others):
                pairs = zip(comparisons, pairwise([first, *others]), strict=True)
                return Column(reduce(_both, (self._compare(how, *pair) for how, pair in pairs)), Kind.TRUTH)
            case ast.Call(ast.Name(name), arguments):
                return self._call(name, arguments)
        raise self.fail("a list can only follow 'in', or give the points of cut() or spline().")

    def numbers(self, node: ast.expr) -> Floats:
        return self._numbers_of(self.value(node), node)

    def _numbers_of(self, column: Column, node: ast.expr) -> Floats:
        if column.kind is not Kind.TEXT:
            return column.values
        return column.numbers(ast.unparse(node).strip("'"), self.expression.key)

    def truth(self, node: ast.expr) -> Floats:
        column = self.value(node)
        if column.kind is Kind.TEXT or not np.isin(column.values[~column.missing], (0, 1)).all():
            raise self.fail(f"'{ast.unparse(node)}' is not true or false. Compare it with something, as in x > 0.")
        return column.values

    def increasing_numbers(self, node: ast.expr, purpose: str) -> Floats:
        items = [self.numbers(item) for item in (node.elts if isinstance(node, ast.List) else [])]
        if not items or any(item.ndim or not np.isfinite(item) for item in items) or (np.diff(items) <= 0).any():
            raise self.fail(f"give {purpose} as a list of increasing numbers, such as [50, 65, 80].")
        return np.array(items)

    def look_back(self, name: str, arguments: list[ast.expr]) -> Column:
        raise self.fail(
            f"{name}() needs a history. It can stand in a strategy and, once a covariate or the treatment changes over "
            "time, in the formula of anything that is modelled in each interval."
        )

    def _remedy_for(self, unknown: str) -> str:
        if unknown == "NA":
            return "Test for a missing value with is_missing(x)."
        if any(unknown in column.levels for column in self.columns.values()):
            return f"If it is a value, put it in quotes: '{unknown}'."
        return suggest(unknown, self.columns)

    def _compare(self, how: ast.cmpop, left: ast.expr, right: ast.expr) -> Floats:
        if type(how) in _ORDER:
            return _compute(_ORDER[type(how)], self._beside(left, right), self._beside(right, left)).values
        if isinstance(how, ast.In | ast.NotIn):
            items = right.elts if isinstance(right, ast.List) else [right]
            equal: Floats = reduce(_either, (self._equal(left, item) for item in items), np.zeros(()))
        else:
            equal = self._equal(left, right)
        return 1 - equal if isinstance(how, ast.NotEq | ast.NotIn) else equal

    def _beside(self, node: ast.expr, other: ast.expr) -> Floats:
        """As numbers, where quoted text beside a column of dates or codes names one of its values."""
        if not (isinstance(node, ast.Constant) and isinstance(node.value, str)):
            own = self.value(node)
            return self._numbers_of(on_one_calendar([own, self.value(other)])[0] if own.day_zero else own, node)
        self.numbers(other)
        column = self.value(other)
        if np.isnan(value := column.value_of(node.value)):
            if column.kind is Kind.DATE:
                raise self.fail("write a date as '2020-01-31'.")
            remedy = suggest(node.value, column.labels.values()) if column.labels else "Write numbers without quotes."
            raise self.fail(f"text is compared with a number. {remedy}")
        return np.array(value)

    def _equal(self, left: ast.expr, right: ast.expr) -> Floats:
        if isinstance(left, ast.Constant):
            left, right = right, left
        first, second = self.value(left), self.value(right)
        if first.kind is Kind.TEXT and isinstance(right, ast.Constant):
            value = first.value_of(right.value)
            if not isinstance(right.value, str) and first.stray:
                self.numbers(left)
            if not isinstance(right.value, str) and np.isnan(value):
                raise self.fail("text is compared with a number. Put text in quotes, and numbers without.")
            if np.isnan(value):
                remedy = suggest(label(right.value), first.levels[:1000])
                unmatched = f"In \"{self.expression.text}\", no row has the value '{label(right.value)}'. {remedy}"
                self.notices.append(warning("unmatched_text", unmatched))
            return _compute(lambda values: values == value, first.values).values
        if first.kind is not Kind.TEXT or second.kind is not Kind.TEXT:
            return _compute(np.equal, self._beside(left, right), self._beside(right, left)).values
        return _compute(np.equal, *on_shared_levels(first, second)[1:]).values

    def _call(self, name: str, arguments: list[ast.expr]) -> Column:
        if name in LOOKING_BACK:
            return self.look_back(name, arguments)
        if name == "I":
            return self.value(arguments[0])
        if name == "is_missing":
            return Column(np.asarray(self.value(arguments[0]).missing, np.float64), Kind.TRUTH)
        if name == "where":
            return self._where(*arguments)
        if name == "coalesce":
            return self._coalesce(arguments)
        if name in TESTS:
            return Column(has_text(self.value(arguments[0]), name, self._texts(name, arguments[1:])), Kind.TRUTH)
        if name == "number":
            return self._number(self.value(arguments[0]))
        if name == "year":
            return self._year(arguments[0])
        if name == "cut":
            values, points = self.numbers(arguments[0]), self.increasing_numbers(arguments[1], "the cut points")
            names = [label(point) for point in points]
            levels = (f"under {names[0]}", *(f"{a} to under {b}" for a, b in pairwise(names)), f"{names[-1]} or more")
            return Column(
                _compute(lambda x: np.searchsorted(points, x, side="right"), values).values, Kind.TEXT, levels
            )
        columns = on_one_calendar([self.value(argument) for argument in arguments])
        result = _compute(_ELEMENTWISE[name], *map(self._numbers_of, columns, arguments))
        keeps_dates = name in ("min", "max") and all(column.kind is Kind.DATE for column in columns)
        if keeps_dates:
            return Column(result.values, Kind.DATE)
        return of_their_kind(result, columns) if name in ("min", "max") else result

    def _texts(self, function: str, nodes: list[ast.expr]) -> list[str]:
        items = [item for node in nodes for item in (node.elts if isinstance(node, ast.List) else [node])]
        texts = [label(item.value) for item in items if isinstance(item, ast.Constant) and label(item.value).strip()]
        if not texts or len(texts) < len(items):
            raise self.fail(f"give the column and then text in quotes, as in {function}(cause, 'I2').")
        return texts

    def _number(self, column: Column) -> Column:
        if column.kind is not Kind.TEXT:
            return Column(column.values)
        numbers, doubtful = first_numbers(column.levels)
        if doubtful:
            raise self.fail(f"the comma in '{doubtful[0]}' may be a decimal mark or separate thousands. Remove it.")
        if lost := [text for text, number in zip(column.levels, numbers, strict=True) if np.isnan(number)]:
            text = f'In "{self.expression.text}", there is no number in {quoted(lost, 4)}, so the result is missing.'
            self.notices.append(note("no_number", text))
        return Column(np.array([*numbers, np.nan])[np.where(column.missing, -1, column.values).astype(np.intp)])

    def _year(self, node: ast.expr) -> Column:
        column = self.value(node)
        if column.stray:
            self._numbers_of(column, node)
        if column.kind is not Kind.DATE and not column.missing.all():
            remedy = "If it holds dates, say so in " + import_setting('type = "date"')
            raise self.fail(f"'{ast.unparse(node)}' is no date. {remedy}.")
        days = np.floor(np.nan_to_num(column.values) - UNIX_EPOCH).astype("datetime64[D]")
        return Column(np.where(column.missing, np.nan, days.astype("datetime64[Y]").astype(np.float64) + 1970))

    def _coalesce(self, arguments: list[ast.expr]) -> Column:
        result = self.value(arguments[0])
        for before, node in pairwise(arguments):
            result = self._choose(
                np.where(result.missing, 0.0, 1.0), result, self.value(node), before, node, fills_blanks=True
            )
        return result

    def _where(self, condition: ast.expr, if_true: ast.expr, if_false: ast.expr) -> Column:
        return self._choose(self.truth(condition), self.value(if_true), self.value(if_false), if_true, if_false)

    def _choose(
        self,
        holds: Floats,
        first: Column,
        second: Column,
        if_true: ast.expr,
        if_false: ast.expr,
        fills_blanks: bool = False,
    ) -> Column:
        # A column with nothing in it has no kind of its own.
        if fills_blanks and first.missing.all() and first.values.shape == second.values.shape:
            return second
        if fills_blanks and second.missing.all():
            return first
        if fills_blanks and first.kind is Kind.DATE and isinstance(if_false, ast.Constant):
            second = Column(self._beside(if_false, if_true), Kind.DATE)
        first, second = on_one_calendar([first, second])
        if Kind.TEXT in (first.kind, second.kind):
            first, second = in_words(first), in_words(second)
        levels: tuple[str, ...] = ()
        if first.kind is second.kind is Kind.TEXT:
            levels, yes, no = on_shared_levels(first, second)
        else:
            yes, no = self._numbers_of(first, if_true), self._numbers_of(second, if_false)
        chosen = np.where(np.isnan(holds), np.nan, np.where(holds == 1, yes, no))
        kind = first.kind if first.kind is second.kind else Kind.NUMBER
        # Recoding a few of a column's categories leaves them categories.
        coded = next((column for column in (first, second) if column.is_coded and kind is Kind.NUMBER), Column(chosen))
        is_recoded = (first.labels == second.labels and first.is_coded == second.is_coded) or not (yes.ndim and no.ndim)
        labels, is_coded = (coded.labels, coded.is_coded) if is_recoded else ({}, False)
        return of_their_kind(
            Column(chosen, kind, levels, first.stray or second.stray, labels, is_coded), [first, second]
        )


def _compute(function: Callable[..., Any], *operands: Floats) -> Column:
    with np.errstate(all="ignore"):
        result = function(*operands)
    gaps = [is_missing for each in operands if (is_missing := np.isnan(each)).any()]
    return Column(np.where(reduce(np.logical_or, gaps), np.nan, result) if gaps else np.asarray(result, np.float64))


def _both(first: Floats, second: Floats) -> Floats:
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _either(first: Floats, second: Floats) -> Floats:
    return 1 - _both(1 - first, 1 - second)
