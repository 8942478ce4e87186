"""The normal full conditionals of a weighted regression with nested random intercepts.

They serve every outcome regression and, given Pólya-Gamma weights, both logits. With D the design
matrix, Ω the weights and t the target, they need only the cross-products in `cross_products.py`.
`noise` holds a standard normal for each value that is drawn.
"""

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.arrow import Arrow, cholesky, solve, solve_transposed
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.cross_products import (
    CrossProducts,
    given,
    integrated,
    pooled,
)


@kernel
def draw_coefficients(
    noise: Floats, products: CrossProducts, intercept_mean: float, variances: Floats
) -> Floats:
    """θ ~ N(V (D'Ωt + Σ^-1 μ), V), where V = (D'ΩD + Σ^-1)^-1. NaN if there is no such V."""
    size, shift = len(products.moment), products.moment.copy()
    shift[0] += intercept_mean / variances[0]
    all_border = Arrow(np.empty((0, 0, 0)), np.empty((size, 0)), products.gram)
    precision = np.empty(size)
    for j in range(size):
        precision[j] = 1 / variances[j]
    factor = cholesky(all_border, precision)[0]
    whitened = solve(factor, shift)
    for j in range(size):
        whitened[j] += noise[j]
    return solve_transposed(factor, whitened)


@kernel
def draw_effects(
    noise: Floats, products: CrossProducts, coefficients: Floats, variance: float
) -> Floats:
    """ξ ~ N(V P'Ω(t - Dθ), V), where V = (P'ΩP + I / variance)^-1. Also γ, η and ν."""
    effects = np.empty(len(products.weight))
    for unit in range(len(effects)):
        precision, total = products.weight[unit] + 1 / variance, products.total[unit]
        for j in range(len(coefficients)):
            total -= products.cross[unit, j] * coefficients[j]
        effects[unit] = total / precision + noise[unit] / np.sqrt(precision)
    return effects


@kernel
def draw_locations(
    noise: Floats,
    products: CrossProducts,
    cell_cluster: Ints,
    prior: tuple[float, Floats],
    cluster: tuple[Floats, float],
    cell: tuple[Floats, float],
    blocked: bool,
) -> tuple[Floats, Floats, Floats]:
    """Draw the coefficients, then the cluster effects, then the cluster-period effects.

    The paper draws each given the others. If `blocked`, each is drawn with the later ones
    integrated out, which makes one draw from their joint conditional. `cluster` and `cell` hold
    a level's present effects, which are none if the model lacks it, and their variance.
    `prior` holds the intercept's mean, and a variance for each coefficient.
    """
    (xi, xi_variance), (gamma, gamma_variance) = cluster, cell
    for_cluster = for_coefficients = products
    if len(gamma):
        for_cluster = integrated(products, gamma_variance) if blocked else given(products, gamma)
    if len(xi):
        for_cluster = pooled(for_cluster, cell_cluster, len(xi))
        for_coefficients = (
            integrated(for_cluster, xi_variance) if blocked else given(for_cluster, xi)
        )

    terms = len(products.moment)
    theta = draw_coefficients(noise, for_coefficients, *prior)
    if len(xi):
        xi = draw_effects(noise[terms:], for_cluster, theta, xi_variance)
    if len(gamma):
        for_cell = given(products, xi[cell_cluster])
        gamma = draw_effects(noise[terms + len(xi) :], for_cell, theta, gamma_variance)
    return theta, xi, gamma
