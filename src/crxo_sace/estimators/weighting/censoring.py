"""Weights by which survivors whose outcome is known stand in for those whose outcome is not."""

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.weighting.trial import Trial


def stand_in_weights(trial: Trial, weight: Floats) -> Floats:
    """One over each survivor's Kaplan-Meier chance of staying uncensored, by period and arm.

    It is zero for the dead and the censored, who pass their weight to those with larger outcomes.
    One who is censored at the largest outcome has nobody to pass it to, and keeps it.
    """
    cohort = trial.cohort
    stands_for = cohort.survived.astype(float)
    for stratum in np.unique(trial.period_and_arm[cohort.censored & (weight > 0)]):
        rows = np.flatnonzero((trial.period_and_arm == stratum) & cohort.survived & (weight > 0))
        rows = rows[np.lexsort((cohort.censored[rows], cohort.outcome[rows]))]
        passes_on = cohort.censored[rows] & (cohort.outcome[rows] < cohort.outcome[rows[-1]])
        at_risk = np.cumsum(weight[rows][::-1])[::-1]
        stands_for[rows] = ~passes_on / np.cumprod(1 - passes_on * weight[rows] / at_risk)
    return stands_for
