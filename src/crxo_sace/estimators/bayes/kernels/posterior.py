"""The log posterior of the position, with the strata summed out, and a trajectory through it."""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels.arrow import (
    Arrow,
    multiply_transposed,
    solve,
    solve_transposed,
)
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.kernels.likelihood import ROWS, summed_out_likelihood
from crxo_sace.estimators.bayes.kernels.patients import Patients


class PredictorMap(NamedTuple):
    """Pairs of an entry in the rows of predictors and a place of the position that adds to it."""

    entries: Ints
    places: Ints
    width: int  # of a row


class PositionPrior(NamedTuple):
    """The prior of the position, but for the precisions, which change with the variances."""

    mean: Floats
    error_places: Ints
    error_priors: Floats  # a row of `prior_numbers` for each log error variance


def prior_numbers(prior: VariancePrior) -> Floats:
    """A variance's prior as `log_variance_density` takes it."""
    half_cauchy = prior.family == "half_cauchy"
    lower = max(prior.lower or 0.0, 1e-100)  # keeps 1 / variance finite; no mass lies below
    return np.array([half_cauchy, prior.shape, prior.rate, prior.scale, lower, prior.upper])


@kernel
def log_variance_density(numbers: Floats, log_variance: float) -> tuple[float, float]:
    """The log prior density of a log variance, up to a constant, and its derivative."""
    half_cauchy, shape, rate, scale, lower, upper = numbers
    variance = math.exp(log_variance)
    if not lower <= variance <= upper:
        return -math.inf, 0.0
    if half_cauchy:
        ratio = variance / (scale * scale)
        return log_variance / 2 - math.log1p(ratio), 0.5 - ratio / (1 + ratio)
    return -shape * log_variance - rate / variance, rate / variance - shape


@kernel
def log_prior(prior: PositionPrior, precision: Floats, position: Floats) -> tuple[float, Floats]:
    """The position's log prior given the effects' variances, less its normalising constant."""
    value, gradient = 0.0, np.empty(len(position))
    for i in range(len(position)):
        gradient[i] = precision[i] * (prior.mean[i] - position[i])
    for i in range(len(position)):
        value += 0.5 * gradient[i] * (position[i] - prior.mean[i])
    for i, place in enumerate(prior.error_places):
        density, slope = log_variance_density(prior.error_priors[i], position[place])
        value += density
        gradient[place] += slope
    return value, gradient


@kernel
def predictor_rows(predictor_map: PredictorMap, position: Floats) -> Floats:
    rows = np.zeros(ROWS * predictor_map.width)
    for i in range(len(predictor_map.entries)):
        rows[predictor_map.entries[i]] += position[predictor_map.places[i]]
    return rows.reshape(ROWS, predictor_map.width)


@kernel
def log_likelihood(
    patients: Patients,
    predictor_map: PredictorMap,
    components: Floats,
    harmed_share: float,
    position: Floats,
    scores: Floats,
) -> tuple[float, Floats, Floats]:
    """`summed_out_likelihood` at a position, with its gradient in that position."""
    rows = predictor_rows(predictor_map, position)
    value, by_row, chances = summed_out_likelihood(patients, rows, components, harmed_share, scores)
    gradient, by_entry = np.zeros(len(position)), by_row.reshape(-1)
    for i in range(len(predictor_map.entries)):
        gradient[predictor_map.places[i]] += by_entry[predictor_map.entries[i]]
    return value, gradient, chances


@kernel
def trajectory(
    data: tuple[Patients, PredictorMap, Floats, float],
    prior: PositionPrior,
    whitening: tuple[Floats, Arrow, Floats],
    position: Floats,
    likelihood: tuple[float, Floats, Floats],
    momentum: Floats,
    moving: Bools,
    step: float,
    steps: int,
) -> tuple[Floats, tuple[float, Floats, Floats], float]:
    """Where Hamilton's equations lead, the likelihood there, and the loss of energy on the way.

    In whitened coordinates the posterior is N(0, I) times a remainder. Each step is half a kick
    from the remainder, the normal part's flow, which is an exact rotation, and another half kick.
    Coordinates that are not `moving` stay where they are.
    """
    precision, factor, centre = whitening
    shifted, momentum = multiply_transposed(factor, position), momentum.copy()
    cosine, sine, loss = math.cos(step), math.sin(step), 0.0
    for done in range(steps + 1):
        value, gradient = log_prior(prior, precision, position)
        value += likelihood[0]
        if not math.isfinite(value):
            return position, likelihood, -math.inf
        for i in range(len(gradient)):
            gradient[i] += likelihood[1][i]
        force = solve(factor, gradient)

        if done == 0:
            loss += _kinetic_energy(momentum) - value
        kick = step if 0 < done < steps else step / 2
        for i in range(len(momentum)):
            if moving[i]:
                whitened = shifted[i] - centre[i]
                momentum[i] += kick * (force[i] + whitened)
                if done < steps:
                    shifted[i] = centre[i] + cosine * whitened + sine * momentum[i]
                    momentum[i] = cosine * momentum[i] - sine * whitened
        if done == steps:
            loss -= _kinetic_energy(momentum) - value
        else:
            position = solve_transposed(factor, shifted)
            likelihood = log_likelihood(*data, position, np.empty((0, 0)))
    return position, likelihood, loss


@inlined
def _kinetic_energy(momentum: Floats) -> float:
    total = 0.0
    for value in momentum:
        total += value * value
    return total / 2
