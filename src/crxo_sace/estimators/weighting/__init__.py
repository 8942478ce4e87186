"""The doubly robust SACE under principal ignorability, with a jackknife of clusters.

The workflow imports this file for the settings, so it imports little.
"""

from crxo_sace.config.schema import Config
from crxo_sace.config.weighting import Weighting as Settings
from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators.weighting.trial import in_periods_with_both_arms
from crxo_sace.results.weighting import Weighting as Results
from crxo_sace.stats.identification import outcome_regression_problems

__all__ = ["Results", "Settings", "estimate", "obstacles", "settings"]


def settings(config: Config) -> Settings:
    return config.weighting


def obstacles(cohort: Cohort, settings: Settings) -> list[str]:
    compared = in_periods_with_both_arms(cohort)
    if not compared.any():
        return ["no period has both arms, so treatment cannot be told from period."]
    where = "" if compared.all() else "in the periods that have both arms, "
    return [where + each for each in outcome_regression_problems(cohort.take(compared))]


def estimate(cohort: Cohort, settings: Settings) -> Results:
    from crxo_sace.estimators.weighting.analysis import analyse

    return analyse(cohort, settings)
