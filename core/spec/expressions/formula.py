"""Parsing the right-hand side of a model into terms."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

from core.common import InputError
from core.spec.expressions.syntax import TERM_FUNCTIONS, Expression, Token, parse_expression, tokenize

TIME = "time"
Term = tuple[Expression, ...]  # the factors of a product; the intercept has none
_OPERATORS = {"+", "-", "*", ":", "/", "^", "**", "(", ")", "%in%"}
# A product of n factors expands to 2^n terms, so these keep a mistyped formula from running for hours.
_MAX_CROSSINGS = 8
_MAX_POWER = 3
# A process that is handed these need not import formulaic.
EXPANSIONS: dict[str, list[list[str]]] = {}


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    key: str
    terms: tuple[Term, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for factor in term for name in factor.columns))


def term_name(term: Iterable[Expression]) -> str:
    return ":".join(factor.text for factor in term) or "the intercept"


@lru_cache(maxsize=256)
def parse_formula(text: str, key: str) -> Formula:
    text = text.strip().removeprefix("~").strip()
    tokens = tokenize(text, key)
    if any(token.text == "~" for token in tokens):
        raise InputError(f'Give only the part of "{text}" after the ~.', key)
    factors: dict[str, Expression] = {}
    placeholders: dict[str, str] = {}
    source: list[str] = []
    position = 0
    while position < len(tokens):
        first = tokens[position]
        if first.kind in ("name", "quoted"):
            position = _end_of_factor(tokens, position, text, key)
            factor = parse_expression(text[first.start : tokens[position].end], key, TERM_FUNCTIONS)
            source.append(placeholders.setdefault(ast.dump(factor.tree), f"f{len(placeholders)}"))
            factors.setdefault(source[-1], factor)
        elif first.text in _OPERATORS or first.text in ("0", "1") or _is_power(first, source):
            source.append(first.text)
        else:
            problem = f'{first.text!r} cannot stand between the terms of "{text}".'
            raise InputError(f"{problem} Put arithmetic or a comparison in I().", key)
        position += 1
    if _most_crossings(source) > _MAX_CROSSINGS:
        raise InputError(f'"{text}" crosses too many terms. Write out the interactions that you need.', key)
    if (expanded := _expanded(" ".join(source))) is None or not set(chain(*expanded)) <= factors.keys():
        raise InputError(f'"{text}" is not a formula that can be read. Check its brackets and operators.', key)
    terms = tuple(tuple(map(factors.__getitem__, term)) for term in expanded)
    if not terms:
        raise InputError(f'"{text}" has no terms. Write 1 for a model with an intercept alone.', key)
    return Formula(text, key, terms)


def _expanded(source: str) -> list[list[str]] | None:
    """formulaic runs any Python that it meets, so it sees only placeholders and operators, and expands those."""
    if source not in EXPANSIONS:
        import formulaic  # late, since it takes most of a second
        from formulaic.errors import FormulaicError

        try:
            terms = formulaic.SimpleFormula.from_spec(source)
        except (FormulaicError, KeyError, RecursionError):
            return None
        EXPANSIONS[source] = [[factor.expr for factor in term.factors if factor.expr != "1"] for term in terms]
    return EXPANSIONS[source]


def _is_power(token: Token, source: list[str]) -> bool:
    # R reads age^2 in a formula as age, which no one means; only (a + b)^2 is a crossing.
    return source[-2:] in ([")", "^"], [")", "**"]) and token.text in map(str, range(2, _MAX_POWER + 1))


def _most_crossings(source: list[str]) -> int:
    most = crossings = depth = 0
    for symbol in source:
        depth += (symbol == "(") - (symbol == ")")
        cost = {"*": 1, "^": 4, "**": 4}.get(symbol, 0)
        crossings = 0 if symbol in ("+", "-") and depth == 0 else crossings + cost
        most = max(most, crossings)
    return most


def _end_of_factor(tokens: list[Token], start: int, text: str, key: str) -> int:
    """The position of a factor's last token: the name itself, or the bracket that closes its call."""
    if start + 1 == len(tokens) or tokens[start + 1].text != "(":
        return start
    depth = 0
    for position in range(start + 1, len(tokens)):
        depth += (tokens[position].text == "(") - (tokens[position].text == ")")
        if depth == 0:
            return position
    raise InputError(f"The bracket after '{tokens[start].text}' in \"{text}\" is never closed. Add the missing ).", key)
