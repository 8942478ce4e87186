"""Refitting without each cluster in turn, and the intervals that follow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.errors import EstimatorError
from crxo_sace.estimators.weighting.fit import Fit, fit_trial
from crxo_sace.results.base import Interval
from crxo_sace.results.weighting import Tested

_FEWEST_GROUPS = 50
_PATIENTS_REFITTED = 1_500_000  # over all refits, which is about a second's work


@dataclass(frozen=True)
class Refits:
    """What the fits without each cluster, or group of clusters, gave."""

    measures: dict[str, Floats]  # by fit: the whole trial first, then each refit that did not fail
    without: Ints  # by cluster: the refit that leaves it out
    failed: Bools  # by refit
    unidentified: Bools  # by refit and term of the outcome's regression


def jackknife(
    whole: Fit, measure: Callable[[Fit], Mapping[str, ArrayLike]], without: Ints | None = None
) -> Refits:
    """Only the measures are kept, since each fit is as large as the trial."""
    trial = whole.trial
    if without is None:
        without = groups_of_clusters(trial.clusters, trial.patients)
    failed = np.zeros(without.max() + 1, dtype=bool)
    unidentified = np.zeros((failed.size, len(trial.terms)), dtype=bool)
    measured = [measure(whole)]
    for group in range(failed.size):
        try:
            refit = fit_trial(trial, (without != group)[trial.cohort.cluster], whole)
        except (EstimatorError, np.linalg.LinAlgError):
            failed[group] = True
        else:
            measured.append(measure(refit))
            unidentified[group] = refit.outcome_model.unidentified
    if np.count_nonzero(~failed) < 2:
        raise EstimatorError("Each arm rests on one cluster, so the error cannot be estimated.")
    measures = {key: np.array([each[key] for each in measured]) for key in measured[0]}
    return Refits(measures, without, failed, unidentified)


def groups_of_clusters(clusters: int, patients: int) -> Ints:
    """Each cluster is its own group, unless the trial is very large."""
    groups = max(_FEWEST_GROUPS, _PATIENTS_REFITTED // patients)
    if clusters <= groups:
        return np.arange(clusters)
    # A cohort's clusters are numbered by their data, so dealing them in turn would make the
    # groups too alike, and the interval too narrow.
    return np.random.default_rng(0).permutation(clusters) % groups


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
