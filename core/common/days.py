"""Dates and units of time. Dates are held as Excel's serial numbers, so that a date and a serial can be subtracted."""

from datetime import datetime, timedelta

_DAY_ZERO = datetime(1899, 12, 30)
SECONDS_PER_DAY = 86_400
DAYS_PER_UNIT = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
DAYS_PER_UNIT |= {"hours": 1 / 24, "minutes": 1 / 1440, "seconds": 1 / SECONDS_PER_DAY}
_UNIT_WORDS = {
    "seconds": "second sec",
    "minutes": "minute min",
    "hours": "hour hr h",
    "days": "day d j jour tag tage tagen día dia giorno giorni dag dage dagen dagar dager dni 日 天",
    "weeks": "week wk w semaine woche wochen veckor uger semana settimana settimane weken",
    "months": "month mo mon mth moi monat monate monaten månader måneder me mese mesi mê maand maanden",
    "years": "year yr y yo an année jahr jahre jahren lat 年 歳 año ano anno anni jaar jaren år",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}


def time_unit(text: str) -> str:
    """Spelt as in `DAYS_PER_UNIT`, or nothing if it is no unit of time."""
    return _UNITS.get(
        text.strip().lower().removesuffix(" old").removesuffix("(s)").removesuffix(".").removesuffix("s"), ""
    )


def serial(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _DAY_ZERO) / timedelta(days=1)


UNIX_EPOCH = serial(datetime(1970, 1, 1))


def date_text(days: float) -> str:
    """As 2020-01-31, with the time of day if there is one."""
    try:
        moment = _DAY_ZERO + timedelta(seconds=round(days * SECONDS_PER_DAY))
    except OverflowError:
        return f"{days:g}"
    return moment.isoformat(" ").removesuffix(" 00:00:00")
