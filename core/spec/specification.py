"""The formulas that the user wrote, parsed and checked against the roles of their columns."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from core.common import InputError
from core.spec.analysis import Analysis
from core.spec.expressions.formula import TIME, Formula, parse_formula
from core.spec.expressions.history import present_columns
from core.spec.expressions.syntax import Expression, parse_expression, quote_name
from core.spec.rules import AT_VISIT, TRIAL_TIME, Rules, parse_rules
from core.spec.study_kinds import MODEL_NAMES

PROPENSITY = "propensity"  # in a formula, unless the data have such a column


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
    rules: Rules  # the strategies
    eligible: Expression | None  # for a trial; otherwise everyone at risk is
    added: Additions | None = None  # to the default models, once the adaptive form has chosen them

    @property
    def uses_propensity(self) -> bool:
        named = any(PROPENSITY in formula.columns for formula in self.written.values())
        return named and PROPENSITY not in self.covariate_columns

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
    rules, columns = parse_rules(analysis.strategies, known), {name: f"time_varying.{name}" for name in varying}
    criteria = analysis.trials.eligible
    eligible = parse_expression(criteria, "trials.eligible") if criteria.strip() else None
    deciding: list[Expression] = [*filter(None, [*rules.values(), eligible])]
    _check_order(analysis, varying, written.get("treatment"), deciding)
    parts: list[Formula | Expression | None] = [covariates, *written.values(), *varying.values(), *deciding]
    given = {analysis.treatment.column, *([TIME] if analysis.kind.has_follow_up else [])}
    if analysis.has_irregular_visits and varying:
        given.add(AT_VISIT)
    for formula in filter(None, parts):
        baseline_only = formula is covariates or (formula is written.get("treatment") and not rules)
        for name in formula.columns:
            if name == TRIAL_TIME and name not in known:
                problem = f"'{TRIAL_TIME}' is only for strategies: all else is on the cohort's own clock."
                raise InputError(f"{problem} Use '{TIME}'.", formula.key)
            if name == PROPENSITY and name not in known:
                _check_propensity(formula.key, analysis, baseline_only)
            elif baseline_only or name not in given:
                _check_covariate(name, formula.key, analysis, outcome)
                columns.setdefault(name, formula.key)
    if AT_VISIT in given and AT_VISIT in columns:
        problem = f"Where visits are irregular, '{AT_VISIT}' says whether an interval begins with one."
        raise InputError(f"{problem} Derive this column under another name.", columns[AT_VISIT])
    for name, key in analysis.grouping_columns().items():
        _check_covariate(name, key, analysis, outcome)
    for name, key in columns.items():
        if (instrument := analysis.treatment.instrument) in sources_of([name], analysis.derive):
            problem = f"'{instrument}' is the instrument. Adjusting for it takes away what it can tell."
            raise InputError(f"{problem} Remove '{name}' here.", key)
    if analysis.treatment.column == TIME:
        raise InputError(
            "In formulas 'time' means follow-up time. Give the treatment another name.", "treatment.column"
        )
    written |= {covariate_model(name): formula for name, formula in varying.items() if formula}
    written |= {"dropout": written["censoring"]} if "censoring" in written else {}
    return Specification(covariates, written, columns, tuple(varying), rules, eligible)


def _check_propensity(key: str, analysis: Analysis, is_behind_it: bool) -> None:
    if is_behind_it:
        problem = f"'{PROPENSITY}' is the score that these terms give. Write it in a hazard or outcome formula instead."
    elif analysis.kind.is_time_varying:
        problem = f"'{PROPENSITY}' is only for a treatment and covariates at baseline. Write the covariates themselves."
    elif analysis.uses_influence:
        problem = f"The influence function would take '{PROPENSITY}' as known. Resample, or write the covariates."
    else:
        return
    raise InputError(problem, key)


def _check_order(
    analysis: Analysis,
    varying: Mapping[str, Formula | None],
    treatment_model: Formula | None,
    deciding: Sequence[Expression],
) -> None:
    """Nothing may depend on what comes after it in the interval."""
    order = [*varying, *([analysis.treatment.column] if deciding else [])]
    users = [(len(varying), each) for each in deciding]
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
    elif analysis.treatment.start in sources:
        problem = f"'{name}' comes from the treatment's start, so it is not known at baseline. Remove it here."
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
