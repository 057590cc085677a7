"""Parsing an expression, and refusing every form that is not on the list. Nothing here evaluates anything."""

import ast
import re
from dataclasses import dataclass

from core.common import Column, Kind, label
from core.common.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from core.common.messages import InputError, suggest

# For each function: the least and most plain arguments, and the named ones.
Signatures = dict[str, tuple[int, int, tuple[str, ...]]]
LOOKING_BACK: Signatures = {"lag": (1, 2, ()), "cumsum": (1, 1, ()), "cummean": (1, 1, ())}
FUNCTIONS: Signatures = {
    **LOOKING_BACK,
    **dict.fromkeys(("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "floor", "ceil"), (1, 1, ())),
    **dict.fromkeys(("is_missing", "I", "number", "year"), (1, 1, ())),
    **dict.fromkeys(("min", "max", "coalesce", "starts_with", "contains"), (2, 20, ())),
    "round": (1, 2, ()),
    "where": (3, 3, ()),
    "cut": (2, 2, ()),
}
TERM_FUNCTIONS: Signatures = {"C": (1, 1, ()), "poly": (1, 2, ("degree",)), "spline": (1, 1, ("knots", "df"))}

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<text>'[^']*'|"[^"]*")|(?P<quoted>`[^`]+`)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<name>{_NAME})|(?P<symbol>%in%|\*\*|[=!<>]=|&&|\|\||//|[-+*/%^<>=()\[\],:&|!~]))""",
    re.VERBOSE,
)
_SPELLINGS = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "%in%": "in"}
_WORDS = {word: word for word in ("and", "or", "not", "in")} | {
    spelling: word for word in ("True", "False") for spelling in (word, word.lower(), word.upper())
}
_R_NAMES = {
    **dict.fromkeys(("factor", "as.factor"), "C"),
    **dict.fromkeys(("ns", "bs", "rcs"), "spline"),
    **{"ifelse": "where", "if": "where", "IF": "where", "is.na": "is_missing", "pmin": "min", "pmax": "max"},
    **{"startsWith": "starts_with", "grepl": "contains", "str_detect": "contains", "as.numeric": "number"},
}
_TOO_DEEP = f"This is nested more than {MAX_EXPRESSION_DEPTH} deep. Split it into several derived columns."


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Expression:
    text: str
    key: str
    tree: ast.expr
    columns: tuple[str, ...]

    @property
    def asks_if_blank(self) -> bool:
        """Whether it gives a missing value a meaning of its own."""
        calls = (node.func for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        return any(isinstance(each, ast.Name) and each.id in ("is_missing", "coalesce") for each in calls)

    @property
    def looks_back(self) -> bool:
        return any(
            isinstance(node, ast.Call) and ast.unparse(node.func) in LOOKING_BACK for node in ast.walk(self.tree)
        )


def quote_name(name: str) -> str:
    """A column's name as it must be written in an expression."""
    return name if re.fullmatch(_NAME, name) and name not in _WORDS else f"`{name}`"


def as_literal(level: object) -> str:
    """A column's value as it must be written in an expression."""
    if not isinstance(level, str):
        return label(level)
    return f'"{level}"' if "'" in level else f"'{level}'"


def tokenize(text: str, key: str) -> list[Token]:
    if len(text) > MAX_EXPRESSION_LENGTH:
        problem = f"This has {len(text):,} characters, and the limit is {MAX_EXPRESSION_LENGTH:,}."
        raise InputError(f"{problem} Split it into several derived columns.", key)
    tokens, position, end = [], 0, len(text.rstrip())
    while position < end:
        match = _TOKEN.match(text, position)
        if match is None or match.lastgroup is None:
            character = text[position:].lstrip()[0]
            problem = (
                f"The quote {character} is never closed" if character in "'\"`" else f"'{character}' is not allowed"
            )
            raise InputError(
                f"{problem} in \"{text}\". Put text in 'quotes' and unusual column names in `backticks`.", key
            )
        tokens.append(Token(match.lastgroup, match[match.lastgroup], match.start(match.lastgroup), match.end()))
        position = match.end()
    return tokens


def parse_expression(text: str, key: str, outer_functions: Signatures | None = None) -> Expression:
    """The checked syntax tree of `text`. `outer_functions` are allowed only around the whole of it."""
    # Names and texts are hidden from Python's parser, so that a column may be called `class` or `age.group`.
    hidden: dict[str, Token] = {}
    source = []
    for token in tokenize(text, key):
        if token.kind == "symbol":
            source.append(_SPELLINGS.get(token.text, token.text))
        elif token.kind == "number":
            source.append(f"{token.text}e0" if token.text.isdecimal() else token.text)
        elif token.text in _WORDS:
            source.append(_WORDS[token.text])
        else:
            source.append(f"_{len(hidden)}")
            hidden[source[-1]] = token
    try:
        tree = ast.parse(" ".join(source), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError) as error:
        if not isinstance(error, SyntaxError) or "nested" in error.msg:
            raise InputError(_TOO_DEEP, key) from None
        hint = "Write == to compare." if "=" in source else "Check its brackets, commas and operators."
        raise InputError(f'"{text}" is not an expression that can be read. {hint}', key) from None
    checker = _Checker(text, key, hidden)
    checked = checker.check(tree, 0, FUNCTIONS | (outer_functions or {}))
    return Expression(text, key, checked, tuple(dict.fromkeys(checker.columns)))


class _Checker:
    """Builds a new tree from allowed nodes alone, with the hidden names and texts put back."""

    def __init__(self, text: str, key: str, hidden: dict[str, Token]) -> None:
        self.text, self.key, self.hidden = text, key, hidden
        self.columns: list[str] = []

    def refuse(self, problem: str) -> InputError:
        return InputError(f'"{self.text}" is not allowed. {problem}', self.key)

    def check(self, node: ast.expr, depth: int, functions: Signatures = FUNCTIONS) -> ast.expr:
        if depth > MAX_EXPRESSION_DEPTH:
            raise InputError(_TOO_DEEP, self.key)
        depth += 1
        match node:
            case ast.Constant(float() | bool()):
                return node
            case ast.Name(placeholder):
                token = self.hidden[placeholder]
                if token.kind == "text":
                    return ast.Constant(token.text[1:-1])
                self.columns.append(token.text.strip("`"))
                return ast.Name(self.columns[-1])
            case ast.BinOp(left, operator, right):
                return ast.BinOp(self.check(left, depth), operator, self.check(right, depth))
            case ast.UnaryOp(ast.USub() | ast.UAdd() | ast.Not() as sign, operand):
                return ast.UnaryOp(sign, self.check(operand, depth))
            case ast.BoolOp(connective, values):
                return ast.BoolOp(connective, [self.check(value, depth) for value in values])
            case ast.Compare(left, comparisons, others):
                return ast.Compare(self.check(left, depth), comparisons, [self.check(item, depth) for item in others])
            case ast.List(items) | ast.Tuple(items):
                return ast.List([self.check(item, depth) for item in items])
            case ast.Call(ast.Name(placeholder)):
                return self.check_call(self.hidden[placeholder].text, node, depth, functions)
        raise self.refuse("Use only columns, numbers, quoted text, arithmetic, comparisons and the listed functions.")

    def check_call(self, name: str, call: ast.Call, depth: int, functions: Signatures) -> ast.expr:
        if name == "c" and not call.keywords:
            return self.check(ast.List(call.args), depth)
        if name in TERM_FUNCTIONS and name not in functions:
            raise self.refuse(f"{name}() can only stand as a term of a model formula.")
        if name not in functions:
            raise self.refuse(f"There is no function '{name}'. {suggest(_R_NAMES.get(name, name), functions)}")
        least, most, named = functions[name]
        given = [self.hidden[keyword.arg].text if keyword.arg else "" for keyword in call.keywords]
        if not least <= len(call.args) <= most or not set(given) <= set(named) or len(set(given)) < len(given):
            count = str(least) if least == most else f"{least} to {most}"
            hint = " Write == to compare." if name in ("where", "I") and bool(given) else ""
            extras = f", then {' or '.join(f'{word}=' for word in named)}" if named else ""
            raise self.refuse(f"{name}() takes {count} argument{'s' if most > 1 else ''}{extras}.{hint}")
        keywords = [ast.keyword(word, self.check(k.value, depth)) for word, k in zip(given, call.keywords, strict=True)]
        return ast.Call(ast.Name(name), [self.check(argument, depth) for argument in call.args], keywords)


def value_as_literal(column: Column, value: float) -> str:
    if column.kind in (Kind.NUMBER, Kind.TRUTH):
        return as_literal(bool(value) if column.kind is Kind.TRUTH else value)
    return as_literal(column.label_of(value))
