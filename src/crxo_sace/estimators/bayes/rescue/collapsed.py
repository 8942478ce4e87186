"""A move of W and the memberships, with the discordant outcomes' regressions integrated out.

A regression with one or two members fits them exactly, so they cannot leave; an empty one echoes
its diffuse prior, so nobody can join. Integrating it out lets a chain pass between the two.
"""

import math
from dataclasses import replace

import numpy as np

from crxo_sace.estimators.bayes.rescue.w_moves import move_w
from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.state import (
    State,
    discordant_survivors,
    evaluate_likelihood,
)

# With more members than this, a regression is settled and the move would be refused anyway.
_MOST_MEMBERS_PER_TERM = 2


def collapsed_move(rng: np.random.Generator, layout: Layout, state: State, steps: int) -> None:
    """A surrogate transition (Liu, 2001), made of `steps` moves of W.

    In the surrogate posterior each discordant outcome is an independent draw from one wide normal,
    so the strata sum out. A reversible move in that posterior is accepted by how the true density
    of the members' outcomes compares with the wide normal's. The regressions are then redrawn.
    """
    most = _MOST_MEMBERS_PER_TERM * len(layout.design.baseline_terms)
    if discordant_survivors(layout, state) > most:
        return
    blocks, surrogate = layout.discordant_outcomes, state.copy()
    for block in blocks:
        surrogate.position[block.terms.places] = layout.prior.mean[block.terms.places]
        surrogate.position[block.log_error] = math.log(_wide_variance(block))
    move_w(rng, layout, surrogate, steps)
    chance = evaluate_likelihood(layout, surrogate).discordant_chance
    gibbs.update_membership(rng, layout, surrogate, chance)
    if discordant_survivors(layout, surrogate) > most:
        return

    proposed = replace(state, discordant=surrogate.discordant)
    changed = (proposed.discordant != state.discordant)[: layout.roster.survivors].any()
    if changed:
        log_ratio = sum(
            _log_weight(layout, proposed, b) - _log_weight(layout, state, b) for b in blocks
        )
        if not log_ratio > -rng.exponential():
            return
    of_w = layout.blocks["w"].terms.places
    state.position[of_w] = surrogate.position[of_w]
    state.variances, state.discordant = surrogate.variances, surrogate.discordant
    if changed:
        # Only what was integrated out: the chance of coming here depends on the variances.
        for block in blocks:
            error, y = np.exp(state.position[block.log_error]), layout.roster.patients.y
            weight = gibbs.outcome_members(layout, state, block) / error
            gibbs.update_locations(rng, layout, state, block, weight, y, gibbs.Blocking.LOCATIONS)


def _wide_variance(block: Block) -> float:
    """About that of one outcome under the prior, for covariates of unit variance."""
    return 1 + float(block.regression.term_variances.sum())


def _log_weight(layout: Layout, state: State, block: Block) -> float:
    """The log density of the members' outcomes given only the variances, less the surrogate's."""
    members = np.flatnonzero(gibbs.outcome_members(layout, state, block))
    if not members.size:
        return 0.0
    roster, prior = layout.roster, block.regression.coefficient_prior
    terms = layout.design.baseline_matrix[roster.design_row[members]]
    residual = roster.patients.y[members] - prior.intercept_mean
    covariance = block.regression.term_variances * terms @ terms.T
    covariance += np.exp(state.position[block.log_error]) * np.eye(members.size)
    cell = layout.design.cell[roster.design_row[members]]
    for level, effects in block.effects.items():
        unit = roster.cluster[members] if level == "cluster" else cell
        covariance += state.variances[effects.index] * (unit[:, None] == unit)

    sign, log_determinant = np.linalg.slogdet(covariance)
    if sign <= 0:
        return math.nan  # refuses the move, in either direction
    wide, squares = _wide_variance(block), residual @ np.linalg.solve(covariance, residual)
    surrogate = residual @ residual / wide + members.size * math.log(wide)
    return float(surrogate - squares - log_determinant) / 2
