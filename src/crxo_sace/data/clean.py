"""From a file as it was exported to a table with one meaning for every value."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.columns import Columns, Outcome
from crxo_sace.config.keep import Range
from crxo_sace.config.schedule import ScheduleFile
from crxo_sace.config.schema import Config
from crxo_sace.data.blinding import BLINDED, dummy_arms
from crxo_sace.data.categories import Categories, read_clusters, read_periods
from crxo_sace.data.codes import read_two_codes, recoded
from crxo_sace.data.covariates import read_covariate, read_subgroup
from crxo_sace.data.dates import Dates, read_dates
from crxo_sace.data.eligibility import eligibility_cautions, read_criteria
from crxo_sace.data.findings import Findings
from crxo_sace.data.follow_up import survival_to, time_between
from crxo_sace.data.lookup import find_columns
from crxo_sace.data.numbers import DecimalMarks
from crxo_sace.data.outcome import constant_arms, read_censored, read_outcome
from crxo_sace.data.problems import counted, quoted
from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.readers.columnar import read_frame
from crxo_sace.data.repeats import exact_copies, review_repeats
from crxo_sace.data.schedule import Schedule, allocate, note_disagreements, read_schedule
from crxo_sace.data.table import MISSING, Column, Request, Table

if TYPE_CHECKING:
    import pandas as pd

REPEATED_ROW = "repeated row"
ONLY_PERIOD = "1"


@dataclass(frozen=True)
class Cleaned:
    """Every row that was read. Of one that is `excluded`, only the arm is used. Patient-level."""

    source: str
    roles: Columns
    row: Ints
    excluded: Categories  # the reason; missing for an eligible row
    cluster: Categories
    period: Categories  # in the order of time
    treated: Ints  # 1, 0, or -1 if missing
    survived: Ints  # likewise
    outcome: Floats  # NaN if missing, and for all but survivors
    censored: Bools  # the survivors whose outcome is a lower limit
    covariates: Mapping[str, Floats | Categories]
    subgroups: Mapping[str, Categories]
    keep_missing: bool
    notes: tuple[str, ...] = ()


def clean_file(config: Config) -> Cleaned:
    """Read and clean the configured file. Raises InputError with every mistake that it finds."""
    plan = config.schedule
    schedule = read_table(plan.data, _schedule_request(plan)) if plan else None
    return clean_table(read_table(config.data, request_of(config)), config, schedule)


def clean_frame(
    frame: "pd.DataFrame", config: Config, schedule: "pd.DataFrame | None" = None
) -> Cleaned:
    """Clean a DataFrame as a file would be. The configuration's files are not read."""
    table = None
    if config.schedule and schedule is not None:
        table = replace(read_frame(schedule, _schedule_request(config.schedule)), source="schedule")
    return clean_table(read_frame(frame, request_of(config)), config, table)


def request_of(config: Config) -> Request:
    return Request(tuple(_named_columns(config)), config.sheet, config.encoding)


def table_roles(config: Config) -> Columns:
    """The cleaned table's columns. What came from dates has a column of its own there."""
    roles = config.columns
    stated: dict[str, Any] = roles.model_dump() | {"admitted": None}
    if config.schedule:
        stated["period"], stated["treatment"]["column"] = "_period", "_arm"
    if roles.survival.died_on:
        stated["survival"] = {"column": "_status", "alive": "alive", "dead": "dead"}
    if roles.outcome.to:
        stated["outcome"] |= {"column": "_outcome", "from": None, "to": None, "same_day": 0}
    return Columns.model_validate(stated)


def _schedule_request(schedule: ScheduleFile) -> Request:
    return Request(tuple(schedule.roles.values()), schedule.sheet, schedule.encoding)


