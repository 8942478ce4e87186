"""Gibbs updates for the always-survivors when their error is a mixture of normals."""

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.components import choose_components
from crxo_sace.estimators.bayes.sampler.gibbs import (
    Blocking,
    outcome_members,
    outcome_residuals,
    update_locations,
)
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.state import Mixture, State


def update_mixture_outcome(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    """Each patient's component, then the mixture, then the regression given both."""
    assert state.mixture is not None
    block = layout.blocks["11"]
    member, residual = (
        outcome_members(layout, state, block),
        outcome_residuals(layout, state, block),
    )
    uniform = rng.random(residual.size)
    label, sums = choose_components(residual, member, state.mixture.components, uniform)
    _, means, variances = _update_components(rng, layout, state, sums).components

    target = layout.roster.patients.y[: label.size] - means.take(label)
    update_locations(rng, layout, state, block, member / variances.take(label), target, blocking)


def _update_components(
    rng: np.random.Generator, layout: Layout, state: State, sums: Floats
) -> Mixture:
    """Weights, means and variances given the labels.

    They are conjugate while the intercept less the mixture's mean is held fixed, but for the
    intercept's own prior, which a Metropolis test puts back.
    """
    assert state.mixture is not None
    old, prior, unit = state.mixture, layout.model.priors.mixture, layout.design.y_variance
    size, block = prior.components, layout.blocks["11"]
    count, total, squares = sums  # of the residuals, from which the mixture's mean is taken off

    precision = count / old.variances + 1 / (prior.mean_variance * unit)
    centre = (total + count * old.mean) / old.variances / precision
    means = centre + rng.standard_normal(size) / np.sqrt(precision)
    weights = rng.dirichlet(prior.concentration + count)
    place, intercept_prior = block.coefficients.start, block.regression.coefficient_prior
    before, step = (
        state.position[place] - intercept_prior.intercept_mean,
        weights @ means - old.mean,
    )
    if (before + step) ** 2 - before**2 < 2 * intercept_prior.variance * rng.exponential():
        state.position[place] += step
    else:
        weights, means = old.weights, old.means

    shift = means - old.mean
    deviance = squares - 2 * shift * total + count * shift**2
    variances = (prior.rate * unit + deviance / 2) / rng.standard_gamma(prior.shape + count / 2)

    # The likelihood sees only the centred means, so their common level comes from the prior.
    level = rng.normal(0, np.sqrt(prior.mean_variance * unit / size))
    state.mixture = Mixture(weights, means - means.sum() / size + level, variances)
    return state.mixture
