"""Stata, SPSS and SAS store a date or a duration as a number, and only its format says so.

pyreadstat knows few of the formats, drops a duration's whole days, and fails on a distant date.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial

from crxo_sace.data.table import Value, value_of

_DAY = 86_400
_LONGEST_DURATION = 3_653 * _DAY  # more is a date, of which the format shows only the time
_SPSS_ORIGIN = datetime(1582, 10, 14)
_ORIGIN = datetime(1960, 1, 1)


def _moment(origin: datetime, seconds: float, count: float) -> Value:
    return value_of(origin + timedelta(seconds=round(count * seconds, 3)))


def _day(origin: datetime, seconds: float, count: float) -> Value:
    return value_of((origin + timedelta(seconds=count * seconds)).date())


def _duration(count: float) -> Value:
    return value_of(timedelta(seconds=count))


def _clock(origin: datetime, seconds: float, count: float) -> Value:
    elapsed = timedelta(seconds=count * seconds)
    if abs(count * seconds) > _LONGEST_DURATION:
        return _moment(origin, seconds, count)
    return value_of(elapsed if elapsed.days else (origin + elapsed).time())


def _part_of_year(parts: int, label: str, count: float) -> Value:
    """Labelled, so that a configuration may give either the count or the month."""
    years, part = divmod(int(count // 1), parts)
    year = _ORIGIN.year + years
    if parts == 52:
        start = date(year, 1, 1) + timedelta(weeks=part)
    else:
        start = date(year, part * 12 // parts + 1, 1)
    return value_of(count)._replace(label=label.format(year, part + 1), temporal=start)


_WIDTH = r"\d*(\.\d*)?"
_FORMATS: dict[str, dict[str, Callable[[float], Value]]] = {
    "Stata": {
        r"%-?t[cC]([Hh][Hh]|MM|mm|SS|ss|[AaPp]\.?[Mm]|[:._ s])+": partial(_clock, _ORIGIN, 0.001),
        r"%-?t[cC].*": partial(_moment, _ORIGIN, 0.001),
        r"%-?t?d.*": partial(_day, _ORIGIN, _DAY),
        r"%-?tw.*": partial(_part_of_year, 52, "{}-W{:02}"),
        r"%-?tm.*": partial(_part_of_year, 12, "{}-{:02}"),
        r"%-?tq.*": partial(_part_of_year, 4, "{}-Q{}"),
        r"%-?th.*": partial(_part_of_year, 2, "{}-H{}"),
    },
    "SPSS": {
        rf"(DATETIME|YMDHMS){_WIDTH}": partial(_moment, _SPSS_ORIGIN, 1),
        rf"([AEJS]?DATE|QYR|MOYR|WKYR){_WIDTH}": partial(_day, _SPSS_ORIGIN, 1),
        rf"TIME{_WIDTH}": partial(_clock, _SPSS_ORIGIN, 1),
        rf"[DM]TIME{_WIDTH}": _duration,
    },
    "SAS": {
        (
            r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(E|B|IS)8601(D[TNZX]|LX)"
            rf"|NLDATM[A-Z]*|EURDFDT){_WIDTH}"
        ): partial(_moment, _ORIGIN, 1),
        (
            r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|YEAR|JULIAN"
            rf"|(WEEK|WORD)DAT[EX]|(E|B|IS)8601DA|NLDATE[A-Z]*|EURDF[A-Z]+){_WIDTH}"
        ): partial(_day, _ORIGIN, _DAY),
        (
            rf"(TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E|B|IS)8601(T[MZX]|LZ)|NLTIM[A-Z]*){_WIDTH}"
        ): partial(_clock, _ORIGIN, 1),
    },
}


def value_reader(program: str, display_format: str) -> Callable[[object], Value]:
    """What makes a value of each cell in a column with this format."""
    written = display_format if program == "Stata" else display_format.upper()
    for pattern, read in _FORMATS[program].items():
        if re.fullmatch(pattern, written):
            return partial(_temporal_value, read)
    return value_of


def _temporal_value(read: Callable[[float], Value], cell: object) -> Value:
    if not isinstance(cell, int | float) or cell != cell:
        return value_of(cell)
    try:
        return read(cell)
    except (OverflowError, ValueError):
        return Value(f"impossible date ({cell:g})")
