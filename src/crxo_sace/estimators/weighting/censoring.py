"""Weights by which survivors whose outcome is known stand in for those whose outcome is not."""

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.weighting.regressions import chance, fit_logistic, ridge
from crxo_sace.estimators.weighting.trial import Trial


def stand_in_weights(trial: Trial, weight: Floats) -> Floats:
    """One over each survivor's chance of having an outcome, and of its being uncensored."""
    cohort = trial.cohort
    stands_for = cohort.measured.astype(float)
    if (cohort.lacking & (weight > 0)).any():
        model = fit_logistic(trial.matrix, cohort.measured, weight * cohort.survived, ridge(trial))
        stands_for /= chance(model.coefficients @ trial.matrix)
    return stands_for * _for_the_censored(trial, weight * stands_for)


def _for_the_censored(trial: Trial, weight: Floats) -> Floats:
    """One over the Kaplan-Meier chance of staying uncensored, by period and arm.

    It is zero for the censored, who pass their weight to those with larger outcomes. One who is
    censored at the largest outcome has nobody to pass it to, and keeps it.
    """
    cohort = trial.cohort
    stands_for = np.ones(trial.patients)
    for stratum in np.unique(trial.period_and_arm[cohort.censored & (weight > 0)]):
        rows = np.flatnonzero((trial.period_and_arm == stratum) & (weight > 0))
        rows = rows[np.lexsort((cohort.censored[rows], cohort.outcome[rows]))]
        passes_on = cohort.censored[rows] & (cohort.outcome[rows] < cohort.outcome[rows[-1]])
        at_risk = np.cumsum(weight[rows][::-1])[::-1]
        stands_for[rows] = ~passes_on / np.cumprod(1 - passes_on * weight[rows] / at_risk)
    return stands_for
