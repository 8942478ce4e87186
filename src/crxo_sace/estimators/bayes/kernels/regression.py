"""One regression's Gibbs update, from its patients' weights and targets."""

from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.conditionals import draw_locations
from crxo_sace.estimators.bayes.kernels.cross_products import CrossProducts, from_moments
from crxo_sace.estimators.bayes.kernels.marginal import slice_variances


class Terms(NamedTuple):
    """A regression's design matrix, its priors, and where its parameters lie."""

    cells: Ints  # where it is observed
    cell_cluster: Ints
    variables: Ints  # for each term, the entry of (1, x) that it is a multiple of
    factors: Floats  # cell by term: that multiple
    places: Ints  # of the coefficients, then the cluster effects, then the cluster-period effects
    clusters: int  # 0 if it has no effects
    first_variance: int  # its index among the variances
    intercept_mean: float
    term_variances: Floats
    effect_priors: Floats  # a row of `prior_numbers` for each level


@kernel
def update_regression(
    noise: Floats,
    uniforms: Floats,
    terms: Terms,
    moments: Floats,
    position: Floats,
    variances: Floats,
    blocked: bool,
) -> bool:
    """`slice_variances` if there are `uniforms`, then `draw_locations`, in place.

    Returns whether the coefficients' precision was positive definite.
    """
    products = CrossProducts(*from_moments(moments, terms.cells, terms.variables, terms.factors))
    now, size, levels = position[terms.places], len(terms.variables), len(terms.effect_priors)
    own = variances[terms.first_variance : terms.first_variance + levels]
    if len(uniforms):
        residual = products.total.copy()
        for cell in range(len(residual)):
            for j in range(size):
                residual[cell] -= products.cross[cell, j] * now[j]
        slice_variances(
            uniforms, products.weight, residual, terms.cell_cluster, terms.effect_priors, own
        )
    drawn = draw_locations(
        noise,
        products,
        terms.cell_cluster,
        (terms.intercept_mean, terms.term_variances),
        (now[size : size + terms.clusters], own[0] if levels > 0 else 0.0),
        (now[size + terms.clusters :], own[1] if levels > 1 else 0.0),
        blocked,
    )
    index = 0
    for part in drawn:
        for value in part:
            position[terms.places[index]] = value
            index += 1
    return not np.isnan(drawn[0][0])
