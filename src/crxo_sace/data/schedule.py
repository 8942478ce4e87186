"""A trial's schedule, and the period and arm that it gives to a cluster on a day."""

import datetime
from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.columns import Treatment
from crxo_sace.config.limits import MAX_PERIODS
from crxo_sace.config.schedule import ScheduleFile
from crxo_sace.data.categories import Categories, read_names
from crxo_sace.data.codes import NO_MATCH, match_codes
from crxo_sace.data.cohort import counting_labels
from crxo_sace.data.dates import SECONDS_A_DAY, Dates, read_dates
from crxo_sace.data.findings import Findings
from crxo_sace.data.lookup import find_columns
from crxo_sace.data.problems import counted, quoted, quoted_list
from crxo_sace.data.table import Column, Table

_DAYS_IN_CALENDAR = datetime.date.max.toordinal()
_LAST_MINUTE = SECONDS_A_DAY - 60


@dataclass(frozen=True)
class Schedule:
    """One element for each cluster-period. Days are as in `Dates`, and both ends are included."""

    cluster: Categories
    period: Categories
    treated: Ints
    start: Floats
    first_after_washout: Floats
    end: Floats
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Allocation:
    """What the schedule says of each row of the export. -1 is unknown."""

    period: Categories
    treated: Ints
    outside: Bools
    in_washout: Bools


def read_schedule(
    table: Table, settings: ScheduleFile, treatment: Treatment, date_order: str | None
) -> Schedule:
    """Raises InputError with every mistake that it finds."""
    findings = Findings.of(table)
    found = find_columns(
        table, {n: f"schedule.{key}" for key, n in settings.roles.items()}, findings
    )
    findings.raise_problems()
    for column in found.values():
        blank = column.where(not value.text for value in column.values)
        remedy = "Fill in every row of the schedule, and delete any that is not a cluster-period."
        findings.object_to_rows(column, blank, "has empty cells", remedy)
    findings.raise_problems()

    cluster = read_names(found[settings.cluster], "cluster", findings)
    arms = found[settings.treatment]
    treated = match_codes(arms, [treatment.control, treatment.active], findings)[arms.index]
    findings.object_to_rows(
        arms,
        treated == NO_MATCH,
        f"has codes that are neither active ({quoted(treatment.active)}) nor control "
        f"({quoted(treatment.control)})",
        "Correct the schedule or columns.treatment. A washout needs no row: leave a gap between "
        "the periods, or set schedule.washout_days.",
    )
    ends = found[settings.start], found[settings.end]
    start, end = read_dates(
        ends, settings.date_order or date_order, findings, "schedule.date_order"
    )
    _require_whole_days(start, end, findings)
    findings.raise_problems()

    rank = _ranks_in_clusters(cluster, start, end, findings)
    first_after_washout = start.day + settings.washout_days * (rank > 0)
    findings.object_to_rows(
        start.column,
        (first_after_washout > end.day) & (start.day <= end.day),
        "starts periods that the washout would fill",
        "Correct the dates, or schedule.washout_days.",
    )
    if settings.period:
        period = _in_time(read_names(found[settings.period], "period", findings), start.day)
        cell = cluster.index * len(period.labels) + period.index
        findings.object_to_rows(
            found[settings.period],
            np.isin(cell, np.intersect1d(cell[treated == 0], cell[treated == 1])),
            "gives a cluster both arms in one period",
            "Correct the schedule.",
        )
    else:
        period = Categories(counting_labels(rank.max() + 1), rank)
        if np.ptp(np.bincount(cluster.index)):
            findings.notes.append(
                "The schedule gives some clusters fewer periods than others, and each cluster's "
                "are numbered from 1. If one joined late or missed a period, add a column of "
                "periods to the schedule, and name it in schedule.period."
            )
    if len(period.labels) > MAX_PERIODS:
        findings.problems.append(
            f"{table.source}: the schedule has {len(period.labels):,} periods, past the limit of "
            f"{MAX_PERIODS}. Give it one row for each cluster-period."
        )
    findings.raise_problems()
    notes = tuple(findings.notes)
    return Schedule(cluster, period, treated, start.day, first_after_washout, end.day, notes)


def _require_whole_days(start: Dates, end: Dates, findings: Findings) -> None:
    """A changeover at noon, taken as one at midnight, would put patients on the wrong arm."""
    for dates, whole in (
        (start, start.clock == 0),
        (end, (end.clock == 0) | (end.clock >= _LAST_MINUTE)),
    ):
        undated = np.isnan(dates.day)
        findings.object_to_rows(
            dates.column, undated, "has values that are not dates", "Write them as 2021-03-31."
        )
        remedy = "Give each period's first and last whole day."
        findings.object_to_rows(dates.column, ~undated & ~whole, "has times of day", remedy)


