"""The likelihood with the principal strata summed out.

Each patient's observed survival leaves two strata: a concordant one (always-survivor if alive,
never-survivor if dead) and a discordant one. With s the share of discordant patients whose
survival in this arm is the observed one, the likelihood is

    alive:  (e^z f_always(y) + s e^w f_discordant(y)) / (1 + e^z + e^w)
    dead:   (1 + s e^w) / (1 + e^z + e^w)

Constant factors are left out. Logarithms are dear, so a patient's likelihood is held as
e^shift times a ratio near 1, and one logarithm serves the product of a run's ratios.

`components` holds the weights, means and variances of the always-survivors' error.
"""

import math

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.kernels.exponential import relative_weight
from crxo_sace.estimators.bayes.kernels.patients import (
    ALWAYS,
    ALWAYS_ERROR,
    CHUNK,
    DISCORDANT,
    DISCORDANT_ERROR,
    Patients,
    PredictorMap,
    W,
    Z,
    predict_chunk,
    predictor_rows,
    within_chunk,
)

NORMAL = np.array([[1.0], [0.0], [1.0]])
"""The components of a normal error. Its variance is in the position."""


@inlined
def _add_normal(y: Floats, mean: Floats, log_variance: float, log_term: Floats) -> None:
    precision = math.exp(-log_variance)
    for i in range(len(y)):
        log_term[i] -= 0.5 * ((y[i] - mean[i]) ** 2 * precision + log_variance)


@inlined
def component_weights(residual: Floats, components: Floats, weights: Floats, peak: Floats) -> None:
    """Each component's weighted density relative to the largest, whose logarithm is `peak`."""
    for i in range(len(residual)):
        peak[i] = -np.inf
    for k in range(components.shape[1]):
        centre, half_precision = components[1, k], 0.5 / components[2, k]
        height = math.log(components[0, k]) - 0.5 * math.log(components[2, k])
        for i in range(len(residual)):
            value = height - half_precision * (residual[i] - centre) * (residual[i] - centre)
            weights[k, i] = value
            peak[i] = value if value > peak[i] else peak[i]
    for k in range(components.shape[1]):
        for i in range(len(residual)):
            weights[k, i] = relative_weight(weights[k, i] - peak[i])


@inlined
def numerator_terms(
    patients: Patients, chunk: int, rows: Floats, components: Floats, work: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """z, and the numerator's terms as `mass` e^`concordant` and e^(w + `discordant`)."""
    z, mass, concordant, discordant = work[0], work[1], work[2], work[3]
    mean, peak, weights = work[4], work[5], work[6:]
    y = patients.y[patients.chunk_bounds[chunk] : patients.chunk_bounds[chunk + 1]]
    alive, arm = chunk < patients.survivor_chunks, patients.chunk_arm[chunk]
    log_share = np.log(patients.chunk_share[chunk])
    predict_chunk(patients, chunk, rows[Z], z)
    for i in range(len(y)):
        mass[i], concordant[i], discordant[i] = 1.0, z[i] if alive else 0.0, log_share
    if alive and log_share > -np.inf:
        predict_chunk(patients, chunk, rows[DISCORDANT], mean)
        _add_normal(y, mean, rows[DISCORDANT_ERROR, arm], discordant)
    if alive:
        predict_chunk(patients, chunk, rows[ALWAYS], mean)
    if alive and components.shape[1] == 1:
        _add_normal(y, mean, rows[ALWAYS_ERROR, arm], concordant)
    elif alive:
        for i in range(len(y)):
            mean[i] = y[i] - mean[i]
        component_weights(mean[: len(y)], components, weights, peak)
        for i in range(len(y)):
            concordant[i], mass[i] = concordant[i] + peak[i], 0.0
        for k in range(len(weights)):
            for i in range(len(y)):
                mass[i] += weights[k, i]
    return z, mass, concordant, discordant


@kernel
def log_likelihood(
    patients: Patients, predictor_map: PredictorMap, components: Floats, position: Floats
) -> tuple[float, Floats, Floats]:
    """The log likelihood, each cell's part of it, and each patient's chance of being discordant."""
    rows, by_cell = predictor_rows(predictor_map, position), np.zeros(patients.cells)
    work, w = np.empty((6 + components.shape[1], CHUNK)), np.empty(CHUNK)
    value, chances = 0.0, np.empty(len(patients.y))
    for chunk in range(len(patients.chunk_arm)):
        chance = chances[patients.chunk_bounds[chunk] : patients.chunk_bounds[chunk + 1]]
        z, ratio, shift, discordant = numerator_terms(patients, chunk, rows, components, work)
        predict_chunk(patients, chunk, rows[W], w)

        if patients.chunk_share[chunk] == 0:
            chance[:] = 0.0
        else:
            for i in range(len(chance)):
                other = w[i] + discordant[i]
                gap = other - shift[i]
                small = relative_weight(-abs(gap))
                second = 1.0 if gap > 0 else small
                ratio[i] = second + ratio[i] * (small if gap > 0 else 1.0)
                shift[i] = other if gap > 0 else shift[i]
                chance[i] = second / ratio[i]

        for i in range(len(chance)):
            high, low = (z[i], w[i]) if z[i] > w[i] else (w[i], z[i])
            most = high if high > 0 else 0.0
            ratio[i] /= 1 + relative_weight(-abs(high)) + relative_weight(low - most)
            shift[i] -= most

        for run in range(patients.chunk_runs[chunk], patients.chunk_runs[chunk + 1]):
            total, product = 0.0, 1.0
            for i in within_chunk(patients, chunk, run):
                total += shift[i]
                product *= ratio[i]
            total += math.log(product)
            by_cell[patients.run_cell[run]] += total
            value += total
    return value, by_cell, chances
