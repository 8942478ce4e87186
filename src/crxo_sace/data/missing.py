"""Keeping patients who lack a baseline covariate: the missing-indicator method.

Randomisation makes the arms alike in what is missing at baseline, so any fill that ignores the arm
leaves their comparison valid (White and Thompson, 2005).
"""

from dataclasses import replace

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.data.cohort import Cohort, Covariate
from crxo_sace.data.collinearity import identified_columns

_FEWEST_SURVIVORS = 5  # of each arm, for an indicator's effect there to be worth estimating


def filled_in(covariate: Covariate, x: Floats, known: Bools) -> Floats:
    """`x` has the `known` patients' rows. The rest get the median's, or the commonest level's."""
    if covariate.levels:
        typical = np.eye(len(covariate.levels))[covariate.count_levels(x).argmax(), 1:]
    else:
        typical = x[np.argsort(x[:, 0])[len(x) // 2]]
    filled = np.tile(typical, (known.size, 1))
    filled[known] = x
    return filled


def with_indicators(cohort: Cohort) -> Cohort:
    """Add a covariate for lacking each one, unless few lack it or it follows from the others."""
    arms = cohort.measured_by_arm
    common = [
        place
        for place, lacks in enumerate(cohort.filled.T)
        if all(np.bincount(lacks[arm], minlength=2).min() >= _FEWEST_SURVIVORS for arm in arms)
    ]
    if not common:
        return cohort
    width = cohort.x.shape[1]
    columns = identified_columns(
        np.hstack([cohort.x, cohort.filled[:, common]]), cohort.period, arms
    )
    kept = [common[column - width] for column in columns if column >= width]
    added = (Covariate(f"{cohort.incomplete[place]} missing", ("no", "yes")) for place in kept)
    x = np.hstack([cohort.x, cohort.filled[:, kept]])
    return replace(cohort, x=x, covariates=(*cohort.covariates, *added))