def _ranks_in_clusters(cluster: Categories, start: Dates, end: Dates, findings: Findings) -> Ints:
    """Each row's place among its cluster's periods, which must follow one another."""
    findings.object_to_rows(
        end.column, end.day < start.day, "has periods that end before they start", "Correct them."
    )
    order = np.lexsort((start.day, cluster.index))
    earlier, later = order[:-1], order[1:]
    same_cluster = cluster.index[earlier] == cluster.index[later]
    overlaps = np.flatnonzero(same_cluster & (start.day[later] <= end.day[earlier]))
    if overlaps.size:
        shown = (
            f"cluster {quoted(cluster.labels[cluster.index[later[at]]])} in "
            f"{findings.rows_named(np.array([earlier[at], later[at]]))}"
            for at in overlaps[:3]
        )
        findings.object_to(
            start.column,
            f"has {counted(overlaps.size, 'overlap')} between a cluster's periods",
            "; ".join(shown),
            "Both dates are inclusive, so start each period after the last day of the one before.",
        )
    rank = np.empty_like(order)
    rank[order] = np.arange(order.size) - np.searchsorted(
        cluster.index[order], cluster.index[order]
    )
    return rank


def _in_time(period: Categories, start: Floats) -> Categories:
    order = np.argsort([np.median(start[period.index == at]) for at in range(len(period.labels))])
    return Categories(tuple(period.labels[at] for at in order), np.argsort(order)[period.index])


def allocate(
    schedule: Schedule, clusters: Column, admitted: Floats, eligible: Bools, findings: Findings
) -> Allocation:
    cluster = match_codes(clusters, schedule.cluster.labels, findings, names=True)[clusters.index]
    findings.object_to_rows(
        clusters,
        eligible & (cluster == NO_MATCH) & ~clusters.missing,
        "has clusters with no schedule",
        "Add them to the schedule, `recode` them to its spelling, or leave them out with `keep`.",
    )
    findings.notes += schedule.notes
    periods = np.bincount(schedule.cluster.index)
    strays = np.setdiff1d(np.flatnonzero(periods < periods.max()), cluster)
    if strays.size:  # its true cluster would lose that period, and miscount the later ones
        findings.object_to(
            clusters,
            "lacks a cluster that is in only part of the schedule, and so may be misspelt there",
            quoted_list(schedule.cluster.labels[at] for at in strays),
            "Correct its name in the schedule, or delete its rows if it enrolled nobody.",
        )

    # One axis of time, on which the clusters follow one another.
    def moment(cluster: Ints, day: Floats) -> Floats:
        return cluster * _DAYS_IN_CALENDAR + day

    starts = moment(schedule.cluster.index, schedule.start)
    order = np.argsort(starts)
    latest = order[np.searchsorted(starts[order], moment(cluster, admitted), side="right") - 1]
    inside = (
        (schedule.cluster.index[latest] == cluster)
        & (schedule.start[latest] <= admitted)
        & (admitted <= schedule.end[latest])
    )
    if (empty := np.setdiff1d(order, latest[inside])).size:
        names = dict.fromkeys(schedule.cluster.labels[at] for at in schedule.cluster.index[empty])
        findings.notes.append(
            f"Nobody was admitted in {counted(empty.size, 'cluster-period')} of the schedule "
            f"({quoted_list(names)}). Check its dates."
        )
    return Allocation(
        Categories(schedule.period.labels, np.where(inside, schedule.period.index[latest], -1)),
        treated=np.where(inside, schedule.treated[latest], -1),
        outside=~inside & (cluster != NO_MATCH) & ~np.isnan(admitted),
        in_washout=inside & (admitted < schedule.first_after_washout[latest]),
    )


def note_disagreements(
    recorded: Column, treatment: Treatment, treated: Ints, findings: Findings
) -> None:
    """Count the rows whose own record of the arm is not the schedule's. Any third code differs."""
    arm = match_codes(recorded, [treatment.control, treatment.active], findings)[recorded.index]
    known = (treated >= 0) & ((arm >= 0) | ~recorded.missing)
    control, active = np.bincount(treated[known & (arm != treated)], minlength=2).tolist()
    if active or control:
        findings.notes.append(
            f"{quoted(recorded.name)} disagrees with the schedule for "
            f"{counted(active + control, 'patient')}: {counted(active, 'patient')} whom the "
            f"schedule puts on the active arm, and {counted(control, 'patient')} on control. All "
            "are analysed as scheduled. If that is many, check the schedule and the codes."
        )
