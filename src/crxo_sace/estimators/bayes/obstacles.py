"""The trials that the Bayesian model cannot serve."""

import numpy as np

from crxo_sace.data.cohort import Cohort
from crxo_sace.data.design_kind import design_kind
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.stats.identification import censoring_problems, outcome_regression_problems


def obstacles(cohort: Cohort, settings: Fit) -> list[str]:
    periods = np.unique(cohort.period).size
    if cohort.scale == "binary":
        return ["the paper's model is for a continuous outcome, and this one is binary."]
    if periods == 1:
        return ["the paper's model is for a crossover, and this parallel trial has one period."]
    if (
        design_kind(cohort) != "crossover"
        and np.unique(cohort.period[cohort.treated]).size < periods
    ):
        return [
            "the paper's model is for a crossover. Here a period has no patient on the active arm, "
            "so the protected patients' regression is singular."
        ]
    return censoring_problems(cohort) or outcome_regression_problems(cohort)
