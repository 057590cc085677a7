"""The columns that describe each person, as text that reads back to the same values."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.cohort.cohort import Cohort
from core.cohort.layouts.catalogue import outcome_columns
from core.common import Column, Kind, label
from core.spec.analysis import Analysis
from core.spec.analysis_tables import ColumnType
from core.spec.specification import Specification
from core.tables.result_table import as_spreadsheet_text


def as_cell(text: str, comma: str) -> str:
    text = as_spreadsheet_text(text)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in (comma, '"', "\n")) else text


@dataclass(frozen=True)
class Baseline:
    id: str
    columns: dict[str, Column]
    types: dict[str, ColumnType]  # those that reading would not find by itself
    left_out: list[str]
    time_varying: dict[str, Column]  # the used columns that change, typed as they are written

    def heads(self, people: slice, comma: str) -> Iterator[str]:
        cells = (cells_of(column, people, comma) for column in self.columns.values())
        return (comma.join(row) + comma for row in zip(*cells, strict=True))


def choose_baseline(cohort: Cohort, analysis: Analysis, specification: Specification) -> Baseline:
    table, treatment = cohort.table, analysis.treatment.column
    used = {analysis.data.id, treatment, *specification.covariate_columns}
    used |= {*analysis.data.sampling_columns(), *analysis.data.auxiliary, *analysis.grouping_columns()}
    outcome = outcome_columns(analysis, table.columns).keys() - {analysis.outcome.origin}
    left_out = [name for name in cohort.time_varying_columns if name not in used | outcome]
    columns = {
        name: column for name, column in table.columns.items() if name in used or name not in {*outcome, *left_out}
    }

    id_name = analysis.data.id or next(name for size in range(99) if (name := "row" + "_" * size) not in columns)
    columns = {id_name: columns.get(id_name) or Column(table.row_numbers.astype(np.float64))} | columns
    computed, types = _computed_with(specification), dict[str, ColumnType]()
    for name, column in columns.items():
        if name == treatment and name not in computed and not cohort.visits:
            columns[name] = Column(cohort.arm.astype(np.float64), Kind.TEXT, cohort.arms)
        elif column.labels and column.kind is Kind.NUMBER and (name in computed or not column.is_coded):
            columns[name] = Column(column.values, is_coded=column.is_coded)
        if columns[name].kind is Kind.TEXT or (columns[name].labels and columns[name].kind is Kind.NUMBER):
            types[name] = "verbatim"
        elif column.is_coded:
            types[name] = "category"
    time_varying = {name: columns.pop(name) for name in (cohort.visits.columns if cohort.visits else ())}
    return Baseline(id_name, columns, types, left_out, time_varying)


def _computed_with(specification: Specification) -> set[str]:
    """The columns that a formula needs the codes of, and not their labels."""
    formulas = (specification.covariates, *specification.written.values())
    factors = {factor for formula in formulas for term in formula.terms for factor in term}
    factors |= set(filter(None, specification.rules.values()))
    return {
        name
        for factor in factors
        if not isinstance(factor.tree, ast.Name) and not factor.text.startswith("C(")
        if not any(isinstance(node, ast.Constant) and isinstance(node.value, str) for node in ast.walk(factor.tree))
        for name in factor.columns
    }


def cells_of(column: Column, people: slice, comma: str) -> list[str]:
    values, codes = np.unique(column.values[people], return_inverse=True)
    texts = [column.label_of(value) for value in values.tolist()]
    if column.kind is Kind.TEXT or column.labels:
        texts = [as_cell(label(text), comma) for text in texts]
    cells: list[str] = np.array(texts, object)[codes].tolist()
    if column.widths is None:
        return cells
    return [text and text.zfill(width) for text, width in zip(cells, column.widths[people].tolist(), strict=True)]
