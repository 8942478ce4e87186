"""Which kind of cluster-randomised design a cohort comes from."""

import numpy as np

from crxo_sace.data.cohort import Cohort
from crxo_sace.results.trial import DesignKind


def design_kind(cohort: Cohort) -> DesignKind:
    """A crossover has switches in both directions, and a stepped wedge in one, at several times.

    A trial with no switch is parallel, and so is one with a baseline period and a single step.
    """
    places = (cohort.cluster * len(cohort.period_labels) + cohort.period) * 2 + cohort.treated
    cluster_period, arm = np.divmod(np.unique(places), 2)
    cluster, period = np.divmod(cluster_period, len(cohort.period_labels))
    switches = (np.diff(cluster) == 0) & (np.diff(arm) != 0)
    if np.unique(arm[1:][switches]).size == 2:
        return "crossover"
    return "stepped_wedge" if np.unique(period[1:][switches]).size > 1 else "parallel"
