"""A move in which a cluster's discordant stratum appears, vanishes or takes other patients.

When outcomes heap on one recorded value, a narrow protected stratum can take the heap in any set of
clusters, and each set is a mode. Given the shared parameters, clusters are independent. So each can
be offered effects drawn afresh from their prior, and accept them by its own likelihood.
"""

import numpy as np

from crxo_sace.estimators.bayes.sampler.held import HeldLikelihood
from crxo_sace.estimators.bayes.sampler.state import State

_OFFERS = 4


def jump_clusters(rng: np.random.Generator, held: HeldLikelihood, state: State) -> None:
    """Metropolis steps for each cluster, in W's effects, the discordant outcomes', or both."""
    layout, clusters = held.layout, held.layout.design.clusters
    places, precision = layout.discordant_effects, layout.prior_precision(state.variances)
    spared_by = np.ones(layout.size, int)
    for effects in layout.blocks["w"].effects.values():
        spared_by[effects.places] = 0
    current = held.by_cluster(state.position)
    for kind in rng.integers(3, size=(_OFFERS, clusters)):
        # Effects lie slot by slot, so a place's cluster is its remainder.
        chosen = places[kind[places % clusters] != spared_by[places]]
        position = state.position.copy()
        position[chosen] = rng.standard_normal(chosen.size) / np.sqrt(precision[chosen])
        proposed = held.by_cluster(position)
        accepted = proposed - current > -rng.exponential(size=clusters)
        taken = chosen[accepted[chosen % clusters]]
        state.position[taken] = position[taken]
        current = np.where(accepted, proposed, current)
