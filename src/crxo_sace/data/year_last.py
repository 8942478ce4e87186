"""Periods that may end in their year, as Q4 19, 10.19 and 102019 do.

Read from the left, as numbers and words are, such labels run backwards at New Year.
"""

import datetime
import re
from collections.abc import Iterator, Sequence

from crxo_sace.data.dates import full_year

Key = tuple[int, ...]  # the year, then the place within it

_LONGEST_TRIAL = 15  # years
# A month, quarter or week, then its year; and perhaps another such pair that ends a range.
_PART_AND_YEAR = re.compile(
    r"(\D*)(\d{1,2})(?:st|nd|rd|th)?"
    r"([\W_]*(?:q|qtr|quarter|h|half|semester|term|fy|cy)[\W_]*|[\W_]+)"
    r"(\d{4}|\d\d)(?:\D+\d{1,2}\3\d{2,4})?\W*"
)
_DECIMAL = re.compile(r"(\d{1,2}[.,])(\d{1,4})")
_YEAR_FIRST = re.compile(r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")


def year_last_readings(labels: Sequence[str]) -> Iterator[list[Key]]:
    """Each way of reading all the lower-case labels as different times within one trial."""
    for keys in _run_together(labels) if all(map(str.isdecimal, labels)) else _separated(labels):
        years = [key[0] for key in keys]
        in_one_trial = 1900 < min(years) <= max(years) <= min(min(years) + _LONGEST_TRIAL, 2099)
        if in_one_trial and len(set(keys)) == len(keys):
            yield keys


def _separated(labels: Sequence[str]) -> Iterator[list[Key]]:
    decimals = [match for label in labels if (match := _DECIMAL.fullmatch(label))]
    if len(decimals) == len(labels):  # a spreadsheet makes 3.2 of 03.20
        width = max(len(match[2]) for match in decimals)
        labels = [match[1] + match[2].ljust(width, "0") for match in decimals]
    matches = [match for label in labels if (match := _PART_AND_YEAR.fullmatch(label))]
    if len(matches) == len(labels) and len({match[1] for match in matches}) == 1:
        most = 53 if "w" in matches[0][1] else 12
        if all(1 <= int(match[2]) <= most for match in matches):
            yield [(full_year(match[4]), int(match[2])) for match in matches]


def _run_together(labels: Sequence[str]) -> Iterator[list[Key]]:
    longest = max(map(len, labels))
    if longest < 4 or all(map(_YEAR_FIRST.fullmatch, labels)):
        return
    for layout in ("mmyy", "mmyyyy", "ddmmyy", "mmddyy", "ddmmyyyy", "mmddyyyy"):
        # A number loses its leading zero.
        if all(0 <= len(layout) - len(label) <= 1 for label in labels):
            try:
                yield [_date(label.zfill(len(layout)), layout) for label in labels]
            except ValueError:
                continue


def _date(digits: str, layout: str) -> Key:
    year, month, day = (digits[layout.find(part) : layout.rfind(part) + 1] for part in "ymd")
    date = datetime.date(full_year(year), int(month), int(day) if "d" in layout else 1)
    return date.year, date.month, date.day
