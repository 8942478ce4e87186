"""A move in which a cell's two strata of survivors trade their mean outcomes.

Where cells differ much, one cell's cluster-period effects can put each regression on the other
stratum's patients. Small steps cannot undo that, as the two means would have to pass each other.
"""

import math

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels import likelihood
from crxo_sace.estimators.bayes.kernels.patients import predict
from crxo_sace.estimators.bayes.sampler.gibbs import log_error_density, outcome_residuals
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.state import State

# Under this share of the error variance, a cluster-period effect cannot reach another stratum.
_SMALLEST_VARIANCE = 0.1


def swap_cells(rng: np.random.Generator, layout: Layout, state: State) -> bool:
    """A Metropolis step for each cell, with the strata summed out. Returns whether it was made.

    Whether it is made depends only on variances, which it leaves alone.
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
    roster, always, treated = layout.roster, layout.blocks["11"], block.regression.arms[0]
    arm = roster.survivors_of(treated)
    cell = np.searchsorted(block.cells, layout.design.cell[roster.design_row[arm]])
    rows, harmed = layout.rows(state.position), layout.model.harmed_share
    odds_row = rows[likelihood.W] - rows[likelihood.Z]
    log_odds = predict(roster.patients, odds_row, roster.patients.survivor_chunks)[arm]
    log_odds += math.log(1 - harmed if treated else harmed)
    residual_11, residual = (outcome_residuals(layout, state, b)[arm] for b in (always, block))
    effects_11, effects = always.effects["cluster_period"], block.effects["cluster_period"]
    places_11 = effects_11.places[block.cells]

    def by_cell(values: Floats) -> Floats:
        return np.bincount(cell, values, block.cells.size).astype(float)

    def log_density(shift: Floats) -> Floats:
        patients = np.logaddexp(
            log_error_density(state, always, residual_11 - shift[cell]),
            log_error_density(state, block, residual + shift[cell]) + log_odds,
        )
        squares = (state.position[places_11] + shift) ** 2 / state.variances[effects_11.index]
        squares += (state.position[effects.places] - shift) ** 2 / state.variances[effects.index]
        return by_cell(patients) - squares / 2

    gap = by_cell(residual_11 - residual) / np.maximum(by_cell(np.ones(cell.size)), 1)
    log_ratio = log_density(gap) - log_density(np.zeros(gap.size))
    shift = np.where(log_ratio > -rng.exponential(size=gap.size), gap, 0.0)
    state.position[places_11] += shift
    state.position[effects.places] -= shift
