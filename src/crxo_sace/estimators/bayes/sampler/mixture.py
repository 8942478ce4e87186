"""Gibbs updates for the always-survivors when their error is a mixture of normals."""

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.likelihood import choose_components
from crxo_sace.estimators.bayes.sampler.gibbs import outcome_members, outcome_residuals
from crxo_sace.estimators.bayes.sampler.layout import Layout
from crxo_sace.estimators.bayes.sampler.regression import (
    Blocking,
    cell_cross_products,
    update_locations,
)
from crxo_sace.estimators.bayes.sampler.state import Mixture, State


def update_mixture_outcome(
    rng: np.random.Generator, layout: Layout, state: State, blocking: Blocking
) -> None:
    """Each patient's component, then the mixture, then the regression given both."""
    assert state.mixture is not None
    block = layout.blocks["11"]
    member = outcome_members(layout, state, block).astype(float)
    residual = outcome_residuals(layout, state, block)
    label = choose_components(residual, state.mixture.components, rng.random(residual.size))
    mixture = _update_components(rng, layout, state, label, member, residual)

    target = layout.roster.patients.y[: label.size] - (mixture.means - mixture.mean).take(label)
    products = cell_cross_products(
        layout, block, member * (1 / mixture.variances).take(label), target
    )
    update_locations(rng, state, block, products, blocking)


def _update_components(
    rng: np.random.Generator,
    layout: Layout,
    state: State,
    label: Ints,
    member: Floats,
    residual: Floats,
) -> Mixture:
    """Weights, means and variances given the labels.

    They are conjugate while the intercept less the mixture's mean is held fixed, but for the
    intercept's own prior, which a Metropolis test puts back.
    """
    assert state.mixture is not None
    old, prior, unit = state.mixture, layout.model.priors.mixture, layout.design.y_variance
    size, block = prior.components, layout.blocks["11"]
    error = (residual + old.mean) * member
    count, total, squares = (np.bincount(label, by, size) for by in (member, error, error * error))

    precision = count / old.variances + 1 / (prior.mean_variance * unit)
    means = total / old.variances / precision + rng.standard_normal(size) / np.sqrt(precision)
    new = Mixture(rng.dirichlet(prior.concentration + count), means, old.variances)
    place, intercept_prior = block.coefficients.start, block.regression.coefficient_prior
    before, step = state.position[place] - intercept_prior.intercept_mean, new.mean - old.mean
    if (before + step) ** 2 - before**2 < 2 * intercept_prior.variance * rng.exponential():
        state.position[place] += step
    else:
        new = old

    deviance = squares - 2 * new.means * total + count * new.means**2
    variances = (prior.rate * unit + deviance / 2) / rng.standard_gamma(prior.shape + count / 2)

    # The likelihood sees only the centred means, so their common level comes from the prior.
    level = rng.normal(0, np.sqrt(prior.mean_variance * unit / size))
    state.mixture = Mixture(new.weights, new.means - new.means.mean() + level, variances)
    return state.mixture
