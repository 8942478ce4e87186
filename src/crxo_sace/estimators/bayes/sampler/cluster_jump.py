"""A move in which a cluster's discordant stratum appears, vanishes or takes other patients.

When many outcomes tie on one value, a protected stratum of small variance can take those patients
in any set of clusters, and each set is a mode. Given the shared parameters, clusters are
independent. So each can be offered effects from their prior, and accept them by its own likelihood.
"""

import numpy as np

from crxo_sace.estimators.bayes.sampler.conditional_likelihood import (
    ConditionalLikelihood,
    WLikelihood,
)
from crxo_sace.estimators.bayes.sampler.state import State

_OFFERS = 4


def jump_clusters(
    rng: np.random.Generator, conditional: ConditionalLikelihood, state: State
) -> None:
    """Metropolis steps for each cluster, in W's effects, the discordant outcomes', or both."""
    layout, clusters = conditional.layout, conditional.layout.design.clusters
    places, precision = layout.discordant_effects, layout.prior_precision(state.variances)
    spared_by = np.ones(layout.size, int)
    for effects in layout.blocks["w"].effects.values():
        spared_by[effects.places] = 0
    current = conditional.by_cluster(state.position)
    for kind in rng.integers(3, size=(_OFFERS, clusters)):
        # Effects lie slot by slot, so a place's cluster is its remainder.
        chosen = places[kind[places % clusters] != spared_by[places]]
        position = state.position.copy()
        position[chosen] = rng.standard_normal(chosen.size) / np.sqrt(precision[chosen])
        proposed = conditional.by_cluster(position)
        accepted = proposed - current > -rng.exponential(size=clusters)
        taken = chosen[accepted[chosen % clusters]]
        state.position[taken] = position[taken]
        current = np.where(accepted, proposed, current)


def move_one_coefficient(rng: np.random.Generator, likelihood: WLikelihood, state: State) -> None:
    """One of W's, at random. It is as free as its prior if its period or category has no member."""
    block = likelihood.layout.blocks["w"]
    place = rng.integers(block.coefficients.start, block.coefficients.stop)
    variance = block.regression.term_variances[place - block.coefficients.start]
    likelihood.slice(rng, state.position, np.array([place]), variance, 1)
