"""Reading a column as numbers or durations, with no guess about what a comma or a point means."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.data.findings import Findings
from crxo_sace.data.problems import quoted, quoted_list
from crxo_sace.data.spelling import is_number, read_number
from crxo_sace.data.table import Column, Value

_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
_LARGEST = 1e100  # beyond this a variance overflows
_SECONDS = {
    **dict.fromkeys(("second", "sec", "s"), 1.0),
    **dict.fromkeys(("minute", "min"), 60.0),
    **dict.fromkeys(("hour", "hr", "h"), 3_600.0),
    **dict.fromkeys(("day", "d"), 86_400.0),
    **dict.fromkeys(("week", "wk"), 604_800.0),
}
# With the seconds, since 1:30 may be hours, minutes or a ratio.
_WRITTEN_DURATION = re.compile(
    r"(?:(\d{1,5}) (?:days?,? )?)?(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)"
)
_FIRST_DAY = datetime.datetime(1960, 1, 1)  # as Stata and SAS count


@dataclass(frozen=True)
class DecimalMarks:
    """What is known about a file's decimal mark."""

    stated: str | None
    evident: frozenset[str]  # marks in some number that can be read in one way only
    delimiter: str

    @classmethod
    def of(cls, columns: Iterable[Column], stated: str | None, delimiter: str) -> Self:
        marks = (mark for column in columns for mark in _marks(column, evident=True))
        return cls(stated, frozenset(marks), delimiter)

    def of_column(self, column: Column) -> str | None:
        """The column's decimal mark, or None if it is in doubt."""
        if self.stated:
            return self.stated
        marks = _marks(column)
        if len(marks) == 2:  # settled only by a number that has both, such as 1,234.5
            both = (value.text for value in column.values if len(_marks_in(value)) == 2)
            last = {max(".,", key=text.rfind) for text in both}
            return last.pop() if len(last) == 1 else None
        if not marks:
            return "."
        if _marks(column, evident=True) or self.evident == marks:
            return marks.pop()
        # Semicolons are the delimiter of places where a point separates thousands.
        usual = marks == {"."} and not self.evident and self.delimiter != ";"
        return "." if usual and not _seems_grouped(column, self.delimiter) else None


def _seems_grouped(column: Column, delimiter: str) -> bool:
    """Whether numbers such as 1.600 stand beside ones such as 700, as when points group thousands.

    Three decimals throughout are no such sign, and 1600 anywhere shows that nothing is grouped.
    """
    # In a text file, a literal value came from `recode` and says nothing of the file's habits.
    texts = (value.text for value in column.values if not (value.literal and delimiter))
    lengths = [len(digits) for text in texts if (digits := text.lstrip("+-0")).isdecimal()]
    if not lengths or max(lengths) > 3:
        return False
    # Commas between fields speak for a decimal point. But what writes 7 for 7.000 writes no 1.600.
    return delimiter != "," or any(v.text.endswith("0") for v in column.values if _marks_in(v))


def _marks_in(value: Value) -> set[str]:
    marks = set() if value.literal else {mark for mark in ".," if mark in value.text}
    return marks if marks and is_number(value.text) else set()


def _marks(column: Column, *, evident: bool = False) -> set[str]:
    found: set[str] = set()
    for value in column.values:
        unseen = any(mark in value.text for mark in ".," if mark not in found)
        if unseen and not (evident and _COULD_BE_THOUSANDS.fullmatch(value.text)):
            found |= _marks_in(value)
    return found


