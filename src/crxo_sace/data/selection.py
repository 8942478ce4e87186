"""The cohort, with every row that is left out counted under one reason."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.config.limits import MAX_COVARIATE_COLUMNS
from crxo_sace.data.categories import Categories
from crxo_sace.data.cautions import cautions
from crxo_sace.data.clean import Cleaned
from crxo_sace.data.cohort import Cohort, Covariate, in_canonical_order
from crxo_sace.data.covariates import model_columns
from crxo_sace.data.flow import Arm, ArmName, ClusterPeriod, Flow
from crxo_sace.data.missing import filled_in, with_indicators
from crxo_sace.data.problems import counted, quoted
from crxo_sace.data.spelling import natural_key
from crxo_sace.errors import InputError
from crxo_sace.results.disclosure import SMALLEST_GROUP

_ARMS: dict[int, ArmName] = {1: "active", 0: "control"}


def select_cohort(cleaned: Cleaned) -> tuple[Cohort, Flow]:
    """The patients who can be analysed, and the account of the others."""
    excluded = cleaned.excluded
    for reason, rows in _incomplete(cleaned):
        excluded = excluded.filled(rows, reason)
    if not excluded.missing.any():
        counts = "; ".join(f"{why}: {counted(n, 'row')}" for why, n in _tally(excluded).items())
        raise InputError(
            f"{cleaned.source}: none of the {counted(cleaned.row.size, 'row')} can be analysed "
            f"({counts}). Check the columns that the configuration names."
        )
    cohort = in_canonical_order(with_indicators(_cohort(cleaned, excluded.missing)))
    eligible = cleaned.excluded.missing
    placed = eligible & ~cleaned.cluster.missing & ~cleaned.period.missing
    flow = _flow(cohort, cleaned, excluded, placed)
    warnings = (*cautions(cohort, flow, int(eligible.sum())), *cleaned.notes)
    return cohort, replace(flow, warnings=warnings)


def _incomplete(cleaned: Cleaned) -> Iterator[tuple[str, Bools]]:
    """The reasons for exclusion, in the order in which they are applied."""
    yield "missing cluster", cleaned.cluster.missing
    yield "missing period", cleaned.period.missing
    yield "missing treatment", cleaned.treated < 0
    yield "missing survival status", cleaned.survived < 0
    if not cleaned.keep_missing:
        for name, values in cleaned.covariates.items():
            yield f"missing covariate ({name})", _is_missing(values)
        yield "survivor with a missing outcome", (cleaned.survived == 1) & np.isnan(cleaned.outcome)
    if cleaned.roles.outcome.scale == "log":
        yield "survivor with a nonpositive outcome", cleaned.outcome <= 0


def _is_missing(values: Floats | Categories) -> Bools:
    return values.missing if isinstance(values, Categories) else np.isnan(values)


def _term(cleaned: Cleaned, name: str, rows: Bools) -> tuple[Covariate, Floats]:
    values = cleaned.covariates[name]
    known = rows & ~_is_missing(values)
    fewest = min(np.count_nonzero(known & (cleaned.treated == arm)) for arm in _ARMS)
    if (rows & ~known).any() and fewest < SMALLEST_GROUP:
        raise InputError(
            f"{cleaned.source}: fewer than five patients of an arm have a value of "
            f"{quoted(name)}. Remove it from columns.covariates."
        )
    own = _among(values, known) if isinstance(values, Categories) else values[known]
    covariate, x = model_columns(name, own, cleaned.roles)
    return covariate, filled_in(covariate, x, known[rows])


def _cohort(cleaned: Cleaned, rows: Bools) -> Cohort:
    terms = [_term(cleaned, name, rows) for name in cleaned.covariates]
    gaps = {name: _is_missing(values)[rows] for name, values in cleaned.covariates.items()}
    gaps = {name: lacks for name, lacks in gaps.items() if lacks.any()}
    covariates = tuple(covariate for covariate, _ in terms)
    width = sum(len(covariate.columns) for covariate in covariates)
    if width > MAX_COVARIATE_COLUMNS:
        raise InputError(
            f"{cleaned.source}: columns.covariates expand to {width:,} columns, past the limit of "
            f"{MAX_COVARIATE_COLUMNS}. Use fewer, or merge categories with `recode`."
        )
    cluster, period = _among(cleaned.cluster, rows), _among(cleaned.period, rows)
    subgroups = {name: _among(levels, rows) for name, levels in cleaned.subgroups.items()}
    cap = cleaned.roles.outcome.at_most
    outcome = cleaned.outcome[rows]
    below_cap = outcome < (np.inf if cap is None else cap)
    return Cohort(
        cluster=cluster.index,
        period=period.index,
        treated=cleaned.treated[rows] == 1,
        survived=cleaned.survived[rows] == 1,
        outcome=outcome if cap is None else np.minimum(outcome, cap),
        x=np.column_stack([np.empty((int(rows.sum()), 0)), *(x for _, x in terms)]),
        covariates=covariates,
        cluster_labels=cluster.labels,
        period_labels=period.labels,
        scale=cleaned.roles.outcome.contrast_scale,
        censored=cleaned.censored[rows] & below_cap,
        subgroups={name: levels.labels for name, levels in subgroups.items()},
        level=np.array([levels.index for levels in subgroups.values()]).T,
        incomplete=tuple(gaps),
        filled=np.array(list(gaps.values())).T,
    )


def _among(categories: Categories, rows: Bools) -> Categories:
    """Those rows, with only the labels that they have."""
    kept = categories.only(rows)
    return Categories(kept.labels, kept.index[rows])


def _flow(cohort: Cohort, cleaned: Cleaned, excluded: Categories, placed: Bools) -> Flow:
    """`placed` marks the eligible rows whose cluster and period are known."""
    cluster, period, died = cleaned.cluster, cleaned.period, cleaned.survived == 0
    rows_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for row in np.flatnonzero(placed).tolist():
        rows_of[cluster.index[row], period.index[row]].append(row)
    cells = []
    treated = cleaned.treated.copy()
    for at, during in sorted(rows_of, key=lambda c: (natural_key(cluster.labels[c[0]]), c[1])):
        rows = rows_of[at, during]
        analysed = excluded.index[rows] < 0
        treated[rows] = treated[rows].max()  # a row without an arm had its cluster-period's
        cells.append(
            ClusterPeriod(
                cluster=cluster.labels[at],
                period=period.labels[during],
                arm=_ARMS.get(int(treated[rows[0]])),
                eligible=len(rows),
                patients=int(analysed.sum()),
                deaths=int((died[rows] & analysed).sum()),
                excluded=_tally(excluded, rows),
            )
        )
    return Flow(
        rows_read=excluded.index.size,
        excluded=_tally(excluded),
        excluded_by_arm={
            name: _tally(excluded, treated == state)
            for state, name in {**_ARMS, -1: "unknown"}.items()
        },
        arms={name: _arm(cohort, cohort.treated == state) for state, name in _ARMS.items()},
        periods=period.labels,
        cells=tuple(cells),
    )


def _tally(excluded: Categories, rows: Bools | list[int] | slice = slice(None)) -> dict[str, int]:
    index = excluded.index[rows]
    counts = np.bincount(index[index >= 0], minlength=len(excluded.labels)).tolist()
    return {reason: count for reason, count in zip(excluded.labels, counts, strict=True) if count}


def _arm(cohort: Cohort, rows: Bools) -> Arm:
    outcomes = cohort.outcome[rows & cohort.measured]
    known = outcomes.size and not cohort.censored[rows].any()
    return Arm(
        patients=int(rows.sum()),
        deaths=int((rows & ~cohort.survived).sum()),
        outcome_mean=float(outcomes.mean()) if known else None,
        lacking_outcome=int(cohort.lacking[rows].sum()),
    )
