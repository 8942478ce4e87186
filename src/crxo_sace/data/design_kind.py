"""Which kind of cluster-randomised design a cohort comes from."""

import numpy as np

from crxo_sace.arrays import Ints
from crxo_sace.data.cohort import Cohort
from crxo_sace.results.trial import DesignKind

# Below this share of the clusters, what they do is a deviation and not the design.
_EXCEPTIONS = 0.25


def design_kind(cohort: Cohort) -> DesignKind:
    periods = len(cohort.period_labels)
    return kind_of_allocation(cohort.cluster, cohort.period, cohort.treated * 1, periods)


def kind_of_allocation(cluster: Ints, period: Ints, treated: Ints, periods: int) -> DesignKind:
    """In a crossover, clusters switch both ways; in a stepped wedge, one way at several times.

    A trial with no switch is parallel, and so is one with a baseline period and a single step.
    Clusters may miss periods, and a few may depart from the design.
    """
    places = (cluster * periods + period) * 2 + treated
    cluster_period, arm = np.divmod(np.unique(places), 2)
    cluster, period = np.divmod(cluster_period, periods)
    before = np.flatnonzero((np.diff(cluster) == 0) & (np.diff(arm) != 0))
    _, first, switches = np.unique(cluster[before], return_index=True, return_counts=True)
    before = before[first]  # each cluster's last period before its first switch
    followed = np.count_nonzero(np.bincount(cluster) > 1)
    if not before.size or before.size < _EXCEPTIONS * followed:
        return "parallel"
    if np.unique(arm[before]).size == 2 or np.mean(switches > 1) > _EXCEPTIONS:
        return "crossover"
    # A cluster that misses periods may have switched at any time between those that it has.
    steps = np.arange(periods)[:, None]
    together = ((period[before] <= steps) & (steps < period[before + 1])).mean(axis=1).max()
    has_control_group = before.size <= (1 - _EXCEPTIONS) * followed
    one_step = together == 1 or (has_control_group and together > 1 - _EXCEPTIONS)
    return "parallel" if one_step else "stepped_wedge"
