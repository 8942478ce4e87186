"""Reading columns as dates, with no guess about whether the day or the month comes first."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.data.findings import Findings
from crxo_sace.data.spelling import is_number
from crxo_sace.data.table import Column, Value

ORDERS = ("dmy", "mdy", "ymd")
SECONDS_A_DAY = 86_400
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}

_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_PART = r"(\d{1,4}?|[a-z]{3,9})(?:st|nd|rd|th)?"
_BETWEEN = r"(?:[-/., ]{1,2}|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_DATE_AND_TIME = re.compile(
    rf"(?:{_PART}{_BETWEEN}{_PART}{_BETWEEN}{_PART}|((?:19|20)\d\d)(\d\d)(\d\d))\.?"
    r"(?:(?:[t:]|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>am|pm)? ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)


@dataclass(frozen=True)
class Dates:
    """By row, NaN where there is no date."""

    column: Column
    day: Floats  # the calendar day as it is written, counted as `date.toordinal` does
    clock: Floats  # seconds since that day's midnight
    offset: Floats  # seconds ahead of UTC; NaN without a time zone

    @property
    def unreadable(self) -> Bools:
        return np.isnan(self.day) & ~self.column.missing

    def require(self, rows: Bools, findings: Findings) -> None:
        """Object to any of these rows that holds something other than a date."""
        findings.object_to_rows(
            self.column,
            rows & self.unreadable,
            "has values that are not dates, or whose day and month are the other way round",
            "Correct them, best as 2021-03-31. A count of days needs a date format in its file.",
        )


class _Written(NamedTuple):
    """A date's three parts as they stand, and its time."""

    parts: tuple[str, ...]
    clock: float = 0
    offset: float = np.nan

    def day(self, order: str) -> float:
        """NaN if it is no date in this order. A name or a year in full settles its own place."""
        if not self.depends_on_order:
            first = self.parts[0]
            order = "mdy" if first in MONTHS else "ymd" if len(first) == 4 else "dmy"
        return day_number(self.parts, order)

    @property
    def depends_on_order(self) -> bool:
        first, second, _ = self.parts
        return len(first) <= 2 and second.isdecimal()


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 70 else 1900)


def day_number(parts: Sequence[str], order: str) -> float:
    """As `date.toordinal` counts. NaN if the three parts are no date in this order."""
    year, month, day = (parts[order.index(part)] for part in "ymd")
    try:
        date = datetime.date(full_year(year), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return np.nan
    return date.toordinal() if len(year) in (2, 4) else np.nan


def is_date(value: Value) -> bool:
    written = _written(value)
    return written is not None and any(written.day(order) > 0 for order in ORDERS)


def read_dates(
    columns: Iterable[Column], stated: str | None, findings: Findings, key: str = "date_order"
) -> list[Dates]:
    """One file's date columns. They share an order of day and month: that `stated` under `key`,
    or else the only one in which they can be read."""
    written = [(column, [_written(value) for value in column.values]) for column in columns]
    order = stated or _evident_order(written, findings, key)
    found = []
    for column, values in written:
        _object_to_swapping(column, values, findings)
        fields = [
            (each.day(order), each.clock, each.offset) if each else (np.nan,) * 3 for each in values
        ]
        found.append(Dates(column, *np.array(fields)[column.index].T))
    return found


def _object_to_swapping(column: Column, values: list[_Written | None], findings: Findings) -> None:
    """A spreadsheet that expects the other order stores 04/03 swapped, and leaves 25/03 as text."""
    stored = [v.temporal for v in column.values if isinstance(v.temporal, datetime.date)]
    if all(date.day <= 12 for date in stored) and any(date.day != date.month for date in stored):
        findings.object_to_rows(
            column,
            column.where(bool(each and each.depends_on_order) for each in values),
            "has dates as text beside stored dates, whose day and month a spreadsheet may have "
            "swapped",
            "Use the export as it was before a spreadsheet opened it.",
        )


def _evident_order(
    written: list[tuple[Column, list[_Written | None]]], findings: Findings, key: str
) -> str:
    in_figures = {
        each.parts for _, values in written for each in values if each and each.depends_on_order
    }
    days = np.array([[_Written(parts).day(order) for parts in in_figures] for order in ORDERS])
    readable = ~np.isnan(days)
    # An order that fails on a date which another reads is ruled out. If all are, the file mixes
    # orders, and the dates that the commonest cannot read are objected to as they are needed.
    best = int(readable.sum(axis=1).argmax())
    possible = (readable >= readable[best]).all(axis=1)
    in_doubt = (days[possible] != days[best]).any(axis=0) & readable[best]
    doubtful = {parts for parts, doubt in zip(in_figures, in_doubt, strict=True) if doubt}
    choices = " or ".join(f"`{key}: {order}`" for order in np.array(ORDERS)[possible])
    for column, values in written:
        findings.object_to_rows(
            column,
            column.where(bool(each and each.parts in doubtful) for each in values),
            "is ambiguous, as no date shows which figure is the day and which the month",
            f"State their order with {choices}.",
        )
    if doubtful:
        findings.raise_problems()  # all that follows from a wrong order would be false
    return ORDERS[best]


def _written(value: Value) -> _Written | None:
    if isinstance(value.temporal, datetime.date) and is_number(value.text):
        return None  # a count of months or quarters
    text = value.temporal.isoformat() if isinstance(value.temporal, datetime.date) else value.text
    match = _DATE_AND_TIME.fullmatch(_WEEKDAY.sub("", text.casefold()))
    if not match:
        return None
    parts = tuple(part for part in match.groups()[:6] if part)
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if match["half"] else 23) or max(minute, second) > 59:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    return _Written(parts, (hour * 60 + minute) * 60 + second, _offset(match["zone"]))


def _offset(zone: str | None) -> float:
    if zone in (None, "z", "utc"):
        return 0 if zone else np.nan
    figures = zone[1:].replace(":", "").ljust(4, "0")
    return float(f"{zone[0]}1") * (int(figures[:2]) * 60 + int(figures[2:])) * 60
