"""Checking that each row of the cohort is a person of their own."""

import numpy as np

from core.cohort.persons import identify
from core.cohort.standards import mixed_endpoints
from core.common import Column, Table
from core.common.messages import ImportSettingError, InputError, Notice, import_setting, listed, warning
from core.common.spelling import ID_NAME
from core.spec.analysis import Analysis


def error_in_ids(text: str, key: str, ids: Column) -> InputError:
    """Reading may have merged two ids, as it does a1 and A1, and 1.1 and 1.10."""
    if any(notice.name == "merged_levels" for notice in ids.notices) or (ids.values > np.floor(ids.values)).any():
        setting = import_setting('type = "verbatim"')
        return ImportSettingError(f"{text} If two ids were read as one, see {setting}.", key)
    return InputError(text, key)


def check_ids(people: Table, analysis: Analysis, notices: list[Notice]) -> None:
    """Without an id, rows of one person would pass for several people, so a likely column is looked at."""
    id_column, endpoints = analysis.data.id, [each.with_settings for each in mixed_endpoints(people, analysis)]
    name = id_column or next(filter(ID_NAME.fullmatch, people.columns), "")
    if not name:
        return
    column = people.columns[name]
    person = identify(column)
    is_repeated = (np.bincount(person)[person] > 1) & ~column.missing
    if not is_repeated.any():
        return
    first = int(np.argmax(is_repeated))
    rows = listed([str(row) for row in people.row_numbers[person == person[first]]], 5)
    problem = f"The id {column.cell(first)} in '{name}' is repeated, in rows {rows}"
    if id_column:
        remedy = "".join(endpoints) or "Keep one row per person, or choose a layout with several."
        raise error_in_ids(f"{problem}. {remedy}", "data.id", column)
    if endpoints:
        return
    text = f"{problem}, but each row counts as a person. If it is not, choose the id and a layout with several rows."
    notices.append(warning("repeated_id", text))