def clean_table(
    table: Table,
    config: Config,
    schedule_table: Table | None = None,
    excluded: Categories | None = None,
) -> Cleaned:
    """Apply `recode` and `keep`, and interpret the eligible rows, less any already `excluded`."""
    roles, schedule = config.columns, None
    if config.schedule and schedule_table:
        schedule = read_schedule(
            schedule_table, config.schedule, roles.treatment, config.date_order
        )
        if config.blind:
            dummy = dummy_arms(schedule.cluster, schedule.period, schedule.treated)
            schedule = replace(schedule, treated=dummy)
    findings = Findings.of(table)
    found = _recoded_columns(table, config, findings)
    if config.blind:
        findings.notes.append(BLINDED)
        _refuse_keep_by_arm(found, config, findings)
    excluded = excluded or Categories((), np.full(table.rows.size, -1))
    export = _Export(found, _read_dates(found, config, findings), excluded, findings)

    criteria = read_criteria(found, export.dates, config, table.delimiter, findings)
    for name, criterion in criteria.items():
        export.exclude(~criterion.kept, f"not eligible ({name})")
    period, treated = _allocation(export, roles, schedule)
    survived = _survival(export, roles)
    cluster = read_clusters(export.column(roles.cluster), period.index, treated, findings)
    arms = export.column(roles.treatment.column)
    if not schedule:
        _require_one_arm_each(arms, cluster, period, treated, findings, blind=config.blind)
        treated = dummy_arms(cluster, period, treated) if config.blind else treated
    elif roles.treatment.column and not config.blind:
        note_disagreements(arms, roles.treatment, treated, findings)
    findings.notes += eligibility_cautions(list(criteria.values()), treated)

    survivors = export.eligible & (survived == 1)
    outcomes = _outcome_column(export, roles.outcome, survivors)
    measured = {name: export.column(name) for name in roles.covariates}
    marks = DecimalMarks.of([outcomes, *measured.values()], config.decimal, table.delimiter)
    outcome = read_outcome(outcomes, roles.outcome, survivors, marks, findings)
    findings.notes += constant_arms(outcomes.name, outcome, treated)
    censored = np.zeros_like(survivors)
    if flag := roles.outcome.censored:
        known = ~np.isnan(outcome)
        censored = read_censored(export.column(flag.column, known), flag.code, known, findings)
    covariates = {
        name: read_covariate(column, roles, marks, findings) for name, column in measured.items()
    }
    subgroups = {name: read_subgroup(export.column(name), findings) for name in config.subgroups}
    cleaned = Cleaned(
        table.source, table_roles(config), table.rows, export.excluded, cluster, period, treated,
        survived, outcome, censored, covariates, subgroups, config.missing == "keep",
    )  # fmt: skip
    if roles.patient:
        _exclude_repeats(export, config, cleaned)
    findings.raise_problems()
    return replace(cleaned, excluded=export.excluded, notes=tuple(sorted(set(findings.notes))))


def _named_columns(config: Config) -> dict[str, str]:
    """Each column that the configuration names, with the key that names it."""
    named = {name: f"columns.{key}" for key, name in config.columns.roles.items()}
    for key in ("subgroups", "keep", "recode"):
        named |= {name: key for name in getattr(config, key) if name not in named}
    return named


def _recoded_columns(table: Table, config: Config, findings: Findings) -> dict[str, Column]:
    """By their names in the configuration."""
    found = find_columns(table, _named_columns(config), findings)
    in_use: dict[int, str] = {}
    for name in config.columns.roles.values():
        if name in found and in_use.setdefault(id(found[name]), name) != name:
            findings.problems.append(
                f"{table.source}: {quoted(in_use[id(found[name])])} and {quoted(name)} are one "
                "column, repeated under `columns`. Give each column one role."
            )
    for name, rules in config.recode.items():
        if old := found.get(name):
            new = recoded(old, rules, findings, names=old is found.get(config.columns.cluster))
            found = {key: new if column is old else column for key, column in found.items()}
    return found


@dataclass
class _Export:
    """The export's columns, and the rows that are excluded so far."""

    found: Mapping[str, Column]
    dates: Mapping[str, Dates]
    excluded: Categories
    findings: Findings

    @property
    def eligible(self) -> Bools:
        return self.excluded.missing

    def exclude(self, rows: Bools, reason: str) -> None:
        self.excluded = self.excluded.filled(rows, reason)

    def column(self, name: str | None, rows: Bools | None = None) -> Column:
        """An absent column has been reported, and is taken as empty so that checks can go on."""
        empty = Column(name or "", (MISSING,), np.zeros(self.eligible.size, dtype=np.int64))
        return self.found.get(name or "", empty).only(self.eligible if rows is None else rows)

    def dates_in(self, name: str | None) -> Dates:
        return self.dates[name or ""]


def _read_dates(
    found: Mapping[str, Column], config: Config, findings: Findings
) -> dict[str, Dates]:
    roles = config.columns
    ranged = (n for n, rule in config.keep.items() if isinstance(rule, Range) and rule.of_dates)
    wanted = (
        roles.admitted,
        roles.survival.died_on,
        roles.outcome.from_,
        roles.outcome.to,
        *ranged,
    )
    names = [name for name in dict.fromkeys(wanted) if name]
    needed = [*names, *config.keep, *([roles.cluster] if config.schedule else [])]
    if any(name not in found for name in needed):
        findings.raise_problems()  # with eligibility unknown, further objections might be false
    dates = read_dates((found[name] for name in names), config.date_order, findings)
    return dict(zip(names, dates, strict=True))


