"""Times of follow-up, from columns of numbers or of dates."""

import numpy as np

from core.cohort.persons import Persons
from core.common import Column, Flags, Floats, Kind, Table, label
from core.common.days import DAYS_PER_UNIT, date_text, time_unit
from core.common.messages import ImportSettingError, InputError, Notice, import_setting, note, warning
from core.reading.dates import from_compact
from core.spec.analysis import Analysis
from core.spec.expressions.syntax import quote_name

_DIVISORS = {"weeks": (7,), "months": (30, 30.4, 30.42, 30.44, 30.4375, 30.5, 365 / 12), "years": (365, 365.24, 365.25)}
_SERIALS = (3654, 73_050)  # 1910 to 2099; a number outside is more likely an age or a year


def read_times(
    persons: Persons, name: str, key: str, analysis: Analysis, notices: list[Notice], may_precede: bool = False
) -> Floats:
    column, origin = persons.rows.columns[name], analysis.outcome.origin
    remedy = "Correct it, or exclude the row with the row filter."
    if origin:
        days = read_dates(persons, name, key, notices) - read_dates(persons, origin, "outcome.origin", notices)
        if key == "outcome.start" and (days < 0).any():
            text = f"Where '{name}' is before '{origin}', follow-up starts at time 0: {persons.name(days < 0)}."
            notices.append(note("early_entry", text))
            days = np.maximum(days, 0)
        persons.refuse(
            (days < 0) & (not may_precede), f"The date in '{name}' is before that in '{origin}'", remedy, key
        )
        return np.round(days, 8) / days_per_unit(analysis.follow_up.unit)
    if column.kind is Kind.DATE:
        remedy = "Choose the date on which follow-up began (origin)."
        if np.nanmedian(column.values) < _SERIALS[0]:
            remedy = "They lie soon after 1900, as counts of days do when formatted as dates. Format them as numbers."
        raise InputError(f"'{name}' holds dates. {remedy}", "outcome.origin")
    times = column.numbers(name, key)
    for problem, rows in (("negative", (times < 0) & (not may_precede)), ("infinite", np.isinf(times))):
        if rows.any():
            example = label(float(times[rows][0]))
            raise InputError(f"The time in '{name}' is {problem} in {persons.name(rows)}: {example}. {remedy}", key)
    if np.nanmin(from_compact(times[:100]), initial=np.inf) < np.inf:
        raise InputError(f"'{name}' seems to hold dates. Choose the date on which follow-up began (origin).", key)
    return _in_the_analysis_unit(name, times, persons.rows, analysis, notices)


def check_dated(column: Column, name: str, key: str, analysis: Analysis) -> None:
    """Something that happens during follow-up must be on the same clock as its end."""
    origin, is_few = analysis.outcome.origin, not (column.values + column.day_zero >= _SERIALS[0]).any()
    if origin and column.kind is Kind.NUMBER and is_few and not column.missing.all():
        remedy = f"Give it as a date. If it counts days, derive one as {quote_name(origin)} + {quote_name(name)}."
        raise InputError(f"Follow-up is in dates, but '{name}' holds numbers. {remedy}", key)
    if not origin and column.kind is Kind.DATE:
        remedy = "Give follow-up as dates too, with the date on which it began (origin)."
        raise InputError(f"'{name}' holds dates, but follow-up is in numbers. {remedy}", key)


def read_entries(persons: Persons, exits: Floats, analysis: Analysis, notices: list[Notice]) -> Floats:
    if not analysis.outcome.start:
        return np.zeros(len(exits))
    entries = read_times(persons, analysis.outcome.start, "outcome.start", analysis, notices)
    remedy = "Correct the times, or exclude these people with the row filter."
    persons.refuse((exits < entries) & ~are_equal(exits, entries), "Exit comes before entry", remedy, "outcome.start")
    return entries


def are_equal(first: Floats, second: Floats) -> Flags:
    return np.isclose(first, second, rtol=1e-11, atol=0)


