"""A strategy's rule: an expression for the treatment to give, which can also leave the treatment as it would be."""

import ast
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass

from core.common import InputError
from core.spec.analysis_tables import MAX_STRATEGIES, NATURAL
from core.spec.expressions.syntax import Expression, parse_expression

TRIAL_TIME, AT_VISIT = "trial_time", "at_visit"
# What the two words are called once parsed. No column's name ends in a space, so a column can have either word.
OWN_TREATMENT, SINCE_THE_START = f"{NATURAL} ", f"{TRIAL_TIME} "


@dataclass(frozen=True, eq=False)
class Rule(Expression):
    is_free: ast.expr  # true where it gives the natural treatment
    shadowed: tuple[str, ...]  # those of the two words that it takes for columns of the data


Rules = Mapping[str, Rule | None]  # the natural course has none


def parse_rules(strategies: Mapping[str, str], columns: Collection[str]) -> Rules:
    rules: dict[str, Rule | None] = {}
    for name, text in strategies.items():
        key = f"strategies.{name}"
        if not name.strip() or " / " in name:
            raise InputError("Give this strategy a name, without a slash between spaces.", key)
        if (name == NATURAL) != (text.strip() == NATURAL):
            raise InputError(f'Only the natural course can have that name or rule. Write {NATURAL} = "{NATURAL}".', key)
        if not text.strip():
            raise InputError("Write which treatment to give, such as 0, 1 or where(x > 2, 1, 0).", key)
        rules[name] = None if name == NATURAL else _rule(parse_expression(text, key), columns)
    if rules and not 0 < len(rules.keys() - {NATURAL}) <= MAX_STRATEGIES:
        raise InputError(f"Name 1 to {MAX_STRATEGIES} strategies besides the natural course.", "strategies")
    return rules | {NATURAL: None} if rules else {}


def _rule(expression: Expression, columns: Collection[str]) -> Rule:
    words = {NATURAL: OWN_TREATMENT, TRIAL_TIME: SINCE_THE_START}
    renamed, tree = {word: own for word, own in words.items() if word not in columns}, deepcopy(expression.tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = renamed.get(node.id, node.id)
    used = tuple(name for name in expression.columns if name not in renamed)
    shadowed = tuple(name for name in used if name in words)
    return Rule(expression.text, expression.key, tree, used, _is_free(tree, expression), shadowed)


def _is_free(node: ast.expr, rule: Expression) -> ast.expr:
    match node:
        case ast.Name(name) if name == OWN_TREATMENT:
            return ast.Constant(True)
        case ast.Call(ast.Name("where"), [condition, if_true, if_false]) if _has_natural(node):
            if not _has_natural(condition):
                return ast.Call(ast.Name("where"), [condition, _is_free(if_true, rule), _is_free(if_false, rule)], [])
    if _has_natural(node):
        problem = f"A strategy can give '{NATURAL}', but cannot depend on it or compute with it."
        raise InputError(f"{problem} Write it as an outcome of where(), as in where(x < 2, {NATURAL}, 1).", rule.key)
    return ast.Constant(False)


def _has_natural(node: ast.expr) -> bool:
    return any(isinstance(each, ast.Name) and each.id == OWN_TREATMENT for each in ast.walk(node))
