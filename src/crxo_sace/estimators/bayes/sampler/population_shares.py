"""The strata's shares of the population from which the trial's clusters and patients came."""

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.records import STRATA
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.roster import CONCORDANT_STRATA, DISCORDANT_STRATA

# Jeffreys' prior: that no patient of the trial is in a stratum does not show that nobody could be.
_PRIOR_PATIENTS = 0.5


class PopulationShares:
    """A Bayesian bootstrap of the clusters, and of the patients within each.

    The patients' exponential weights are needed only in total, by cluster and stratum, and such a
    total is one gamma draw.
    """

    def __init__(self, rng: np.random.Generator, layout: Layout) -> None:
        roster, clusters = layout.roster, layout.design.clusters
        self._rng, self._cluster_sizes = rng, np.bincount(roster.cluster)
        # The roster keeps together those of one group and one cluster.
        _, self._starts, self._sizes = np.unique(
            roster.group * clusters + roster.cluster, return_index=True, return_counts=True
        )
        group, row = roster.group[self._starts], roster.cluster[self._starts] * len(STRATA)
        self._entries = np.append(row + CONCORDANT_STRATA[group], row + DISCORDANT_STRATA[group])
        self._prior = np.isin(STRATA, layout.strata) * _PRIOR_PATIENTS / clusters

    def draw(self, discordant: Bools) -> Floats:
        """The shares of STRATA, given one draw of the memberships."""
        found = np.add.reduceat(discordant, self._starts, dtype=np.int32)
        sizes = self._cluster_sizes
        counts = np.bincount(
            self._entries, np.append(self._sizes - found, found), sizes.size * len(STRATA)
        )
        within = self._rng.standard_gamma(counts.reshape(sizes.size, -1) + self._prior)
        totals = (self._rng.standard_exponential(sizes.size) * sizes / within.sum(axis=1)) @ within
        return np.asarray(totals / totals.sum())
