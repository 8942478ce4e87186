"""The gradient of the log likelihood of `likelihood.py`, in single precision.

It only steers proposals, which the exact likelihood then judges. So its rounding, and its being
wrong for a predictor beyond 35 or a residual beyond 8 standard deviations, cannot bias a chain.
"""

import math

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.kernels.exponential import single_exponential
from crxo_sace.estimators.bayes.kernels.likelihood import NORMAL
from crxo_sace.estimators.bayes.kernels.patients import (
    ALWAYS,
    CHUNK,
    DISCORDANT,
    ROWS,
    Patients,
    PredictorMap,
    Reals,
    W,
    Z,
    gather_chunk,
    predict_chunk,
    predictor_rows,
)

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


@inlined
def _density(y: Reals, mean: Reals, components: Floats, log_variance: float, out: Reals) -> None:
    """The error's density, and its derivatives in the mean and in the log variance."""
    for i in range(len(y)):
        out[0, i] = out[1, i] = out[2, i] = _ZERO
    for k in range(components.shape[1]):
        precision = np.float32(math.exp(-log_variance) / components[2, k])
        height, centre = np.float32(components[0, k] * precision**0.5), np.float32(components[1, k])
        for i in range(len(y)):
            residual = y[i] - mean[i] - centre
            half_square = _HALF * precision * residual * residual
            density = height * single_exponential(-half_square)
            out[0, i] += density
            out[1, i] += density * residual * precision
            out[2, i] += density * (half_square - _HALF)


@kernel
def likelihood_gradient(
    patients: Patients, predictor_map: PredictorMap, components: Floats, position: Floats
) -> Floats:
    """`patients` are in single precision."""
    rows, normal = predictor_rows(predictor_map, position), NORMAL.copy()
    by_row, score = np.zeros(rows.shape), np.zeros((ROWS, CHUNK), np.float32)
    always, other = np.zeros((3, CHUNK), np.float32), np.zeros((3, CHUNK), np.float32)

    for chunk in range(len(patients.chunk_arm)):
        y = patients.y[patients.chunk_bounds[chunk] : patients.chunk_bounds[chunk + 1]]
        alive, arm = chunk < patients.survivor_chunks, patients.chunk_arm[chunk]
        share = np.float32(patients.chunk_share[chunk])
        used = 2 + int(alive) + int(alive and share > 0)
        for row in range(used):
            predict_chunk(patients, chunk, rows[row], score[row])
        for row in range(ALWAYS, used):
            error, out = (components, always) if row == ALWAYS else (normal, other)
            _density(y, score[row], error, rows[row + 2, arm], out)

        for i in range(len(y)):
            odds_z, odds_w = single_exponential(score[Z, i]), single_exponential(score[W, i])
            first = odds_z * always[0, i] if alive else _ONE
            second = share * odds_w * (other[0, i] if alive else _ONE)
            over_both, over_all = _ONE / (first + second), _ONE / (_ONE + odds_z + odds_w)
            score[Z, i] = (first * over_both if alive else _ZERO) - odds_z * over_all
            score[W, i] = second * over_both - odds_w * over_all
            score[ALWAYS, i] = odds_z * over_both
            score[DISCORDANT, i] = share * odds_w * over_both

        for row in range(ALWAYS, used):
            total, out = _ZERO, always if row == ALWAYS else other
            for i in range(len(y)):
                total += score[row, i] * out[2, i]
            by_row[row + 2, arm] += total
            for i in range(len(y)):
                score[row, i] *= out[1, i]
        for row in range(used):
            gather_chunk(patients, chunk, score[row], by_row[row])

    gradient, by_entry = np.zeros(len(position)), by_row.reshape(-1)
    for i in range(len(predictor_map.entries)):
        gradient[predictor_map.places[i]] += by_entry[predictor_map.entries[i]]
    return gradient
