"""Metropolis moves on the posterior with the strata summed out.

They ignore the memberships, which must be drawn afresh before anything else uses them. Each takes
a `Point` and returns the next one with the probability that its proposal had of acceptance.
"""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.posterior import log_prior, log_variance_density, trajectory
from crxo_sace.estimators.bayes.sampler.approximation import Approximation, Whitening, whitening_at
from crxo_sace.estimators.bayes.sampler.layout import Effects, Layout
from crxo_sace.estimators.bayes.sampler.state import (
    Likelihood,
    Mixture,
    evaluate_likelihood,
    likelihood_data,
)


class Point(NamedTuple):
    """The parameters, with what is already known about them."""

    position: Floats
    variances: Floats
    mixture: Mixture | None
    likelihood: Likelihood
    approximation: Approximation
    whitening: Whitening  # of that approximation, at these variances


def hamiltonian_move(
    rng: np.random.Generator, layout: Layout, point: Point, step: float, steps: int
) -> tuple[Point, float]:
    """Move at once the coefficients, effects and error variances that the approximation covers."""
    position, likelihood, log_ratio = trajectory(
        likelihood_data(layout, point.mixture),
        layout.prior,
        point.whitening[:3],
        point.position,
        point.likelihood[:],
        rng.standard_normal(layout.size),
        point.approximation.covered,
        step,
        steps,
    )
    proposal = point._replace(position=position, likelihood=Likelihood(*likelihood))
    return _metropolis(rng, point, proposal, log_ratio)


def variance_move(
    rng: np.random.Generator,
    layout: Layout,
    point: Point,
    group: tuple[Effects, ...],
    step: float,
) -> tuple[Point, float]:
    """Multiply a group of variances by one factor, with the whitened position held fixed.

    Effects that the data fix stay put, those that they do not are rescaled, and the other
    parameters follow. If the approximation were exact, this would integrate them all out.
    """
    change, log_ratio, variances = step * _two_humped(rng), 0.0, point.variances.copy()
    for effects in group:
        old = math.log(variances[effects.index])
        variances[effects.index] *= math.exp(change)
        log_ratio += log_variance_density(effects.prior_numbers, old + change)[0]
        log_ratio -= log_variance_density(effects.prior_numbers, old)[0]
        log_ratio -= effects.places.size * change / 2
    if log_ratio == -math.inf:
        return point, 0.0

    whitening = whitening_at(layout, point.approximation, variances)
    position = whitening.position(point.whitening.whiten(point.position))
    likelihood = evaluate_likelihood(layout, position, point.mixture)
    proposal = Point(position, variances, point.mixture, likelihood, point.approximation, whitening)

    for sign, at in ((1, proposal), (-1, point)):
        prior = log_prior(layout.prior, at.whitening.prior_precision, at.position)[0]
        log_ratio += sign * (at.likelihood.value + prior - at.whitening.log_determinant)
    return _metropolis(rng, point, proposal, log_ratio)


def _two_humped(rng: np.random.Generator) -> float:
    """A symmetric step that avoids zero, where a costly evaluation would gain nothing."""
    return math.copysign(1.0, rng.random() - 0.5) + 0.3 * rng.standard_normal()


def _metropolis(
    rng: np.random.Generator, point: Point, proposal: Point, log_ratio: float
) -> tuple[Point, float]:
    chance = math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
    return (proposal if rng.random() < chance else point), chance
