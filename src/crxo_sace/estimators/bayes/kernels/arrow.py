"""The Cholesky factor of an arrow matrix, in time linear in the number of clusters.

One cluster's random effects meet no other's, so a precision matrix is a small block for each
cluster and a border for the parameters that all share. Vectors list slot 0 of every cluster, then
slot 1, and so on, then the border. Clusters are the last axis, and every inner loop is over them.
"""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.compiling import kernel


class Arrow(NamedTuple):
    """The lower triangle of a symmetric arrow matrix, or its lower Cholesky factor L."""

    blocks: Floats  # slot by slot by cluster
    cross: Floats  # border by (slot, cluster)
    border: Floats


@kernel
def cholesky(matrix: Arrow, diagonal: Floats) -> tuple[Arrow, float]:
    """L for `matrix` plus `diagonal`, and log det L: NaN if there is no such L."""
    blocks, border = matrix.blocks.copy(), matrix.border.copy()
    slots, clusters, shared = len(blocks), blocks.shape[2], len(border)
    flat = matrix.cross.copy()
    cross = flat.reshape(shared, slots, clusters)
    log_determinant, inverse = 0.0, np.empty(clusters)

    for j in range(slots):
        for k in range(j):
            for i in range(j, slots):
                for c in range(clusters):
                    blocks[i, j, c] -= blocks[i, k, c] * blocks[j, k, c]
            for i in range(shared):
                for c in range(clusters):
                    cross[i, j, c] -= cross[i, k, c] * blocks[j, k, c]
        for c in range(clusters):
            blocks[j, j, c] = np.sqrt(blocks[j, j, c] + diagonal[j * clusters + c])
            inverse[c] = 1 / blocks[j, j, c]
        for c in range(clusters):
            log_determinant += np.log(blocks[j, j, c])
        for i in range(j + 1, slots):
            for c in range(clusters):
                blocks[i, j, c] *= inverse[c]
        for i in range(shared):
            for c in range(clusters):
                cross[i, j, c] *= inverse[c]

    for j in range(shared):
        border[j, j] += diagonal[slots * clusters + j]
        for i in range(j, shared):
            explained = 0.0
            for k in range(slots * clusters):
                explained += flat[i, k] * flat[j, k]
            for k in range(j):
                explained += border[i, k] * border[j, k]
            left = border[i, j] - explained
            if i == j:
                border[j, j] = math.sqrt(left) if left > 0 else np.nan
            else:
                border[i, j] = left / border[j, j]
        log_determinant += np.log(border[j, j])
    return Arrow(blocks, flat, border), log_determinant


@kernel
def solve(factor: Arrow, vector: Floats) -> Floats:
    """L^-1 times a vector."""
    blocks, cross, border = factor
    result, size = vector.copy(), cross.shape[1]
    effects = result[:size].reshape(len(blocks), blocks.shape[2])
    for i in range(len(blocks)):
        for k in range(i):
            for c in range(blocks.shape[2]):
                effects[i, c] -= blocks[i, k, c] * effects[k, c]
        for c in range(blocks.shape[2]):
            effects[i, c] /= blocks[i, i, c]
    for i in range(len(border)):
        known = 0.0
        for k in range(size):
            known += cross[i, k] * result[k]
        for k in range(i):
            known += border[i, k] * result[size + k]
        result[size + i] = (result[size + i] - known) / border[i, i]
    return result


@kernel
def solve_transposed(factor: Arrow, vector: Floats) -> Floats:
    """L^-T times a vector."""
    blocks, cross, border = factor
    result, size = vector.copy(), cross.shape[1]
    effects = result[:size].reshape(len(blocks), blocks.shape[2])
    for i in range(len(border) - 1, -1, -1):
        value = result[size + i] / border[i, i]
        result[size + i] = value
        for k in range(i):
            result[size + k] -= border[i, k] * value
        for k in range(size):
            result[k] -= cross[i, k] * value
    for i in range(len(blocks) - 1, -1, -1):
        for c in range(blocks.shape[2]):
            effects[i, c] /= blocks[i, i, c]
        for k in range(i):
            for c in range(blocks.shape[2]):
                effects[k, c] -= blocks[i, k, c] * effects[i, c]
    return result


@kernel
def multiply_transposed(factor: Arrow, vector: Floats) -> Floats:
    """L^T times a vector."""
    blocks, cross, border = factor
    result, size = np.zeros_like(vector), cross.shape[1]
    effects = result[:size].reshape(len(blocks), blocks.shape[2])
    given = vector[:size].reshape(effects.shape)
    for i in range(len(blocks)):
        for k in range(i + 1):
            for c in range(blocks.shape[2]):
                effects[k, c] += blocks[i, k, c] * given[i, c]
    for i in range(len(border)):
        value = vector[size + i]
        for k in range(size):
            result[k] += cross[i, k] * value
        for k in range(i + 1):
            result[size + k] += border[i, k] * value
    return result
