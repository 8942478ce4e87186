"""The cohort laid out for fitting: sorted, standardised, and cut into cluster-periods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.contrasts import Scale
from crxo_sace.data.cohort import Cohort


@dataclass(frozen=True)
class Design:
    """Patients sorted by cluster and period, survivors first. A *cell* is a cluster-period.

    Covariates have mean 0 and variance 1. The modelled outcome `y` is the log outcome, centred, or
    any other outcome, centred and scaled; it is 0 for those who died or are `lacking`.
    """

    x: Floats  # covariate by patient, so that each covariate is contiguous
    y: Floats
    survived: Bools
    censored: Bools  # where `y` is only a lower limit
    lacking: Bools  # survivors with no outcome
    cell: Ints
    cohort_row: Ints  # each patient's place in the cohort
    cell_cluster: Ints
    cell_period: Ints
    cell_treated: Bools
    x_centre: Floats
    x_spread: Floats
    y_centre: float
    y_spread: float
    scale: Scale
    covariate_columns: tuple[str, ...]
    period_labels: tuple[str, ...]

    @property
    def patients(self) -> int:
        return self.y.size

    @property
    def cells(self) -> int:
        return self.cell_cluster.size

    @property
    def clusters(self) -> int:
        return int(self.cell_cluster[-1]) + 1

    @cached_property
    def treated(self) -> Bools:
        return self.cell_treated[self.cell]

    @property
    def measured(self) -> Bools:
        return self.survived & ~self.lacking

    @cached_property
    def y_variance(self) -> float:
        return float(self.y[self.measured].var())

    @cached_property
    def baseline_matrix(self) -> Floats:
        """Intercept, covariates and periods after the first: the paper's D."""
        periods = self.cell_period[self.cell, None] == np.arange(1, len(self.period_labels))
        return np.column_stack([np.ones(self.patients), self.x.T, periods])

    @cached_property
    def outcome_matrix(self) -> Floats:
        """The baseline columns, then treatment and its interaction with each covariate."""
        interacting = self.baseline_matrix[:, : 1 + len(self.x)]
        return np.column_stack([self.baseline_matrix, interacting * self.treated[:, None]])

    @property
    def baseline_terms(self) -> tuple[str, ...]:
        periods = (f"period={label}" for label in self.period_labels[1:])
        return ("intercept", *self.covariate_columns, *periods)

    @property
    def outcome_terms(self) -> tuple[str, ...]:
        interactions = (f"treatment:{name}" for name in self.covariate_columns)
        return (*self.baseline_terms, "treatment", *interactions)


def build_design(cohort: Cohort) -> Design:
    """Sort and standardise a cohort. Clusters and periods without patients are left out."""
    order = np.lexsort((~cohort.survived, cohort.period, cohort.cluster))
    measured = cohort.measured[order]
    cluster = np.unique(cohort.cluster[order], return_inverse=True)[1]
    periods, period = np.unique(cohort.period[order], return_inverse=True)
    _, first, cell = np.unique(
        cluster * periods.size + period, return_index=True, return_inverse=True
    )

    x = cohort.x[order].astype(float)
    x_centre, x_spread = x.mean(axis=0), x.std(axis=0)

    observed = cohort.outcome[order][measured]
    if cohort.scale == "log":
        observed = np.log(observed)
    y_centre = float(observed.mean())
    y_spread = 1.0 if cohort.scale == "log" else float(observed.std())
    y = np.zeros(order.size)
    y[measured] = (observed - y_centre) / y_spread

    return Design(
        x=np.ascontiguousarray(((x - x_centre) / x_spread).T),
        y=y,
        survived=cohort.survived[order],
        censored=cohort.censored[order],
        lacking=cohort.lacking[order],
        cell=cell,
        cohort_row=order,
        cell_cluster=cluster[first],
        cell_period=period[first],
        cell_treated=cohort.treated[order][first],
        x_centre=x_centre,
        x_spread=x_spread,
        y_centre=y_centre,
        y_spread=y_spread,
        scale=cohort.scale,
        covariate_columns=cohort.covariate_columns,
        period_labels=tuple(cohort.period_labels[index] for index in periods),
    )
