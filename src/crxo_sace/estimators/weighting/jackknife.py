"""Refitting without each cluster in turn, and the intervals that follow."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtr, stdtrit

from crxo_sace.arrays import Floats, Ints
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting.fit import Fit, fit_trial
from crxo_sace.estimators.weighting.trial import Trial
from crxo_sace.results.base import Interval
from crxo_sace.results.weighting import Tested

_FEWEST_GROUPS = 50
_PATIENTS_REFITTED = 1_500_000  # over all refits, which is about a second's work


def groups_of_clusters(trial: Trial) -> Ints:
    """The refit that leaves out each cluster: its own, unless the trial is very large."""
    groups = max(_FEWEST_GROUPS, _PATIENTS_REFITTED // trial.patients)
    if trial.clusters <= groups:
        return np.arange(trial.clusters)
    # A cohort's clusters are numbered by their data, so dealing them in turn would make the
    # groups too alike, and the interval too narrow.
    return np.random.default_rng(0).permutation(trial.clusters) % groups


def refits(whole: Fit, groups: Ints) -> Iterator[Fit | None]:
    """A fit without each group of clusters, or None where it fails."""
    group = groups[whole.trial.cohort.cluster]
    for left_out in range(groups.max() + 1):
        try:
            yield fit_trial(whole.trial, group != left_out, whole)
        except (EstimatorError, np.linalg.LinAlgError):
            yield None


@dataclass(frozen=True)
class Jackknifed:
    """A quantity in the whole trial, and how each refit changes it."""

    estimate: float
    changes: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """From its value in the whole trial, followed by its value in each refit."""
        return cls(float(values[0]), values[1:] - values[0])

    @property
    def df(self) -> int:
        return self.changes.size - 1

    @property
    def t(self) -> float:
        return float(stdtrit(self.df, 0.975))

    @property
    def se(self) -> float:
        return math.sqrt(self.covariance(self))

    def covariance(self, other: Self) -> float:
        return float(self.changes @ other.changes) * self.df / self.changes.size

    def interval(self, reported: Callable[[Floats], Floats] = np.asarray) -> Interval:
        """Student's interval, taken to the scale on which it is `reported`."""
        margin = self.t * self.se
        estimate, lower, upper = reported(self.estimate + np.array([0, -margin, margin]))
        return Interval(estimate=estimate, lower=lower, upper=upper)

    def tested(self, reported: Callable[[Floats], Floats] = np.asarray) -> Tested:
        p = 2 * stdtr(self.df, -abs(self.estimate) / self.se) if self.se > 0 else math.nan
        return Tested(**dict(self.interval(reported)), se=self.se, p=p)
