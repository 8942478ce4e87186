"""The log prior of the parameters."""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.config.priors import VariancePrior
from crxo_sace.estimators.bayes.kernels.compiling import kernel


class Prior(NamedTuple):
    mean: Floats  # of each place of the position
    precision: Floats  # of a coefficient or of padding; 0 for a log error variance
    variance_index: Ints  # for a random effect, that of its variance; otherwise -1
    effect_counts: Ints  # for each of those variances, how many effects have it
    variance_priors: Floats  # and a row of `prior_numbers`
    error_places: Ints
    error_priors: Floats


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
def prior_precision(prior: Prior, variances: Floats) -> Floats:
    """Of each place's normal prior."""
    precision = prior.precision.copy()
    for i, index in enumerate(prior.variance_index):
        if index >= 0:
            precision[i] = 1 / variances[index]
    return precision


@kernel
def log_prior(prior: Prior, variances: Floats, position: Floats) -> tuple[float, Floats]:
    """Of the position and the log variances, up to a constant; and its gradient in the position."""
    value, gradient = 0.0, prior_precision(prior, variances)
    for i in range(len(position)):
        gradient[i] *= prior.mean[i] - position[i]
    for i in range(len(position)):
        value += 0.5 * gradient[i] * (position[i] - prior.mean[i])
    for i, place in enumerate(prior.error_places):
        density, slope = log_variance_density(prior.error_priors[i], position[place])
        value += density
        gradient[place] += slope
    for i, count in enumerate(prior.effect_counts):
        log_variance = math.log(variances[i])
        value += log_variance_density(prior.variance_priors[i], log_variance)[0]
        value -= count * log_variance / 2
    return value, gradient
