"""The patients whom weighting compares, laid out once for all the fits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.problems import quoted

ARMS = ("control", "active")
"""The order of the arms along an array's axis."""
CONTROL, ACTIVE = 0, 1
MODELLED, ITSELF = 0, -1
"""The rows of `Trial.outcomes`. They are one row unless the outcome is on the log scale."""
ARM_TERM = "the arm"


def in_periods_with_both_arms(cohort: Cohort) -> Bools:
    active, control = (cohort.period[arm] for arm in cohort.arms.values())
    return np.isin(cohort.period, np.intersect1d(active, control))


@dataclass(frozen=True)
class Trial:
    """The periods that have both arms, sorted by cluster. Patients are each array's last axis."""

    cohort: Cohort  # with only the clusters and periods that it uses
    weight: Floats  # how much each patient counts in the estimand

    @classmethod
    def of(cls, whole: Cohort, average: str) -> Self:
        rows = np.flatnonzero(in_periods_with_both_arms(whole))
        kept = whole.take(rows[np.argsort(whole.cluster[rows], kind="stable")])
        clusters, cluster, sizes = np.unique(kept.cluster, return_inverse=True, return_counts=True)
        periods, period = np.unique(kept.period, return_inverse=True)
        cohort = replace(
            kept,
            cluster=cluster,
            period=period,
            cluster_labels=tuple(kept.cluster_labels[each] for each in clusters),
            period_labels=tuple(kept.period_labels[each] for each in periods),
        )
        weight = sizes.mean() / sizes[cluster] if average == "cluster" else np.ones(rows.size)
        return cls(cohort, weight)

    @property
    def patients(self) -> int:
        return self.weight.size

    @property
    def clusters(self) -> int:
        return len(self.cohort.cluster_labels)

    @property
    def periods(self) -> int:
        return len(self.cohort.period_labels)

    @cached_property
    def on_arm(self) -> Bools:
        return np.stack([~self.cohort.treated, self.cohort.treated])

    @cached_property
    def survivors(self) -> Floats:
        """How many have an outcome on each arm."""
        return self.on_arm @ self.cohort.measured.astype(float)

    @cached_property
    def period_and_arm(self) -> Ints:
        return 2 * self.cohort.period + self.cohort.treated

    @cached_property
    def outcomes(self) -> Floats:
        """The outcome on the main contrast's scale, and in its own unit. Zero if there is none."""
        measured = self.cohort.measured
        observed = self.cohort.outcome[measured]
        rows = [np.log(observed), observed] if self.cohort.scale == "log" else [observed]
        outcomes = np.zeros((len(rows), self.patients))
        outcomes[:, measured] = rows
        return outcomes

    @cached_property
    def matrix(self) -> Floats:
        """Both regressions' terms: periods and covariates, then arm and arm by covariate."""
        periods = self.cohort.period == np.arange(self.periods)[:, None]
        arm = self.cohort.treated - 0.5
        return np.vstack([periods, self._interacting[1:], self._interacting * arm])

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """For each row of `matrix`, what a message calls it."""
        periods = [f"period {quoted(label)}" for label in self.cohort.period_labels]
        covariates = [quoted(each.name) for each in self.cohort.covariates for _ in each.columns]
        return (*periods, *covariates, ARM_TERM, *covariates)

    def on_each_arm(self, coefficients: Floats) -> Floats:
        """Each patient's linear predictor under control, and on the active arm."""
        shared = len(self.matrix) - len(self._interacting)
        middle = coefficients[..., :shared] @ self.matrix[:shared]
        half = coefficients[..., shared:] / 2 @ self._interacting
        return np.stack([middle - half, middle + half], axis=-2)

    def by_cluster(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._cluster_starts, axis=-1)

    @cached_property
    def _interacting(self) -> Floats:
        x = self.cohort.x
        return np.vstack([np.ones(self.patients), ((x - x.mean(axis=0)) / x.std(axis=0)).T]).copy()

    @cached_property
    def _cluster_starts(self) -> Ints:
        return np.searchsorted(self.cohort.cluster, np.arange(self.clusters))
