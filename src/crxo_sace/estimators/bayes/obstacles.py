"""The trials that the Bayesian model cannot serve."""

from collections.abc import Iterator

import numpy as np

from crxo_sace.data.cohort import Cohort
from crxo_sace.data.design_kind import design_kind
from crxo_sace.estimators.bayes.fits import Fit
from crxo_sace.stats.identification import (
    censoring_problems,
    missing_outcome_problems,
    outcome_regression_problems,
)


def obstacles(cohort: Cohort, settings: Fit) -> list[str]:
    if settings.model.protected == "shared":
        return list(_of_shared_model(cohort)) or outcome_regression_problems(cohort)
    if found := _of_paper_s_model(cohort):
        return [f"{each} `model.protected: shared` serves such a trial." for each in found]
    return outcome_regression_problems(cohort)


def _of_shared_model(cohort: Cohort) -> Iterator[str]:
    for name, arm in cohort.arms.items():
        survivors = arm & cohort.measured
        if cohort.scale == "binary" and np.unique(cohort.outcome[survivors]).size == 1:
            yield (
                f"every survivor of the {name} arm has the same outcome, so only the prior would "
                "bound that arm's log odds."
            )
        if survivors.any() and cohort.censored[survivors].all():
            yield f"every outcome of the {name} arm is censored, so nothing bounds its mean."


def _of_paper_s_model(cohort: Cohort) -> list[str]:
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
    return censoring_problems(cohort) + missing_outcome_problems(cohort)
