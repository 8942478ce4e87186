"""Moves of W at its prior's scale, with the strata summed out.

When hardly anyone is protected, the data ask only that W be far below zero for nearly all
patients. Its posterior is then the prior within a cone, tens of units wide, which Pólya-Gamma
steps cross very slowly and no one normal approximation describes.
"""

import math

import numpy as np

from crxo_sace.estimators.bayes.kernels.posterior import log_variance_density
from crxo_sace.estimators.bayes.sampler.conditional_likelihood import WLikelihood
from crxo_sace.estimators.bayes.sampler.state import State


def slice_coefficients(
    rng: np.random.Generator, likelihood: WLikelihood, state: State, times: int = 1
) -> None:
    block = likelihood.layout.blocks["w"]
    places = np.arange(block.coefficients.start, block.coefficients.stop)
    likelihood.slice(rng, state.position, places, block.regression.term_variances, times)


def ray_move(rng: np.random.Generator, likelihood: WLikelihood, state: State) -> None:
    """Multiply all of W by one factor, and its variances by the square: a move along the cone."""
    log_factor = rng.standard_normal() * math.exp(rng.uniform(-2.5, 0.5))
    _scale(rng, likelihood, state, log_factor, log_factor)


def scale_effects(rng: np.random.Generator, likelihood: WLikelihood, state: State) -> None:
    """As `ray_move`, for the effects alone. Where the data say nothing of them, they go far."""
    if likelihood.layout.blocks["w"].effects:
        _scale(rng, likelihood, state, 0.0, rng.standard_normal() * math.exp(rng.uniform(-1.5, 1)))


def _scale(
    rng: np.random.Generator,
    likelihood: WLikelihood,
    state: State,
    of_coefficients: float,
    of_effects: float,
) -> None:
    """A Metropolis step that multiplies by the exponentials of the two numbers."""
    layout, position, variances = likelihood.layout, state.position.copy(), state.variances.copy()
    block = layout.blocks["w"]
    position[block.coefficients] *= math.exp(of_coefficients)
    mean, variance = layout.prior.mean[block.coefficients], block.regression.term_variances
    old, new = state.position[block.coefficients] - mean, position[block.coefficients] - mean
    log_ratio = new.size * of_coefficients + (old**2 - new**2) @ (0.5 / variance)
    # The effects' Jacobian cancels against their prior's normalising constant.
    for effects in block.effects.values():
        position[effects.places] *= math.exp(of_effects)
        variances[effects.index] *= math.exp(2 * of_effects)
        for sign, values in ((1, variances), (-1, state.variances)):
            log_variance = math.log(values[effects.index])
            log_ratio += sign * log_variance_density(effects.prior_numbers, log_variance)[0]
    if likelihood.accepts(rng, position, float(log_ratio)):
        state.position, state.variances = position, variances


def move_w(rng: np.random.Generator, likelihood: WLikelihood, state: State) -> None:
    """W's coefficients, its scale, and each level of its effects."""
    slice_coefficients(rng, likelihood, state)
    ray_move(rng, likelihood, state)
    for effects in likelihood.layout.blocks["w"].effects.values():
        likelihood.slice(rng, state.position, effects.places, state.variances[effects.index], 1)
