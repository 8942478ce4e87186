"""The main contrast in one level of a subgroup, with refits that line up across the levels."""

from dataclasses import dataclass

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.contrasts import main_contrast
from crxo_sace.data.cohort import Cohort
from crxo_sace.estimators.weighting import checks, effects
from crxo_sace.estimators.weighting.fit import fit_trial
from crxo_sace.estimators.weighting.jackknife import groups_of_clusters, jackknife
from crxo_sace.estimators.weighting.trial import Trial
from crxo_sace.results.base import Interval


@dataclass(frozen=True)
class LevelEffect:
    interval: Interval
    estimate: float
    changes: Floats  # by the whole trial's clusters, or groups of them
    sizes: Floats  # likewise: the weight of the level's patients


def level_effect(whole: Cohort, level: Cohort, average: str) -> LevelEffect:
    """Raises EstimatorError if a check of the level's estimate fails."""
    labels, contrast = whole.cluster_labels, main_contrast(whole.scale)
    groups = groups_of_clusters(len(labels), whole.cluster.size)
    group_of = dict(zip(labels, groups, strict=True))
    trial = Trial.of(level, average)
    own = [group_of[label] for label in trial.cohort.cluster_labels]
    refitted, without = np.unique(own, return_inverse=True)

    fit = fit_trial(trial)
    refits = jackknife(fit, lambda each: {"means": each.always_survivors().means}, without)
    means = refits.measures["means"]
    effect, contrasts = (
        effects.difference(means, contrast),
        effects.tested_contrasts(means, whole.scale),
    )
    checks.require(checks.own_checks(fit, refits, effect, contrasts).values())
    changes = np.zeros(groups.max() + 1)
    changes[refitted] = effect.changes
    return LevelEffect(
        interval=effect.interval(effects.reported(contrast, whole.scale)),
        estimate=effect.estimate,
        changes=changes,
        sizes=np.bincount(own, trial.by_cluster(trial.weight), changes.size).astype(float),
    )
