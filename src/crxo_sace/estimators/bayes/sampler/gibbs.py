"""The paper's Gibbs updates: outcomes, logits, variances and memberships."""

import math

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.kernels import likelihood
from crxo_sace.estimators.bayes.kernels.patients import predict
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.regression import (
    Blocking,
    cell_cross_products,
    update_locations,
)
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.estimators.bayes.sampler.variates import draw_polya_gamma, draw_variance


def outcome_members(layout: Layout, state: State, block: Block) -> Bools:
    """Which survivors belong to an outcome regression's stratum."""
    survivors = layout.roster.survivors
    discordant = state.discordant[:survivors]
    if block.row == likelihood.ALWAYS:
        return ~discordant
    return discordant & (layout.roster.treated[:survivors] == block.regression.arms[0])


def outcome_residuals(layout: Layout, state: State, block: Block) -> Floats:
    """Each survivor's outcome less its predictor in one stratum."""
    patients = layout.roster.patients
    mean = predict(patients, layout.rows(state.position)[block.row], patients.survivor_chunks)
    return patients.y[: mean.size] - mean


def log_add(first: Floats | float, second: Floats) -> Floats:
    """As np.logaddexp, which is not vectorised."""
    return np.maximum(first, second) + np.log1p(np.exp(-np.abs(first - second)))


def log_error_density(state: State, block: Block, residual: Floats) -> Floats:
    """Of residuals in one stratum, less log √2π."""
    if block.log_error is None:
        assert state.mixture is not None
        weights, means, variances = state.mixture.components[:, :, None]
        parts = np.log(weights) - (np.log(variances) + (residual - means) ** 2 / variances) / 2
        return np.logaddexp.reduce(parts)
    log_variance = state.position[block.log_error]
    return -(log_variance + residual**2 * math.exp(-log_variance)) / 2


def update_outcome_locations(
    rng: np.random.Generator, layout: Layout, state: State, block: Block, blocking: Blocking
) -> None:
    """θ_g, ξ_g and γ_g, for a stratum with normal errors. It may have no members."""
    weight = outcome_members(layout, state, block) / np.exp(state.position[block.log_error])
    products = cell_cross_products(layout, block, weight, layout.roster.patients.y)
    update_locations(rng, state, block, products, blocking)


def update_outcome(
    rng: np.random.Generator, layout: Layout, state: State, block: Block, blocking: Blocking
) -> None:
    """θ_g, ξ_g and γ_g, then σ²_g."""
    assert block.log_error is not None and block.regression.error_prior is not None  # noqa: PT018
    update_outcome_locations(rng, layout, state, block, blocking)

    member, error = outcome_members(layout, state, block), np.exp(state.position[block.log_error])
    residual = outcome_residuals(layout, state, block) * member
    count, squares = int(np.count_nonzero(member)), float(residual @ residual)
    error = draw_variance(rng, block.regression.error_prior, error, count, squares)
    state.position[block.log_error] = np.log(error)


def update_logit(
    rng: np.random.Generator, layout: Layout, state: State, block: Block, blocking: Blocking
) -> None:
    """ω, then θ, η and ν, for Z or for W.

    Given the other predictor, membership is logistic in this one less log(1 + e^other). Given
    ω ~ PG(1, that difference), it is a regression of log(1 + e^other) + (member - 1/2) / ω with
    weights ω. ω is drawn here, as it would be stale once the other predictor had moved.
    """
    patients, rows = layout.roster.patients, layout.rows(state.position)
    if block.row == likelihood.Z:
        member, other_row = layout.roster.survived & ~state.discordant, likelihood.W
    else:
        member, other_row = state.discordant, likelihood.Z
    own = predict(patients, rows[block.row], len(patients.chunk_arm))
    other = predict(patients, rows[other_row], len(patients.chunk_arm))
    offset = log_add(0.0, other)

    omega = draw_polya_gamma(rng, own - offset)
    products = cell_cross_products(layout, block, omega, offset + (member - 0.5) / omega)
    update_locations(rng, state, block, products, blocking)


def update_effect_variances(rng: np.random.Generator, layout: Layout, state: State) -> None:
    """Each σ²_C, σ²_CP, τ²_C and τ²_CP, given the effects that exist."""
    for effects in layout.all_effects:
        values = state.position[effects.places]
        current, squares = state.variances[effects.index], float(values @ values)
        state.variances[effects.index] = draw_variance(
            rng, effects.prior, current, values.size, squares
        )


def update_membership(
    rng: np.random.Generator, layout: Layout, state: State, discordant_chance: Floats
) -> None:
    """G. Under monotonicity only treated survivors and control deaths have two possible strata."""
    bounds = layout.roster.group_bounds
    unknown = slice(bounds[1], bounds[3]) if layout.model.harmed_share == 0 else slice(None)
    chance = discordant_chance[unknown]
    state.discordant[unknown] = rng.random(chance.size) < chance
