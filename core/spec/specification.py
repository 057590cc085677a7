"""The formulas that the user wrote, parsed and checked against the roles of their columns."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from core.common import InputError
from core.spec.analysis import Analysis
from core.spec.analysis_tables import MAX_STRATEGIES, NATURAL
from core.spec.expressions.formula import TIME, Formula, parse_formula
from core.spec.expressions.history import present_columns
from core.spec.expressions.syntax import Expression, parse_expression, quote_name
from core.spec.study_kinds import MODEL_NAMES


@dataclass(frozen=True)
class Addition:
    """A term that the data show. Projects store these as they are."""

    words: str
    terms: tuple[str, ...]  # as a formula writes them
    models: tuple[str, ...]  # those that take it
    shown_by: tuple[str, ...]  # those whose own data show it
    is_sure: bool
    is_of_covariates: bool  # and not of the treatment or time, so that it may confound


@dataclass(frozen=True)
class Additions:
    found: tuple[Addition, ...]
    was_limited: bool  # whether more would have been added, had there been more outcomes

    def of(self, model: str) -> list[str]:
        return list(dict.fromkeys(term for each in self.found if model in each.models for term in each.terms))

    def to(self, model: str, formula: str) -> str:
        return " + ".join([formula, *self.of(model)])


@dataclass(frozen=True)
class Specification:
    covariates: Formula
    written: Mapping[str, Formula]  # by the model's name
    covariate_columns: dict[str, str]  # every baseline column in any of these, with the key that names it
    varying: tuple[str, ...]  # the time-varying covariates, which count above with their first values
    rules: Mapping[str, Expression | None]  # the strategies; the natural course has no rule
    added: Additions | None = None  # to the default models, once the adaptive form has chosen them

    def default(self, name: str, text: str) -> Formula:
        """A model's formula where none is written, from its linear form."""
        return parse_formula(self.added.to(name, text) if self.added else text, "models.covariates")


def covariate_model(name: str) -> str:
    """The name of a time-varying covariate's model."""
    return f"covariate {name}"


def is_term(entry: str) -> bool:
    """Whether a covariate that is no column's name is meant as a formula term, such as log(nodes)."""
    return bool(set(entry) & set("(`:*+^"))


def specify_models(analysis: Analysis, known: Collection[str], follow_up: Iterable[str]) -> Specification:
    """`known` are all the columns, derived ones included, and `follow_up` those that record the outcome."""
    # The dates and times of entry are known at baseline.
    outcome = set(follow_up) - {analysis.outcome.start, analysis.outcome.origin}
    entries = [
        quote_name(entry) if entry in known or not is_term(entry) else entry
        for entry in analysis.models.covariates
        if entry.strip()
    ]
    varying = {
        name: parse_formula(text, f"time_varying.{name}") if text.strip() else None
        for name, text in analysis.time_varying.items()
    }
    for name in varying:
        _check_covariate(name, f"time_varying.{name}", analysis, outcome)
    listed = parse_formula(" + ".join(entries) or "1", "models.covariates").columns
    entries += [quote_name(name) for name in varying if name not in listed]
    covariates = parse_formula(" + ".join(entries) or "1", "models.covariates")
    texts = {name: getattr(analysis.models, name) for name in MODEL_NAMES}
    written = {str(name): parse_formula(text, f"models.{name}") for name, text in texts.items() if text.strip()}
    rules, columns = _parse_rules(analysis), {name: f"time_varying.{name}" for name in varying}
    _check_order(analysis, varying, written.get("treatment"), rules)
    parts: list[Formula | Expression | None] = [covariates, *written.values(), *varying.values(), *rules.values()]
    for formula in filter(None, parts):
        baseline_only = formula is covariates or (formula is written.get("treatment") and not rules)
        for name in formula.columns:
            if baseline_only or not (
                name == analysis.treatment.column or (name == TIME and analysis.kind.has_follow_up)
            ):
                _check_covariate(name, formula.key, analysis, outcome)
                columns.setdefault(name, formula.key)
    if analysis.estimate.subgroups:
        _check_covariate(analysis.estimate.subgroups, "estimate.subgroups", analysis, outcome)
    if analysis.treatment.column == TIME:
        raise InputError(
            "In formulas 'time' means follow-up time. Give the treatment another name.", "treatment.column"
        )
    written |= {covariate_model(name): formula for name, formula in varying.items() if formula}
    written |= {"dropout": written["censoring"]} if "censoring" in written else {}
    return Specification(covariates, written, columns, tuple(varying), rules)


