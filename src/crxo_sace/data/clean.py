"""From a file as it was exported to a table with one meaning for every value."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.columns import Columns, column_key
from crxo_sace.config.schema import Config
from crxo_sace.data.categories import Categories, read_clusters, read_levels, read_periods
from crxo_sace.data.codes import kept_rows, read_two_codes, recoded, values_seen
from crxo_sace.data.eligibility import Criterion, eligibility_cautions
from crxo_sace.data.findings import Findings
from crxo_sace.data.numbers import DecimalMarks, is_quantity, read_numbers
from crxo_sace.data.outcome import read_censored, read_outcome
from crxo_sace.data.outliers import constant_arms, review_numbers
from crxo_sace.data.problems import Problem, counted, quoted, quoted_list
from crxo_sace.data.readers.any_file import read_table
from crxo_sace.data.readers.columnar import read_frame
from crxo_sace.data.repeats import exact_copies, review_repeats
from crxo_sace.data.spelling import tidy
from crxo_sace.data.table import MISSING, Column, Request, Table
from crxo_sace.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

REPEATED_ROW = "repeated row"
ONLY_PERIOD = "1"

_NUMBER_WITH_UNIT = re.compile(r"[<>≤≥=~$£€' ]*[+-]?\d[\d.,]*\D*")
_MOST_BANDS = 8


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
    notes: tuple[str, ...]


def clean_file(config: Config) -> Cleaned:
    """Read and clean the configured file. Raises InputError with every mistake that it finds."""
    return clean_table(read_table(config.data, request_of(config)), config)


def clean_frame(frame: "pd.DataFrame", config: Config) -> Cleaned:
    """Clean a DataFrame as a file would be. `config.data` is not read."""
    return clean_table(read_frame(frame, request_of(config)), config)


def request_of(config: Config) -> Request:
    return Request(tuple(_named_columns(config)), config.sheet, config.encoding)


def clean_table(table: Table, config: Config, excluded: Categories | None = None) -> Cleaned:
    """Apply `recode` and `keep`, and interpret the eligible rows, less any already `excluded`."""
    if not table.rows.size:
        raise InputError(f"{table.source}: there are no rows below the header. Export it again.")
    findings = Findings(table.source, table.rows, notes=list(table.notes))
    found = _find_columns(table, config, findings)
    criteria = _criteria(found, config, findings)
    excluded = excluded or Categories((), np.full(table.rows.size, -1))
    for name, criterion in criteria.items():
        excluded = _with_reason(excluded, ~criterion.kept, f"not eligible ({name})")
    eligible = excluded.missing
    roles = config.columns

    def column(name: str, rows: Bools = eligible) -> Column:
        """An absent column has been reported, and is taken as empty so that checks can go on."""
        empty = Column(name, (MISSING,), np.zeros(eligible.size, dtype=np.int64))
        return found.get(name, empty).only(rows)

    arms = {"control": [roles.treatment.control], "active": [roles.treatment.active]}
    arm_column = column(roles.treatment.column, np.ones_like(eligible))
    treated = read_two_codes(arm_column, arms, "treatment", eligible, findings)
    findings.notes += eligibility_cautions(list(criteria.values()), treated)
    states = {"dead": [roles.survival.dead], "alive": [roles.survival.alive]}
    survived = read_two_codes(column(roles.survival.column), states, "survival", eligible, findings)
    period = Categories((ONLY_PERIOD,), np.where(eligible, 0, -1))
    if roles.period:
        period = read_periods(column(roles.period), roles.period_order, findings)
    cluster = read_clusters(column(roles.cluster), period.index, treated, findings)
    _require_one_arm_each(arm_column, cluster, period, treated, findings)

    survivors = eligible & (survived == 1)
    outcome_column = column(roles.outcome.column, survivors)
    covariate_columns = {name: column(name) for name in roles.covariates}
    marks = DecimalMarks.of(
        [outcome_column, *covariate_columns.values()], config.decimal, table.delimiter
    )
    outcome = read_outcome(outcome_column, roles.outcome, survivors, marks, findings)
    censored = np.zeros_like(eligible)
    if flag := roles.outcome.censored:
        measured = ~np.isnan(outcome)
        censored = read_censored(column(flag.column, measured), flag.code, measured, findings)
    covariates = {
        name: _read_covariate(values, config, marks, findings)
        for name, values in covariate_columns.items()
    }
    on_log_scale = roles.outcome.contrast_scale == "log"
    review_numbers(outcome_column.name, outcome, findings, log=on_log_scale)
    findings.notes += constant_arms(outcome_column.name, outcome, treated)
    for name, values in covariates.items():
        if not isinstance(values, Categories):
            review_numbers(name, values, findings)
    if roles.patient:
        patient = column(roles.patient)
        copies = np.zeros_like(eligible)
        if drop_copies := config.duplicates == "exclude":
            record = [
                cluster,
                period,
                treated,
                survived,
                outcome,
                censored * 1,
                *covariates.values(),
            ]
            parts = [part.index if isinstance(part, Categories) else part for part in record]
            copies = exact_copies(patient, parts)
        review_repeats(patient.only(~copies), cluster.index, findings, copies_excluded=drop_copies)
        excluded = _with_reason(excluded, copies, REPEATED_ROW)
    findings.raise_problems()
    notes = tuple(sorted(set(findings.notes)))
    return Cleaned(
        table.source, roles, table.rows, excluded, cluster, period, treated, survived, outcome,
        censored, covariates, notes,
    )  # fmt: skip


def _named_columns(config: Config) -> dict[str, str]:
    """Each column that the configuration names, with the key that names it."""
    named = {name: f"columns.{key}" for key, name in config.columns.roles.items()}
    for key, rules in (("keep", config.keep), ("recode", config.recode)):
        named |= {name: key for name in rules if name not in named}
    return named


def _find_columns(table: Table, config: Config, findings: Findings) -> dict[str, Column]:
    """The recoded columns, by their names in the configuration."""
    places: dict[str, int] = {}
    absent: dict[str, str] = {}
    for name, key in _named_columns(config).items():
        wanted = tidy(name)
        alike = [
            place
            for place, column in enumerate(table.columns)
            if column_key(column.name) == column_key(wanted)
        ]
        matches = [place for place in alike if table.columns[place].name == wanted] or alike
        if len(matches) == 1:
            places[name] = matches[0]
        elif matches:
            findings.problems.append(
                f"{table.source}: column {quoted(name)} ({key}) is repeated: {len(matches)} "
                "columns have that name. Rename or delete all but one."
            )
        else:
            absent[name] = key
    findings.problems += _absence(table, absent)

    in_use: dict[int, str] = {}
    for name in config.columns.roles.values():
        if name in places and in_use.setdefault(places[name], name) != name:
            findings.problems.append(
                f"{table.source}: {quoted(in_use[places[name]])} and {quoted(name)} are one "
                "column, repeated under `columns`. Give each column one role."
            )

    columns = list(table.columns)
    for name, rules in config.recode.items():
        if name in places:
            is_cluster = places[name] == places.get(config.columns.cluster)
            place = places[name]
            columns[place] = recoded(columns[place], rules, findings, names=is_cluster)
    return {name: columns[place] for name, place in places.items()}


def _absence(table: Table, absent: Mapping[str, str]) -> list[Problem]:
    """The file's own names count as evidence: with no header, they are a patient's values."""
    names = {column_key(name): name for name in table.names if name}
    problems = []
    unlike = []
    for name, key in absent.items():
        if close := difflib.get_close_matches(column_key(name), names, n=1):
            fault = f"{table.source}: there is no column {quoted(name)} ({key})"
            nearest = f"the nearest is {quoted(names[close[0]])}"
            problems.append(Problem(fault, nearest, "Correct the name in the configuration."))
        else:
            unlike.append(f"{quoted(name)} ({key})")
    if unlike:
        problems.append(
            Problem(
                f"{table.source}: there is no column {' or '.join(unlike)}",
                f"the file has {quoted_list(names.values(), 20)}",
                "Correct the configuration, or check that this is the right file and has a header.",
            )
        )
    return problems


def _criteria(
    found: Mapping[str, Column], config: Config, findings: Findings
) -> dict[str, Criterion]:
    if any(name not in found for name in config.keep):
        findings.raise_problems()  # with eligibility unknown, further objections might be false
    criteria = {}
    for name, codes in config.keep.items():
        column = found[name]
        kept = kept_rows(column, codes, findings, names=column is found.get(config.columns.cluster))
        criteria[name] = Criterion(column, kept, column is found.get(config.columns.period or ""))
    return criteria


def _with_reason(excluded: Categories, rows: Bools, reason: str) -> Categories:
    index = np.where(rows & excluded.missing, len(excluded.labels), excluded.index)
    return Categories((*excluded.labels, reason), index)


def _require_one_arm_each(
    column: Column, cluster: Categories, period: Categories, treated: Ints, findings: Findings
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
            "; ".join(shown),
            "A cluster has one arm in each period. If the trial had several, name their column in "
            "columns.period. Use the arm that was assigned, not the treatment received, and check "
            "those rows' cluster and period.",
        )


def _read_covariate(
    column: Column, config: Config, marks: DecimalMarks, findings: Findings
) -> Floats | Categories:
    if column_key(column.name) in (column_key(tidy(n)) for n in config.columns.categorical):
        return read_levels(column, findings)
    present = [value for value in column.values if not value.missing]
    if not present or any(map(is_quantity, present)):
        remedy = (
            "Use `recode` to give each a number, or null if it means missing. If all the values "
            "are categories, list the column under columns.categorical."
        )
        return read_numbers(column, marks, findings, remedy)
    measured = sum(bool(_NUMBER_WITH_UNIT.fullmatch(v.text)) for v in present if not v.label)
    if measured > _MOST_BANDS:
        findings.object_to(
            column,
            "seems to hold numbers written with text",
            values_seen(column),
            "Export plain numbers, or list it under columns.categorical if these are categories.",
        )
        return np.full(column.index.size, np.nan)
    return read_levels(column, findings)
