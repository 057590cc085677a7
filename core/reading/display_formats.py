"""In Stata, SPSS and SAS, a date or a duration is a number that its display format marks."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from core.common import Column, Kind, note
from core.common.days import SECONDS_PER_DAY, serial

_1960 = datetime(1960, 1, 1)
# Whole names, since users name formats of their own, such as DATEGRP.
_SAS_DAYS = (
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON|WEEKDAY|(YY)?WEEK[UVW]|YYQZ"
    "|(WEEK|WORD)DAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(MMYY|YYMM|YYQR?)[CDNPS]?|NENGO|MINGUO|H(EB)?DATE"
    "|NLDATE([LMS]|MN|WN?|YR|YW|(MD|YM|YQ)[LMS]?)?|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|([BE]|IS|ND)8601DA"
)
_SAS_MOMENTS = (
    "DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)|[A-Z]{3}DFDT|([BE]|IS|ND)8601(D[NTXZ]|LX)"
    "|NLDATM([LMSZ]|AP|DT|MN|TM|TZ|W[NZ]?|YR|YW|(MD|YM|YQ)[LMS]?)?"
)
_CLOCKS = {
    "Stata": [("%-?tc.*", _1960, 1000 * SECONDS_PER_DAY), ("%-?t?d.*", _1960, 1)],
    "SAS": [(_SAS_MOMENTS, _1960, SECONDS_PER_DAY), (_SAS_DAYS, _1960, 1)],
    "SPSS": [("[AEJS]?DATE|DATETIME|MOYR|QYR|WKYR|YMDHMS", datetime(1582, 10, 14), SECONDS_PER_DAY)],
}
_SECONDS = {"SAS": "TIME|HHMM|HOUR|MMSS", "SPSS": "[DM]?TIME"}


def as_dates_or_durations(name: str, series: "pd.Series[Any]", kind: str, display_format: str) -> Column | None:
    program = kind.split()[0]

    def has(pattern: str) -> bool:
        return series.dtype.kind in "fiO" and bool(re.fullmatch(rf"({pattern})[\d.]*", display_format, re.IGNORECASE))

    for pattern, first_day, per_day in _CLOCKS[program]:
        if has(pattern):
            return Column(serial(first_day) + series.to_numpy(np.float64, na_value=np.nan) / per_day, Kind.DATE)
    if program in _SECONDS and has(_SECONDS[program]):
        notice = note("duration", f"'{name}' is a duration in seconds.")
        return Column(series.to_numpy(np.float64, na_value=np.nan), notices=(notice,), unit="seconds")
    return None
