"""A filter or a covariate that knows whether the treatment starts later, which no one could know at time 0."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.cohort.layouts.clock import read_times
from core.cohort.persons import Persons
from core.cohort.selection import apply_filter, derive_columns
from core.cohort.treatment_start import KEY, starts_of
from core.common import InputError, Notice, Table, counted, warning
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import parse_expression
from core.spec.specification import sources_of

_NEARLY_ALL, _FEWEST_PEOPLE = 0.95, 10


def filter_with_hindsight(file: Table, table: Table, analysis: Analysis) -> Iterator[Notice]:
    """Whether it would choose other rows if the starts after time 0 were blank. `table` has the derived columns."""
    start, keep = analysis.treatment.start, analysis.data.keep
    filtering = sources_of(parse_expression(keep, "data.keep").columns if keep.strip() else (), analysis.derive)
    is_never = table.columns[start].missing
    sources = filtering & sources_of([start], analysis.derive) & file.columns.keys()
    if not (names := [name for name in sources if name == start or file.columns[name].missing[is_never].all()]):
        return
    with suppress(InputError):  # a faulty start is reported where it is used
        is_later = read_times(Persons.single(table, ""), start, KEY, analysis, [], may_precede=True) > 0
        blanked = {
            name: replace(file.columns[name], values=np.where(is_later, np.nan, file.columns[name].values))
            for name in names
        }
        blind = derive_columns(replace(file, columns={**file.columns, **blanked}), analysis.derive)
        if changed := len(np.setxor1d(_chosen(table, keep), _chosen(blind, keep))):
            text = (
                f"The row filter decides on {counted(changed, 'row')} by a start of the treatment after time 0. That "
                "selects on the future, and biases every strategy. Keep them: late starters count until they depart."
            )
            yield warning("hindsight", text, column=start)


def _chosen(table: Table, keep: str) -> list[int]:
    with suppress(InputError):  # for want of any
        filtered, verdict = apply_filter(table, keep)
        return list(filtered.row_numbers[verdict == 1].tolist())
    return []


def covariates_with_hindsight(
    people: Table, persons: Persons, names: list[str], analysis: Analysis
) -> Iterator[Notice]:
    """Those with one value in nearly all who never start, and another in nearly all who start later."""
    starts = starts_of(persons, analysis, [])
    is_never, is_later = np.isnan(starts), starts > 0
    for name in names if min(is_never.sum(), is_later.sum()) >= _FEWEST_PEOPLE else ():
        codes = np.unique(people.columns[name].values, return_inverse=True)[1]
        is_usual = codes == np.bincount(codes[is_never]).argmax()
        if min(is_usual[is_never].mean(), 1 - is_usual[is_later].mean()) >= _NEARLY_ALL:
            text = (
                f"'{name}' tells those who start the treatment later from those who never do, so it seems not to be "
                "known at time 0. Adjusting for it then hides the effect. Leave it out."
            )
            yield warning("hindsight", text, column=name)
