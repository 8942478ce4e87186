"""The cross-products of a weighted regression, and what its random effects do to them.

D is the design matrix, P holds the indicators of a level's units, Ω the weights and t the target.
"""

from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import kernel


class CrossProducts(NamedTuple):
    """What the data say of the coefficients and of an offset for each unit (cell or cluster)."""

    gram: Floats  # D'ΩD
    moment: Floats  # D'Ωt
    cross: Floats  # P'ΩD
    weight: Floats  # the diagonal of P'ΩP
    total: Floats  # P'Ωt


@kernel
def from_moments(
    moments: Floats, cells: Ints, variables: Ints, factors: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The parts of `CrossProducts` by cell, from `cell_moments`.

    Term j of D is, in the regression's cell c, factors[c, j] times entry variables[j] of (1, x).
    """
    size, last = len(variables), moments.shape[2] - 1
    gram, moment, cross = np.zeros((size, size)), np.zeros(size), np.zeros((len(cells), size))
    weight, total = np.zeros(len(cells)), np.zeros(len(cells))
    for c, cell in enumerate(cells):
        weight[c], total[c] = moments[cell, 0, 0], moments[cell, 0, last]
        for j in range(size):
            if factors[c, j] == 0 or weight[c] == 0:
                continue
            cross[c, j] = factors[c, j] * moments[cell, variables[j], 0]
            moment[j] += factors[c, j] * moments[cell, variables[j], last]
            for k in range(size):
                product = moments[cell, variables[j], variables[k]]
                gram[j, k] += factors[c, j] * factors[c, k] * product
    return gram, moment, cross, weight, total


@kernel
def given(products: CrossProducts, offsets: Floats) -> CrossProducts:
    """With known offsets taken off the target."""
    moment, total = products.moment.copy(), products.total.copy()
    for unit in range(len(total)):
        total[unit] -= products.weight[unit] * offsets[unit]
        for j in range(len(moment)):
            moment[j] -= products.cross[unit, j] * offsets[unit]
    return CrossProducts(products.gram, moment, products.cross, products.weight, total)


@kernel
def integrated(products: CrossProducts, variance: float) -> CrossProducts:
    """With an independent N(0, variance) effect for each unit integrated out."""
    gram, moment, cross = products.gram.copy(), products.moment.copy(), products.cross.copy()
    weight, total = products.weight.copy(), products.total.copy()
    for unit in range(len(total)):
        if weight[unit] == 0:
            continue
        kept = 1 / (1 + variance * weight[unit])
        for j in range(len(moment)):
            cross[unit, j] *= kept
            moment[j] -= variance * cross[unit, j] * total[unit]
            for k in range(len(moment)):
                gram[j, k] -= variance * cross[unit, j] * products.cross[unit, k]
        weight[unit] *= kept
        total[unit] *= kept
    return CrossProducts(gram, moment, cross, weight, total)


@kernel
def pooled(products: CrossProducts, cell_cluster: Ints, clusters: int) -> CrossProducts:
    """For an offset that the cells of a cluster share."""
    cross = np.zeros((clusters, len(products.moment)))
    weight, total = np.zeros(clusters), np.zeros(clusters)
    for cell, cluster in enumerate(cell_cluster):
        weight[cluster] += products.weight[cell]
        total[cluster] += products.total[cell]
        for j in range(len(products.moment)):
            cross[cluster, j] += products.cross[cell, j]
    return CrossProducts(products.gram, products.moment, cross, weight, total)
