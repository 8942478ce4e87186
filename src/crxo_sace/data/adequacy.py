"""Faults of a cohort that no estimator can overcome."""

from collections.abc import Callable, Iterator

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.config.limits import MIN_CLUSTERS
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.collinearity import is_constant, redundant_columns
from crxo_sace.data.problems import quoted, quoted_list

ColumnOf = Callable[[str], str]  # names, for a message, the column that has a role


def trial_problems(cohort: Cohort, names: dict[str, str] | None = None) -> list[str]:
    """Each fault, with its remedy. `names` are the columns by role."""

    def column(role: str) -> str:
        return f" (column {names[role]})" if names and role in names else ""

    problems = list(_size_problems(cohort, column))
    arms = list(_arm_problems(cohort, column))
    problems += [*arms, *_covariate_problems(cohort)]
    if arms:
        return problems
    problems += _period_problems(cohort, column)
    if is_constant(cohort.outcome[cohort.measured]):
        problems.append(
            f"every survivor has the same outcome{column('outcome.column')}. Check columns.outcome."
        )
    return problems


def _size_problems(cohort: Cohort, column: ColumnOf) -> Iterator[str]:
    clusters = np.unique(cohort.cluster).size
    with_survivors = np.unique(cohort.cluster[cohort.measured]).size
    if clusters < MIN_CLUSTERS or 0 < with_survivors < MIN_CLUSTERS:
        found = f"{clusters}" if clusters < MIN_CLUSTERS else f"{with_survivors} with survivors"
        yield (
            f"there are too few clusters{column('cluster')}: {found}, and variation between "
            f"clusters cannot be estimated from fewer than {MIN_CLUSTERS}. Check columns.cluster."
        )
    elif cohort.cluster.size < 2 * clusters:
        yield (
            f"there are {clusters:,} clusters{column('cluster')} for {cohort.cluster.size:,} "
            "patients. Name the unit that was randomised in columns.cluster, not an identifier."
        )


def _arm_problems(cohort: Cohort, column: ColumnOf) -> Iterator[str]:
    for name, arm in cohort.arms.items():
        if not arm.any():
            yield f"the {name} arm has no patients{column('treatment.column')}. Check its code."
        elif not cohort.measured[arm].any():
            yield (
                f"the {name} arm has no survivors with an outcome{column('survival.column')}, so "
                "there is nothing to compare. Check the survival codes and the outcome column."
            )


def _covariate_problems(cohort: Cohort) -> Iterator[str]:
    constant = [c.name for c in cohort.covariates if len(c.levels) == 1]
    varies = ~is_constant(cohort.x)
    columns = np.array(cohort.covariate_columns, dtype=object)
    for name in (*constant, *columns[~varies]):
        yield f"covariate {quoted(name)} is constant. Remove it from columns.covariates."
    terms, matrix = _periods(cohort)
    terms, matrix = [*terms, *columns[varies]], np.column_stack([matrix, cohort.x[:, varies]])
    for term, others in redundant_columns(terms, matrix):
        yield (
            f"covariate {quoted(term)} is collinear with {quoted_list(others)}: one follows from "
            "the rest. Remove one from columns.covariates."
        )


def _period_problems(cohort: Cohort, column: ColumnOf) -> Iterator[str]:
    periods = np.unique(cohort.period)
    for rows, among in ((np.ones_like(cohort.measured), ""), (cohort.measured, " among survivors")):
        active, control = (cohort.period[rows & arm] for arm in cohort.arms.values())
        if not np.intersect1d(active, control).size:
            yield (
                f"treatment{column('treatment.column')} is confounded with period"
                f"{column('period')}{among}: no period has both arms, so their effects cannot be "
                "told apart. Check both columns; some clusters must be on each arm at once."
            )
            break
    for period in np.setdiff1d(periods, cohort.period[cohort.measured]):
        yield (
            f"period {quoted(cohort.period_labels[period])}{column('period')} has no survivors "
            "with an outcome. Merge it with another using `recode`, or leave it out with `keep`."
        )


def _periods(cohort: Cohort) -> tuple[list[str], Floats]:
    later = np.unique(cohort.period)[1:]
    terms = [f"period={cohort.period_labels[period]}" for period in later]
    return terms, (cohort.period[:, None] == later).astype(float)
