"""Survival to a horizon, and a length of time, from each patient's dates."""

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.config.columns import Outcome
from crxo_sace.data.dates import SECONDS_A_DAY, Dates
from crxo_sace.data.findings import Findings
from crxo_sace.data.numbers import seconds_in
from crxo_sace.data.problems import counted, quoted
from crxo_sace.data.table import Column


def survival_to(
    horizon: int, admitted: Dates, died: Dates, eligible: Bools, findings: Findings
) -> Ints:
    """By row, 1 if alive, 0 if dead, and -1 if unknown. Admission is day 0, whatever its hour."""
    died.require(eligible, findings)
    day = died.day - admitted.day
    _object_to_order(admitted, died, eligible & (day < 0), findings)
    return np.where(eligible & ~np.isnan(admitted.day), ~(day <= horizon), -1)


def time_between(
    start: Dates,
    end: Dates,
    settings: Outcome,
    eligible: Bools,
    survivors: Bools,
    findings: Findings,
) -> Column:
    """The survivors' outcome. Part-days count only if both columns have times of day."""
    for dates in (start, end):
        dates.require(survivors, findings)
    seconds = (end.day - start.day) * SECONDS_A_DAY
    timed = [bool((dates.clock[eligible] > 0).any()) for dates in (start, end)]
    if all(timed):
        seconds += end.clock - start.clock - np.nan_to_num(end.offset - start.offset)
        findings.object_to_rows(
            end.column,
            survivors & ~np.isnan(seconds) & (np.isnan(start.offset) != np.isnan(end.offset)),
            f"cannot be compared with {quoted(start.column.name)}, as only one has a time zone",
            "Export both in one form.",
        )
    elif any(timed):
        findings.notes.append(
            f"Only one of {quoted(start.column.name)} and {quoted(end.column.name)} has times of "
            "day, so the outcome counts whole calendar days."
        )
    _object_to_order(start, end, eligible & (seconds < 0), findings)
    if open_ended := int((survivors & ~np.isnan(start.day) & np.isnan(end.day)).sum()):
        findings.notes.append(
            f"{quoted(end.column.name)} is empty for {counted(open_ended, 'survivor')}, whose "
            "outcome is therefore missing. If they were still in hospital, that loses the longest "
            'stays: `recode` "" to the last day of follow-up, and set `at_most` or `censored`.'
        )
    unit = seconds_in(settings.unit)
    if unit is None:
        findings.problems.append(
            f"columns.outcome.unit is {quoted(settings.unit)}, and an outcome from dates needs "
            "minutes, hours, days or weeks."
        )
    length = np.where(survivors & (seconds >= 0), seconds / (unit or np.nan), np.nan)
    length[length == 0] = settings.same_day
    return Column.of(settings.name, [None if np.isnan(each) else each for each in length.tolist()])


def _object_to_order(first: Dates, second: Dates, rows: Bools, findings: Findings) -> None:
    findings.object_to_rows(
        second.column,
        rows,
        f"has dates before those of {quoted(first.column.name)}",
        "Correct them in the export. If one is a code for no date, `recode` it to null.",
    )
