"""One level of a subgroup, as a trial of its own."""

import numpy as np

from crxo_sace.config.limits import MIN_CLUSTERS
from crxo_sace.data.adequacy import trial_problems
from crxo_sace.data.cohort import Cohort
from crxo_sace.data.collinearity import identified_columns
from crxo_sace.errors import EstimatorError
from crxo_sace.results.disclosure import SMALLEST_GROUP


def level_trial(cohort: Cohort, subgroup: str, level: int) -> Cohort:
    """One level's patients, with the covariate columns that each arm's survivors identify.

    Raises EstimatorError if they are too few to estimate an effect from, or to share it.
    """
    own = cohort.take(cohort.level_in(subgroup) == level)
    if min(arm.sum() for arm in own.measured_by_arm) < SMALLEST_GROUP:
        raise EstimatorError("An arm has fewer than five survivors with an outcome in this level.")
    if np.unique(own.cluster).size < MIN_CLUSTERS:
        raise EstimatorError(f"This level's patients are in fewer than {MIN_CLUSTERS} clusters.")
    own = own.with_columns(identified_columns(own.x, own.period, own.measured_by_arm))
    if found := trial_problems(own):
        raise EstimatorError.because(found)
    return own


def unadjusted_for(cohort: Cohort, subgroup: str, level: int) -> list[str]:
    """The covariate columns that vary in a level, and that `level_trial` has to leave out."""
    own = cohort.take(cohort.level_in(subgroup) == level)
    varying = identified_columns(own.x, own.period, [np.ones_like(own.treated)])
    kept = level_trial(cohort, subgroup, level).covariate_columns
    return [name for at in varying if (name := own.covariate_columns[at]) not in kept]
