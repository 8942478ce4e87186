"""One level of a subgroup, as a trial of its own."""

from dataclasses import replace

import numpy as np

from crxo_sace.config.limits import MIN_CLUSTERS
from crxo_sace.data.adequacy import trial_problems
from crxo_sace.data.cohort import Cohort, Covariate
from crxo_sace.data.collinearity import identified_columns
from crxo_sace.errors import EstimatorError
from crxo_sace.results.disclosure import SMALLEST_GROUP


def level_trial(cohort: Cohort, subgroup: str, level: int) -> Cohort:
    """One level's patients, with the covariate columns that each arm's survivors identify.

    Raises EstimatorError if they are too few to estimate an effect from, or to share it.
    """
    own = cohort.take(cohort.level_in(subgroup) == level)
    arms = [arm & own.measured for arm in own.arms.values()]
    if min(arm.sum() for arm in arms) < SMALLEST_GROUP:
        raise EstimatorError("An arm has fewer than five survivors with an outcome in this level.")
    if np.unique(own.cluster).size < MIN_CLUSTERS:
        raise EstimatorError(f"This level's patients are in fewer than {MIN_CLUSTERS} clusters.")
    kept = identified_columns(own.x, own.period, arms)
    covariates = tuple(Covariate(own.covariate_columns[column]) for column in kept)
    own = replace(own, x=own.x[:, kept], covariates=covariates)
    if found := trial_problems(own):
        raise EstimatorError.because(found)
    return own


def unadjusted_for(cohort: Cohort, subgroup: str, level: int) -> list[str]:
    """The covariate columns that vary in a level, and that `level_trial` has to leave out."""
    own = cohort.take(cohort.level_in(subgroup) == level)
    varying = identified_columns(own.x, own.period, [np.ones_like(own.treated)])
    kept = level_trial(cohort, subgroup, level).covariate_columns
    return [name for at in varying if (name := own.covariate_columns[at]) not in kept]
