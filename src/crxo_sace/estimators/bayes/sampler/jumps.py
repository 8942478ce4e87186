"""Moves between modes that belong to one cell or one cluster, with the strata summed out.

Given the shared parameters, each cell or cluster is independent, and has its own Metropolis test.
"""

import math
from dataclasses import replace

import numpy as np

from crxo_sace.estimators.bayes.sampler.gibbs import outcome_residuals
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.state import (
    State,
    cluster_likelihoods,
    evaluate_likelihood,
)

# Under this share of the error variance, a cluster-period effect cannot reach another stratum.
_SMALLEST_VARIANCE = 0.1
_OFFERS = 4


def swap_cells(rng: np.random.Generator, layout: Layout, state: State) -> bool:
    """Let a cell's two strata of survivors trade their mean outcomes. Returns whether it was tried.

    Where cells differ much, one cell's cluster-period effects can put each regression on the other
    stratum's patients. Small steps cannot undo that, as the means would have to pass each other.
    """
    always = layout.blocks["11"]
    if "cluster_period" not in always.effects:
        return False
    error = state.mixture.variance if state.mixture else math.exp(state.position[always.log_error])
    if state.variances[always.effects["cluster_period"].index] < _SMALLEST_VARIANCE * error:
        return False
    for block in layout.discordant_outcomes:
        _swap_in_arm(rng, layout, state, block)
    return True


def _swap_in_arm(rng: np.random.Generator, layout: Layout, state: State, block: Block) -> None:
    """γ_11 gains the gap between the strata's means, and γ_10 (or γ_01) loses it."""
    always, cells = layout.blocks["11"], block.terms.cells
    cell = layout.design.cell[layout.roster.design_row[: layout.roster.survivors]]
    apart = outcome_residuals(layout, state, always) - outcome_residuals(layout, state, block)
    total, count = (np.bincount(cell, by, layout.design.cells)[cells] for by in (apart, None))
    gap = total / np.maximum(count, 1)

    of_always, of_block = (each.effects["cluster_period"] for each in (always, block))
    places = np.array([of_always.places[cells], of_block.places])
    proposal = replace(state, position=state.position.copy())
    proposal.position[places] += [gap, -gap]
    precisions = 1 / state.variances[[of_always.index, of_block.index]]
    old, new = (
        evaluate_likelihood(layout, at).by_cell[cells] - precisions @ at.position[places] ** 2 / 2
        for at in (state, proposal)
    )
    taken = places[:, new - old > -rng.exponential(size=gap.size)]
    state.position[taken] = proposal.position[taken]


def jump_clusters(rng: np.random.Generator, layout: Layout, state: State) -> None:
    """Offer each cluster effects from their prior: W's, the discordant outcomes', or both.

    When many outcomes tie on one value, a protected stratum of small variance can take those
    patients in any set of clusters, and each set is a mode.
    """
    places, cluster = layout.discordant_effects, layout.discordant_effects % layout.design.clusters
    index = layout.prior.variance_index[places]
    of_w, spread = index >= layout.blocks["w"].terms.first_variance, state.variances[index] ** 0.5
    current = cluster_likelihoods(layout, state)
    for kind in rng.integers(3, size=(_OFFERS, current.size)):
        proposal, fresh = state.position.copy(), spread * rng.standard_normal(places.size)
        proposal[places] = np.where(kind[cluster] == of_w, proposal[places], fresh)
        proposed = cluster_likelihoods(layout, replace(state, position=proposal))
        accepted = proposed - current > -rng.exponential(size=current.size)
        taken = places[accepted[cluster]]
        state.position[taken] = proposal[taken]
        current = np.where(accepted, proposed, current)