def _parse_rules(analysis: Analysis) -> dict[str, Expression | None]:
    rules: dict[str, Expression | None] = {}
    for name, text in analysis.strategies.items():
        key = f"strategies.{name}"
        if not name.strip() or " / " in name:
            raise InputError("Give this strategy a name, without a slash between spaces.", key)
        if (name == NATURAL) != (text.strip() == NATURAL):
            raise InputError(f'Only the natural course can have that name or rule. Write {NATURAL} = "{NATURAL}".', key)
        if not text.strip():
            raise InputError("Write which treatment to give, such as 0, 1 or where(x > 2, 1, 0).", key)
        rules[name] = None if name == NATURAL else parse_expression(text, key)
    if rules and not 0 < len(rules.keys() - {NATURAL}) <= MAX_STRATEGIES:
        raise InputError(f"Name 1 to {MAX_STRATEGIES} strategies besides the natural course.", "strategies")
    return rules | {NATURAL: None} if rules else {}


def _check_order(
    analysis: Analysis,
    varying: Mapping[str, Formula | None],
    treatment_model: Formula | None,
    rules: Mapping[str, Expression | None],
) -> None:
    """Nothing may depend on what comes after it in the interval."""
    order = [*varying, *([analysis.treatment.column] if rules else [])]
    users: list[tuple[int, Expression]] = [(len(varying), rule) for rule in rules.values() if rule]
    for place, formula in enumerate([*varying.values(), treatment_model]):
        users += [(place, factor) for term in (formula.terms if formula else ()) for factor in term]
    for place, expression in users:
        for name in (name for name in present_columns(expression.tree) if name in order[place:]):
            problem = f"In each interval the covariates come in the order listed, and then the treatment, so '{name}'"
            remedy = f"Use its last value, as in lag({quote_name(name)}) or cumsum(lag({quote_name(name)}))."
            raise InputError(f"{problem} is not known yet. {remedy}", expression.key)
    for name in varying:
        if sources := (sources_of([name], analysis.derive) - {name}) & varying.keys():
            problem = f"'{name}' is computed from '{min(sources)}', which is simulated too."
            raise InputError(
                f"{problem} Remove it here, and write its expression in the formulas.", f"time_varying.{name}"
            )
    for name in analysis.components.keys() - varying.keys():
        raise InputError(f"'{name}' is no time-varying covariate. Remove it here.", f"components.{name}")


def _check_covariate(name: str, key: str, analysis: Analysis, outcome: set[str]) -> None:
    treatment = analysis.treatment.column
    sources = sources_of([name], analysis.derive)
    if name == TIME:
        problem = "'time' means follow-up time, which is no baseline covariate. Remove it here."
    elif name == treatment:
        problem = f"'{name}' is the treatment, so it cannot be a covariate. Remove it here."
    elif treatment in sources:
        problem = f"'{name}' is computed from the treatment, and would not change when the treatment is set. "
        problem += f"Write it in the hazard formula itself, as in {quote_name(treatment)}:age."
    elif sources & outcome:
        problem = (
            f"'{name}' comes from the outcome, so it is not known at baseline. Remove it; in a formula, use 'time'."
        )
    else:
        return
    raise InputError(problem, key)


def sources_of(names: Iterable[str], derive: Mapping[str, str]) -> set[str]:
    """The columns themselves and all that they are computed from."""
    sources = set(names)
    for name in reversed(list(derive)):
        if name in sources:
            sources.update(parse_expression(derive[name], f"derive.{name}").columns)
    return sources