def _allocation(
    export: _Export, roles: Columns, schedule: Schedule | None
) -> tuple[Categories, Ints]:
    """Each eligible row's period, and the arm of every row that has one."""
    findings, arms, every = export.findings, roles.treatment, np.ones_like(export.eligible)
    if roles.admitted:
        admitted = export.dates_in(roles.admitted)
        admitted.require(export.eligible, findings)
        if schedule or roles.survival.died_on:
            export.exclude(np.isnan(admitted.day), "missing admission date")
    if schedule:
        clusters = export.column(roles.cluster, every)
        given = allocate(schedule, clusters, admitted.day, export.eligible, findings)
        export.exclude(given.outside, "admitted outside the schedule")
        export.exclude(given.in_washout, "admitted during a washout")
        return given.period.only(export.eligible), given.treated

    codes = {"control": [arms.control], "active": [arms.active]}
    column = export.column(arms.column, every)
    treated = read_two_codes(column, codes, "treatment", export.eligible, findings)
    if roles.period:
        return read_periods(export.column(roles.period), roles.period_order, findings), treated
    return Categories((ONLY_PERIOD,), np.where(export.eligible, 0, -1)), treated


def _survival(export: _Export, roles: Columns) -> Ints:
    survival, eligible, findings = roles.survival, export.eligible, export.findings
    if survival.horizon_days is not None:
        admitted, died = map(export.dates_in, (roles.admitted, survival.died_on))
        return survival_to(survival.horizon_days, admitted, died, eligible, findings)
    codes = {"dead": [survival.dead or ""], "alive": [survival.alive or ""]}
    return read_two_codes(export.column(survival.column), codes, "survival", eligible, findings)


def _outcome_column(export: _Export, outcome: Outcome, survivors: Bools) -> Column:
    if outcome.column:
        return export.column(outcome.column, survivors)
    start, end = map(export.dates_in, (outcome.from_, outcome.to))
    return time_between(start, end, outcome, export.eligible, survivors, export.findings)


def _exclude_repeats(export: _Export, config: Config, cleaned: Cleaned) -> None:
    patient = export.column(config.columns.patient)
    copies = np.zeros_like(export.eligible)
    if drop_copies := config.duplicates == "exclude":
        record = [
            *(cleaned.cluster, cleaned.period, cleaned.treated, cleaned.survived),
            *(cleaned.outcome, cleaned.censored * 1, *cleaned.covariates.values()),
            *cleaned.subgroups.values(),
            *(dates.day for dates in export.dates.values()),
        ]
        parts = [part.index if isinstance(part, Categories) else part for part in record]
        copies = exact_copies(patient, parts)
    review_repeats(
        patient.only(~copies), cleaned.cluster.index, export.findings, copies_excluded=drop_copies
    )
    export.exclude(copies, REPEATED_ROW)


def _refuse_keep_by_arm(found: Mapping[str, Column], config: Config, findings: Findings) -> None:
    arms = found.get(config.columns.treatment.column or "")
    if arms and any(found.get(name) is arms for name in config.keep):
        findings.problems.append(
            f"`keep` selects by the arm's column, {quoted(arms.name)}, so a blinded run's counts "
            "would give the arms away. Select by another column."
        )


def _require_one_arm_each(
    column: Column,
    cluster: Categories,
    period: Categories,
    treated: Ints,
    findings: Findings,
    *,
    blind: bool,
) -> None:
    known = ~cluster.missing & ~period.missing & (treated >= 0)
    cell = np.where(known, cluster.index * len(period.labels) + period.index, -1)
    mixed = np.intersect1d(cell[known & (treated == 1)], cell[known & (treated == 0)])
    shown = []
    for number in mixed[:3]:
        fewer, more = sorted(((cell == number) & (treated == arm) for arm in (0, 1)), key=np.sum)
        at, during = divmod(number, len(period.labels))
        shown.append(
            f"cluster {quoted(cluster.labels[at])} in period {quoted(period.labels[during])} has "
            f"{findings.examples(column, fewer)}, against {counted(more.sum(), 'other row')}"
        )
    if shown:
        findings.object_to(
            column,
            f"has both arms in {counted(mixed.size, 'cluster-period')}",
            "a check without --blind shows them" if blind else "; ".join(shown),
            "A cluster has one arm in each period. If the trial had several, name their column in "
            "columns.period. Use the arm that was assigned, not the treatment received, and check "
            "those rows' cluster and period.",
        )
