"""The paper's Gibbs updates: outcomes, logits, variances and memberships."""

import math
from enum import Enum

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.errors import ChainError
from crxo_sace.estimators.bayes.kernels.marginal import UNIFORMS
from crxo_sace.estimators.bayes.kernels.patients import ALWAYS, W, Z, cell_moments, predict
from crxo_sace.estimators.bayes.kernels.regression import update_regression
from crxo_sace.estimators.bayes.sampler.layout import Block, Layout
from crxo_sace.estimators.bayes.sampler.state import State
from crxo_sace.estimators.bayes.sampler.variates import draw_polya_gamma, draw_variance


class Blocking(Enum):
    """How much of a regression is drawn at once."""

    NONE = "the coefficients and each level of effects given the others, as in the paper"
    LOCATIONS = "the coefficients and the effects together"
    VARIANCES = "the effects' variances with the effects integrated out, then as LOCATIONS"


def update_locations(
    rng: np.random.Generator,
    layout: Layout,
    state: State,
    block: Block,
    weight: Floats,
    target: Floats,
    blocking: Blocking,
) -> None:
    """A weighted regression's coefficients and effects. `weight` covers the survivors, or all."""
    moments, terms = cell_moments(layout.roster.patients, weight, target), block.terms
    noise = rng.standard_normal(terms.places.size)
    uniforms = rng.random((len(block.effects) if blocking is Blocking.VARIANCES else 0, UNIFORMS))
    blocked = blocking is not Blocking.NONE
    if not update_regression(
        noise, uniforms, terms, moments, state.position, state.variances, blocked
    ):
        raise ChainError(
            "the precision of a regression's coefficients is singular or not finite; look for "
            "nearly collinear covariates, or an outcome that the covariates determine"
        )


def outcome_members(layout: Layout, state: State, block: Block) -> Bools:
    """Which survivors belong to an outcome regression's stratum."""
    survivors = layout.roster.survivors
    discordant = state.discordant[:survivors]
    if block.row == ALWAYS:
        return ~discordant
    return discordant & (layout.roster.treated[:survivors] == block.regression.arms[0])


def outcome_residuals(layout: Layout, state: State, block: Block) -> Floats:
    """Each survivor's outcome less its predictor in one stratum."""
    patients = layout.roster.patients
    mean = predict(patients, layout.rows(state.position)[block.row], patients.survivor_chunks)
    return patients.y[: mean.size] - mean


def update_outcome(
    rng: np.random.Generator, layout: Layout, state: State, block: Block, blocking: Blocking
) -> None:
    """θ_g, ξ_g and γ_g, then σ²_g, for a stratum with normal errors. It may have no members."""
    assert block.log_error is not None and block.regression.error_prior is not None  # noqa: PT018
    member, error = outcome_members(layout, state, block), math.exp(state.position[block.log_error])
    update_locations(rng, layout, state, block, member / error, layout.roster.patients.y, blocking)

    residual = outcome_residuals(layout, state, block) * member
    count, squares = int(np.count_nonzero(member)), float(residual @ residual)
    error = draw_variance(rng, block.regression.error_prior, error, count, squares)
    state.position[block.log_error] = math.log(error)


def update_logit(
    rng: np.random.Generator, layout: Layout, state: State, block: Block, blocking: Blocking
) -> None:
    """ω, then θ, η and ν, for Z or for W.

    Given the other predictor, membership is logistic in this one less log(1 + e^other). Given
    ω ~ PG(1, that difference), it is a regression of log(1 + e^other) + (member - 1/2) / ω with
    weights ω. ω is drawn here, as it would be stale once the other predictor had moved.
    """
    patients, rows = layout.roster.patients, layout.rows(state.position)
    if block.row == Z:
        member, other_row = layout.roster.survived & ~state.discordant, W
    else:
        member, other_row = state.discordant, Z
    own = predict(patients, rows[block.row], len(patients.chunk_arm))
    other = predict(patients, rows[other_row], len(patients.chunk_arm))
    offset = np.maximum(other, 0) + np.log1p(np.exp(-np.abs(other)))  # np.logaddexp is slow

    omega = draw_polya_gamma(rng, own - offset)
    update_locations(rng, layout, state, block, omega, offset + (member - 0.5) / omega, blocking)


def update_effect_variances(rng: np.random.Generator, state: State, block: Block) -> None:
    """σ²_C and σ²_CP, or τ²_C and τ²_CP, given the effects that exist."""
    for effects in block.effects.values():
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