def is_quantity(value: Value) -> bool:
    """Whether a value is a number, a date or a length of time, and not the name of a category."""
    if _is_temporal(value):
        return value.label != value.text
    return is_number(value.text) and not value.label


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None for any other unit. Months and years vary."""
    name = unit.strip().casefold()
    return _SECONDS.get(name) or _SECONDS.get(name.removesuffix("s"))


def read_numbers(
    column: Column, marks: DecimalMarks, findings: Findings, remedy: str, unit: str | None = None
) -> Floats:
    """By row, a finite number or NaN. `remedy` is what to do about text among the numbers.

    The outcome has a `unit`, though it may be empty. A covariate has none.
    """
    if any(map(_is_temporal, column.values)):
        return _read_times(column, findings, unit)
    mark = marks.of_column(column)
    if mark is None:
        _object_to_marks(column, findings)
        return np.full(column.index.size, np.nan)
    numbers = [
        np.nan if value.missing else read_number(value.text, "." if value.literal else mark)
        for value in column.values
    ]
    if any(":" in value.text for value in column.values):
        remedy = f"Write a duration with its hours, minutes and seconds, as 30:15:00. {remedy}"
    findings.object_to_rows(
        column,
        column.where(number is None for number in numbers),
        "has text among its numbers" + (f" (`decimal` is '{mark}')" if marks.stated else ""),
        remedy,
    )
    by_row = np.array(numbers, dtype=float)[column.index]
    findings.object_to_rows(
        column,
        np.abs(by_row) > _LARGEST,
        "has values that are infinite or absurdly large",
        "Correct them, or `recode` them to null.",
    )
    labelled = [f"{v.text} = {v.label}" for v in column.values if v.label and v.label != v.text]
    if labelled:
        findings.notes.append(
            f"{quoted(column.name)} is analysed as numbers, though some are labelled "
            f"({quoted_list(sorted(labelled))}). `recode` to null any that means missing."
        )
    return np.where(np.abs(by_row) > _LARGEST, np.nan, by_row)


def _is_temporal(value: Value) -> bool:
    return _is_date(value) or _elapsed(value) is not None


def _is_date(value: Value) -> bool:
    return isinstance(value.temporal, datetime.date)


def _elapsed(value: Value) -> float | None:
    """The seconds of a duration, or from midnight to a time of day."""
    if isinstance(value.temporal, datetime.timedelta):
        return value.temporal.total_seconds()
    written = _WRITTEN_DURATION.fullmatch(value.text)
    if not written:
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in written.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _date_as_number(value: Value) -> float:
    if not isinstance(value.temporal, datetime.date):
        return np.nan
    if is_number(value.text):  # Stata's count of months or quarters
        return float(value.text)
    moment = datetime.datetime(*value.temporal.timetuple()[:6])
    return (moment - _FIRST_DAY) / datetime.timedelta(days=1)


def _read_times(column: Column, findings: Findings, unit: str | None) -> Floats:
    """A column with dates or durations in it, which must then hold nothing else."""
    seconds = np.array([_elapsed(value) for value in column.values], dtype=float)[column.index]
    dates = column.where(map(_is_date, column.values))
    durations = ~np.isnan(seconds)
    present = ~column.missing
    kinds = {"dates": dates, "durations": durations, "numbers": present & ~dates & ~durations}
    usual = max(kinds, key=lambda kind: kinds[kind].sum())
    name = quoted(column.name)
    in_excel = "In Excel, give a duration the format [h]:mm, and a number the format General."
    if (others := present & ~kinds[usual]).any():
        fault = f"has other values among its {usual}"
        if usual == "numbers":
            fault = f"has {'dates' if dates.any() else 'durations'} among its numbers"
        findings.object_to_rows(column, others, fault, f"Correct or `recode` them. {in_excel}")
    elif usual == "dates" and unit is not None:
        remedy = f"The outcome must be a number or a duration. {in_excel}"
        findings.object_to_rows(column, dates, "holds dates", remedy)
    elif usual == "dates":
        findings.notes.append(
            f"{name} holds dates, and is analysed as a straight line in time. "
            "If they are categories, list it under columns.categorical."
        )
        return np.array([_date_as_number(value) for value in column.values])[column.index]
    elif unit is None:
        findings.notes.append(
            f"{name} holds durations or times of day, and is analysed as a number of hours. "
            "If they are categories, list it under columns.categorical."
        )
        return seconds / _SECONDS["hour"]
    elif length := seconds_in(unit):
        return seconds / length
    else:
        fault = f"{quoted(unit)} is not a fixed unit of time" if unit else "the outcome has no unit"
        remedy = "Set columns.outcome.unit to seconds, minutes, hours, days or weeks."
        findings.object_to_rows(column, durations, f"holds durations, and {fault}", remedy)
    return np.full(column.index.size, np.nan)


def _object_to_marks(column: Column, findings: Findings) -> None:
    with_mark = (column.where(mark in _marks_in(v) for v in column.values) for mark in ".,")
    rarer = min((rows for rows in with_mark if rows.any()), key=np.sum)
    mixed = len(_marks(column)) > 1
    findings.object_to_rows(
        column,
        rarer,
        "has numbers with points and numbers with commas"
        if mixed
        else "is ambiguous, as its mark may be a decimal mark or may separate thousands",
        'State the decimal mark with `decimal: "."` or `decimal: ","`; the other then separates '
        "thousands.",
    )
