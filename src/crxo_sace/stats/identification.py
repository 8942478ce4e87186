"""Obstacles that estimators share: unknown outcomes, and effects that are not identified."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from crxo_sace.data.cohort import Cohort
from crxo_sace.data.collinearity import redundant_columns
from crxo_sace.data.problems import counted, quoted, quoted_list
from crxo_sace.stats.design import build_design

_MERGE_OR_DROP = "Merge categories with `recode`, or remove the covariate."


def censoring_problems(cohort: Cohort) -> list[str]:
    """The obstacle of an estimator that would take a lower limit for the outcome itself."""
    if not cohort.censored.any():
        return []
    return [
        "some survivors' outcomes are censored, and this estimator needs each one's value. If "
        "all were followed for some length of time, give that in columns.outcome.at_most."
    ]


def missing_outcome_problems(cohort: Cohort) -> list[str]:
    """The obstacle of an estimator that has no way to allow for a survivor with no outcome."""
    reason = "some survivors have no outcome, and this estimator needs each one's value."
    return [reason] * bool(cohort.lacking.any())


def outcome_regression_problems(cohort: Cohort) -> list[str]:
    """Each contrast that the data leave open, with its remedy."""
    return list(_arm_contrast_problems(cohort)) or list(_regression_problems(cohort))


def _arm_contrast_problems(cohort: Cohort) -> Iterator[str]:
    """Each covariate interacts with treatment, so each arm's survivors must identify its slope."""
    for name, arm in cohort.arms.items():
        survivors = cohort.take(arm & cohort.measured)
        x, absent = survivors.x, list(_absent_levels(survivors))
        for covariate, level in absent:
            yield (
                f"no survivor of the {name} arm has {quoted(covariate)} = {quoted(level)}, so the "
                f"data do not identify the effect of treatment for such patients. {_MERGE_OR_DROP}"
            )
        if len(x) <= x.shape[1]:
            yield (
                f"the {name} arm has {counted(len(x), 'survivor')}, too few to identify the "
                f"effects of {counted(x.shape[1], 'covariate column')}. Use fewer covariates."
            )
        elif not absent:
            for term, others in redundant_columns(list(cohort.covariate_columns), x):
                fault = f"collinear with {quoted_list(others)}" if others else "constant"
                yield (
                    f"covariate {quoted(term)} is {fault} among the {name} arm's survivors, so the "
                    f"data do not identify how it changes the effect. {_MERGE_OR_DROP}"
                )


def _absent_levels(cohort: Cohort) -> Iterator[tuple[str, str]]:
    for covariate, x in cohort.by_covariate():
        if covariate.levels:
            for place in np.flatnonzero(covariate.count_levels(x) == 0):
                yield covariate.name, covariate.levels[place]


def _regression_problems(cohort: Cohort) -> Iterator[str]:
    """What is left: faults of the survivors' regression as a whole."""
    survivors = int(cohort.measured.sum())
    design = build_design(cohort)
    terms = list(design.outcome_terms)
    for term, count in Counter(terms).items():
        if count > 1:
            yield (
                f"two of the model's terms would be called {quoted(term)}. "
                "Rename that covariate's column."
            )
    matrix = design.outcome_matrix[design.measured]
    if survivors < len(terms) + 2:
        yield (
            f"{counted(survivors, 'survivor')} are too few for the {len(terms)} coefficients "
            "of the outcome's regression. Use fewer covariates."
        )
        return
    with_outcome = np.column_stack([matrix[:, 1:], design.y[design.measured]])
    for term, others in redundant_columns([*terms[1:], ""], with_outcome):
        if term:
            yield (
                f"among survivors, {quoted(term)} is collinear with {quoted_list(others)}, so the "
                f"data do not identify its effect. {_MERGE_OR_DROP}"
            )
        else:
            yield (
                "the outcome follows exactly from "
                f"{quoted_list(others)}. Use only covariates that were known at baseline."
            )
