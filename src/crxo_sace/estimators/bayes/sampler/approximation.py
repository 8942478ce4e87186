"""A normal approximation to the summed-out likelihood, learnt in burn-in and then frozen.

It only shapes proposals: a poor one slows a chain and cannot bias it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from crxo_sace.arrays import Bools, Floats
from crxo_sace.estimators.bayes.kernels import arrow
from crxo_sace.estimators.bayes.kernels.gradient import likelihood_gradient
from crxo_sace.estimators.bayes.kernels.prior import log_prior, prior_precision
from crxo_sace.estimators.bayes.kernels.whitening import Approximation, whitening_at
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import State, gradient_data

# Stands in for the curvature of a log error variance's prior when its stratum is empty.
_LOG_ERROR_PRECISION = 1.0
_STATES_FOR_INFORMATION = 5
_RIDGE = 0.05  # in case some parameter never moved
_DIFFERENCE = 0.004  # large enough for a gradient in single precision


def approximate(layout: Layout, states: Sequence[State], moving: Bools) -> Approximation:
    position = np.mean([state.position for state in states], axis=0)
    gradients = [_gradient(layout, s, 0.0) * moving for s in states]
    information = mean_information(layout, states, moving)
    size, shared = len(information.border), slice(layout.effect_places.stop, None)
    found = Approximation(position, np.mean(gradients, axis=0), information, moving, np.eye(size))
    if len(states) < 2 * size or not moving.all():
        return found

    # Along a curved ridge the posterior is wider than its curvature says. If the approximation
    # were right, the whitened positions and gradients would each have unit covariance.
    whitened = np.empty((2, size, len(states)))
    for index, (state, gradient) in enumerate(zip(states, gradients, strict=True)):
        factor, mode, _ = whitening_at(found, layout.prior, state.variances)
        slope = gradient + log_prior(layout.prior, state.variances, state.position)[1]
        whitened[0, :, index] = arrow.multiply_transposed(factor, state.position - mode)[shared]
        whitened[1, :, index] = arrow.solve(factor, slope)[shared]
    of_positions, of_gradients = (np.cov(each) + _RIDGE * np.eye(size) for each in whitened)
    # The geometric mean of the two precisions that they suggest (Seyboldt and others' nutpie).
    root = _of_eigenvalues(np.sqrt, of_positions)
    mean = _of_eigenvalues(np.sqrt, root @ of_gradients @ root)
    precision = np.linalg.solve(root, np.linalg.solve(root, mean).T)
    widened = _of_eigenvalues(lambda value: np.minimum(value, 1), precision)
    return found._replace(correction=np.linalg.cholesky(widened).astype(float))


def mean_information(layout: Layout, states: Sequence[State], moving: Bools) -> arrow.Arrow:
    few = states[:: math.ceil(len(states) / _STATES_FOR_INFORMATION)]
    informations = [observed_information(layout, state, moving) for state in few]
    blocks, cross, border = (np.mean(part, axis=0) for part in zip(*informations, strict=True))
    # A mixture's information need not be positive. Make it so: first each cluster's, and then what
    # is left for the shared parameters when the effects' variances are large.
    information = arrow.Arrow(_of_eigenvalues(np.abs, blocks.T).T.copy(), cross, border)
    large = (2 * np.max([state.variances for state in states], axis=0)).clip(1)
    explained = arrow.cholesky(information, prior_precision(layout.prior, large))[0].cross
    border += _of_eigenvalues(lambda value: abs(value) - value, border - explained @ explained.T)
    errors = layout.prior.error_places - layout.effect_places.stop
    border[errors, errors] += _LOG_ERROR_PRECISION
    return information


def observed_information(layout: Layout, state: State, moving: Bools) -> arrow.Arrow:
    """By central differences. No two clusters share a patient, so one serves a slot of them all."""
    clusters, size = layout.design.clusters, layout.effect_places.stop

    def fall(first: int, count: int) -> Floats:
        step = np.zeros(layout.size)
        step[first : first + count] = _DIFFERENCE * moving[first : first + count]
        if not step.any():
            return step
        change = _gradient(layout, state, -step) - _gradient(layout, state, step)
        return moving * change / (2 * _DIFFERENCE)

    blocks = np.array([fall(first, clusters)[:size] for first in range(0, size, clusters)])
    shared = np.array([fall(place, 1) for place in range(size, layout.size)])
    border = (shared[:, size:] + shared[:, size:].T) / 2
    return arrow.Arrow(blocks.reshape(layout.slots, -1, clusters), shared[:, :size].copy(), border)


def _gradient(layout: Layout, state: State, step: Floats | float) -> Floats:
    gradient = likelihood_gradient(*gradient_data(layout, state), state.position + step)
    return np.where(np.isfinite(gradient), gradient, 0.0)  # single precision may overflow


def _of_eigenvalues(function: Callable[[Floats], Floats], matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * function(values)[..., None, :] @ vectors.mT)
