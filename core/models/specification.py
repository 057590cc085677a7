"""The formulas that the user wrote, parsed and checked against the roles of their columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from core.analysis import Analysis
from core.expressions.formula import TIME, Formula, parse_formula
from core.expressions.syntax import quote_name
from core.layouts.catalogue import outcome_columns
from core.messages import InputError
from core.selection import sources_of

ModelName = Literal["event", "competing", "censoring", "treatment", "outcome"]
MODEL_NAMES: tuple[ModelName, ...] = get_args(ModelName)


@dataclass(frozen=True)
class Specification:
    covariates: Formula
    written: Mapping[ModelName, Formula]
    covariate_columns: dict[str, str]  # every baseline column in any of these, with the key that names it


def is_term(entry: str) -> bool:
    """Whether a covariate that is no column's name is meant as a formula term, such as log(nodes)."""
    return bool(set(entry) & set("(`:*+^"))


def specify_models(analysis: Analysis, file_columns: Collection[str]) -> Specification:
    known = {*file_columns, *analysis.derive}
    # The dates and times of entry are known at baseline.
    outcome = outcome_columns(analysis, known).keys() - {analysis.outcome.start, analysis.outcome.origin}
    entries = [
        quote_name(entry) if entry in known or not is_term(entry) else entry
        for entry in analysis.models.covariates
        if entry.strip()
    ]
    covariates = parse_formula(" + ".join(entries) or "1", "models.covariates")
    texts = {name: getattr(analysis.models, name) for name in MODEL_NAMES}
    written = {name: parse_formula(text, f"models.{name}") for name, text in texts.items() if text.strip()}
    columns: dict[str, str] = {}
    for formula in (covariates, *written.values()):
        baseline_only = formula is covariates or formula is written.get("treatment")
        for name in formula.columns:
            if baseline_only or name not in (TIME * (analysis.setting != "fixed"), analysis.treatment.column):
                _check_covariate(name, formula.key, analysis, outcome)
                columns.setdefault(name, formula.key)
    if analysis.estimate.subgroups:
        _check_covariate(analysis.estimate.subgroups, "estimate.subgroups", analysis, outcome)
    if analysis.treatment.column == TIME:
        raise InputError(
            "In formulas 'time' means follow-up time. Give the treatment another name.", "treatment.column"
        )
    return Specification(covariates, written, columns)


def _check_covariate(name: str, key: str, analysis: Analysis, outcome: set[str]) -> None:
    treatment = analysis.treatment.column
    sources = sources_of([name], analysis.derive)
    if name == TIME:
        problem = "'time' means follow-up time, which is no baseline covariate. Remove it here."
    elif name == treatment:
        problem = f"'{name}' is the treatment, so it cannot be a covariate. Remove it here."
    elif treatment in sources:
        problem = (
            f"'{name}' is computed from the treatment, and would not change when the treatment is set. "
            f"Write it in the hazard formula itself, as in {quote_name(treatment)}:age."
        )
    elif sources & outcome:
        problem = (
            f"'{name}' comes from the outcome, so it is not known at baseline. Remove it; in a formula, use 'time'."
        )
    else:
        return
    raise InputError(problem, key)