def _was_divided(rows: Table, analysis: Analysis, marked: str, unit: str) -> bool:
    """R still calls a difftime days once it has been divided by 365.25."""
    columns = (rows.columns[name] for name in analysis.outcome.named_columns())
    times = np.concatenate([own.values[~own.missing] for own in columns if own.unit == marked] or [np.zeros(0)])
    if not len(times) or (ratio := DAYS_PER_UNIT[unit] / DAYS_PER_UNIT[marked]) <= 1:
        return False
    divisors = _DIVISORS[unit] if marked == "days" else ()
    is_whole = [np.allclose(times * each, np.round(times * each), 0, 1e-6) for each in (1, *divisors)]
    is_short = times.max() / ratio < (analysis.follow_up.horizon or 1) / 2 <= times.max()
    return is_short or (any(is_whole) and not is_whole[0])


def _in_the_analysis_unit(name: str, times: Floats, rows: Table, analysis: Analysis, notices: list[Notice]) -> Floats:
    column, unit = rows.columns[name], analysis.follow_up.unit
    if not column.unit or column.unit == time_unit(unit):
        return times
    if not time_unit(unit):
        text = f"'{name}' is in {column.unit}, and so are the horizon and all other times. To count in another unit, "
        notices.append(
            warning("unit_of_time", f"{text}name it as the unit of follow-up: days, weeks, months or years.")
        )
        return times
    if _was_divided(rows, analysis, column.unit, time_unit(unit)):
        text = f"'{name}' is marked as {column.unit}, but looks divided already, and was taken as {time_unit(unit)}."
        notices.append(warning("unit_of_time", f"{text} If it is not, choose {column.unit} as the unit of follow-up."))
        return times
    notices.append(note("converted_times", f"'{name}' was converted from {column.unit} to {time_unit(unit)}."))
    return np.round(times * DAYS_PER_UNIT[column.unit], 8) / DAYS_PER_UNIT[time_unit(unit)]


def days_per_unit(unit: str) -> float:
    name = time_unit(unit)
    if name not in DAYS_PER_UNIT:
        raise InputError("With dates, the unit of time must be days, weeks, months or years.", "follow_up.unit")
    return DAYS_PER_UNIT[name]


def read_dates(persons: Persons, name: str, key: str, notices: list[Notice]) -> Floats:
    column = persons.rows.columns[name]
    if column.kind is Kind.TEXT and not column.stray:
        problem = f"'{name}' holds text such as '{column.levels[0]}', which is no date that can be read."
        raise InputError(f"{problem} Write dates like 2020-01-31.", key)
    values = column.numbers(name, key)
    if column.kind is Kind.DATE or column.missing.all():
        remedy = f"If that stands for no date, say so in {import_setting('missing_values')}."
        persons.refuse(values > _SERIALS[1], f"'{name}' holds a date after 2099", remedy, key, ImportSettingError)
        return values
    is_compact = np.nanmin(values) > _SERIALS[1]
    values = values if is_compact else values + column.day_zero
    is_serial = (values >= _SERIALS[0]) & (values <= _SERIALS[1])
    days = from_compact(values) if is_compact else np.where(is_serial, values, np.nan)
    stated = import_setting('type = "date"')
    persons.refuse(
        np.isnan(days) & ~column.missing,
        f"'{name}' holds numbers that are neither dates like 20200131 nor Excel's serial numbers for 1910 to 2099",
        "Write them like 2020-01-31." if is_compact else f"If they count days, say so in {stated}.",
        key,
        InputError if is_compact else ImportSettingError,
    )
    persons.refuse(days > _SERIALS[1], f"'{name}' holds a date after 2099", "Correct it, or empty the cell.", key)
    span = f"from {date_text(np.nanmin(days))} to {date_text(np.nanmax(days))}"
    manner = "year, month and day" if is_compact else "Excel's serial numbers"
    manner += " on this workbook's 1904 system" if column.day_zero and not is_compact else ""
    notices.append(note("numbers_as_dates", f"'{name}' was read as {manner}, {span}."))
    return days
