"""Dummy crossovers inside one real arm, where the true effect is zero whatever treatment does."""

from dataclasses import replace

import numpy as np

from crxo_sace.arrays import Bools, Ints
from crxo_sace.config.fitting import Model
from crxo_sace.data.cohort import Cohort, counting_labels
from crxo_sace.data.collinearity import identified_columns
from crxo_sace.errors import EstimatorError
from crxo_sace.stats import seeds
from crxo_sace.stats.design import build_design

_ATTEMPTS = 100


def dummy_arm(model: Model) -> str:
    """The arm with the lower survival under the model, whose survivors are the less mixed."""
    return "active" if model.harmed_share > 0.5 else "control"


def dummy_trial(cohort: Cohort, arm: str, seed: int, replicate: int) -> Cohort:
    """Each cluster-period of `arm` as a dummy cluster, split at random into two dummy periods.

    Half of the dummy clusters start on the dummy treatment. A covariate column that the survivors
    of either dummy arm cannot identify, such as a rare category, is left out.
    """
    rng = np.random.default_rng(seeds.stream(seed, seeds.placebo_stream(replicate)))
    design = build_design(cohort)
    in_arm = design.treated == (arm == "active")
    cluster = np.unique(design.cell[in_arm], return_inverse=True)[1]
    patients = replace(
        cohort.take(design.cohort_row[in_arm]),
        cluster=cluster,
        cluster_labels=counting_labels(cluster[-1] + 1),
        period_labels=counting_labels(2),
    )
    for _ in range(_ATTEMPTS):
        period, treated = _dummy_assignment(cluster, rng)
        trial = replace(patients, period=period, treated=treated)
        if all(np.unique(period[survivors]).size == 2 for survivors in trial.measured_by_arm):
            return trial.with_columns(identified_columns(trial.x, period, trial.measured_by_arm))
    raise EstimatorError(
        f"The {arm} arm has too few survivors or cluster-periods for a dummy crossover."
    )


def _dummy_assignment(cluster: Ints, rng: np.random.Generator) -> tuple[Ints, Bools]:
    clusters = int(cluster[-1]) + 1
    # Dealing the shuffled patients in turn halves each cluster, and the coin places an odd one.
    period = np.empty_like(cluster)
    period[np.lexsort((rng.random(cluster.size), cluster))] = np.arange(cluster.size)
    period = (period + rng.integers(2, size=clusters)[cluster]) % 2
    active_period = (rng.permutation(clusters) + rng.integers(2)) % 2
    return period, period == active_period[cluster]
