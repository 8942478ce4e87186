"""The two Metropolis moves of all the parameters, with the strata summed out.

They ignore the memberships, which must be drawn afresh before anything else uses them. Each takes
a `Point` and returns the next one with the probability that its proposal had of acceptance.
"""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Bools
from crxo_sace.estimators.bayes.kernels import arrow
from crxo_sace.estimators.bayes.kernels.prior import log_prior
from crxo_sace.estimators.bayes.kernels.whitening import (
    Approximation,
    Whitening,
    trajectory,
    whitening_at,
)
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import (
    Likelihood,
    State,
    evaluate_likelihood,
    gradient_data,
)
from crxo_sace.estimators.bayes.sampler.variance_proposal import VarianceProposal, propose_variances


class Point(NamedTuple):
    """The parameters, with what is already known about them."""

    state: State
    whitening: Whitening
    likelihood: Likelihood
    log_density: float  # of the whitened position and the log variances


def point_at(layout: Layout, state: State, whitening: Whitening) -> Point:
    likelihood = evaluate_likelihood(layout, state)
    prior = log_prior(layout.prior, state.variances, state.position)[0]
    return Point(state, whitening, likelihood, likelihood.value + prior - whitening.log_determinant)


def hamiltonian_move(
    rng: np.random.Generator, layout: Layout, point: Point, moving: Bools, step: float, steps: int
) -> tuple[Point, float]:
    """Move at once the coefficients, effects and error variances that are `moving`."""
    (state, whitening, _, _), momentum = point, rng.standard_normal(layout.size)
    before, data = momentum @ momentum, gradient_data(layout, state)
    position = trajectory(
        data,
        layout.prior,
        state.variances,
        whitening,
        moving,
        state.position,
        momentum,
        step,
        steps,
    )
    proposal = point_at(layout, state.moved(position, state.variances), whitening)
    return _metropolis(rng, point, proposal, float(before - momentum @ momentum) / 2)


def variance_move(
    rng: np.random.Generator,
    layout: Layout,
    point: Point,
    approximation: Approximation,
    proposal: VarianceProposal,
) -> tuple[Point, float]:
    """Propose new variances, with the whitened position held fixed.

    Effects that the data fix stay put, those that they do not are rescaled, and the other
    parameters follow. If the approximation were exact, this would integrate them all out.
    """
    state, old = point.state, point.whitening
    variances, log_hastings = propose_variances(rng, proposal, state.variances)
    new = whitening_at(approximation, layout.prior, variances)
    whitened = arrow.multiply_transposed(old.factor, state.position - old.mode)
    moved = state.moved(new.mode + arrow.solve_transposed(new.factor, whitened), variances)
    return _metropolis(rng, point, point_at(layout, moved, new), log_hastings)


def _metropolis(
    rng: np.random.Generator, point: Point, proposal: Point, log_factor: float
) -> tuple[Point, float]:
    log_ratio = proposal.log_density - point.log_density + log_factor
    chance = math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
    return (proposal if rng.random() < chance else point), chance
