"""A move of W and the memberships, with the discordant outcomes' regressions integrated out.

A regression with one or two members fits them exactly, so they cannot leave; an empty one echoes
its diffuse prior, so nobody can join. Integrating it out lets a chain pass between the two.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from crxo_sace.estimators.bayes.rescue.prior_moves import slice_coefficients
from crxo_sace.estimators.bayes.sampler import gibbs
from crxo_sace.estimators.bayes.sampler.conditional_likelihood import (
    ConditionalLikelihood,
    WLikelihood,
)
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.regression import Blocking
from crxo_sace.estimators.bayes.sampler.state import State

# With more members than this, a regression is settled and the move would be refused anyway.
_MOST_MEMBERS_PER_TERM = 2
_SLICES = 20


def collapsed_move(rng: np.random.Generator, layout: Layout, state: State) -> None:
    """A surrogate transition (Liu, 2001).

    In the surrogate posterior each discordant outcome is an independent draw from one wide normal,
    so the strata sum out. A reversible move in that posterior is accepted by how the true density
    of the members' outcomes compares with the wide normal's. The regressions are then redrawn.
    """
    if not _has_few_members(layout, state):
        return
    blocks = layout.discordant_outcomes
    surrogate = replace(state, position=state.position.copy(), discordant=state.discordant.copy())
    for block in blocks:
        surrogate.position[block.coefficients] = layout.prior.mean[block.coefficients]
        surrogate.position[block.log_error] = math.log(_wide_variance(block))
        for effects in block.effects.values():
            surrogate.position[effects.places] = 0.0

    w = layout.blocks["w"]
    likelihood = WLikelihood(ConditionalLikelihood(layout, state), surrogate.position)
    slice_coefficients(rng, likelihood, surrogate, _SLICES)
    chance = likelihood.discordant_chance(surrogate.position)
    gibbs.update_membership(rng, layout, surrogate, chance)
    if not _has_few_members(layout, surrogate):
        return

    proposed = replace(state, discordant=surrogate.discordant)
    survivors = slice(layout.roster.survivors)
    changed = not np.array_equal(proposed.discordant[survivors], state.discordant[survivors])
    if changed:
        log_ratio = sum(
            _log_weight(layout, proposed, block) - _log_weight(layout, state, block)
            for block in blocks
        )
        if not log_ratio > -rng.exponential():
            return
    state.position[w.coefficients] = surrogate.position[w.coefficients]
    state.discordant = surrogate.discordant
    if changed:
        # Only what was integrated out: the chance of coming here depends on the variances.
        for block in blocks:
            gibbs.update_outcome_locations(rng, layout, state, block, Blocking.LOCATIONS)


def _has_few_members(layout: Layout, state: State) -> bool:
    members = np.count_nonzero(state.discordant[: layout.roster.survivors])
    return bool(members <= _MOST_MEMBERS_PER_TERM * len(layout.design.baseline_terms))


def _wide_variance(block: Block) -> float:
    """About that of one outcome under the prior, for covariates of unit variance."""
    return 1 + float(block.regression.term_variances.sum())


def _log_weight(layout: Layout, state: State, block: Block) -> float:
    """The log density of the members' outcomes given only the variances, less the surrogate's."""
    members = np.flatnonzero(gibbs.outcome_members(layout, state, block))
    if not members.size:
        return 0.0
    roster, prior = layout.roster, block.regression.coefficient_prior
    terms, y = roster.survivor_baseline[:, members], roster.patients.y[members]
    residual = y - prior.intercept_mean
    covariance = block.regression.term_variances * terms.T @ terms
    covariance += np.exp(state.position[block.log_error]) * np.eye(members.size)
    cell = layout.design.cell[roster.design_row[members]]
    for level, effects in block.effects.items():
        unit = roster.cluster[members] if level == "cluster" else cell
        covariance += state.variances[effects.index] * (unit[:, None] == unit)

    factor, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        return math.nan  # refuses the move, in either direction
    whitened = lapack.dtrtrs(factor, residual, lower=True)[0]
    wide = _wide_variance(block)
    return float(
        (residual @ residual / wide + members.size * math.log(wide) - whitened @ whitened) / 2
        - np.log(factor.diagonal()).sum()
    )
