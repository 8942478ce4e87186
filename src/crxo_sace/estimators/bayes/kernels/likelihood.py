"""The likelihood with the principal strata summed out, and its gradient.

Each patient's observed survival leaves two strata: a concordant one (always-survivor if alive,
never-survivor if dead) and a discordant one. With s the share of discordant patients whose
survival in this arm is the observed one, the likelihood is

    alive:  (e^z f_always(y) + s e^w f_discordant(y)) / (1 + e^z + e^w)
    dead:   (1 + s e^w) / (1 + e^z + e^w)

Constant factors are left out.
"""

import math

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.kernels.exponential import relative_weight
from crxo_sace.estimators.bayes.kernels.patients import CHUNK, Patients, gather_chunk, predict_chunk

# The rows of predictors. The last two hold a log error variance for each arm.
Z, W, ALWAYS, DISCORDANT, ALWAYS_ERROR, DISCORDANT_ERROR = range(6)
ROWS = 6


@inlined
def add_normal(
    y: Floats, log_variance: float, mean: Floats, log_term: Floats, spread: Floats
) -> None:
    """Add the log density to `log_term`; leave the scores of the mean and of the log variance."""
    precision = math.exp(-log_variance)
    for i in range(len(y)):
        residual = y[i] - mean[i]
        square = residual * residual * precision
        log_term[i] -= 0.5 * (square + log_variance)
        mean[i] = residual * precision
        spread[i] = 0.5 * (square - 1)


@inlined
def _component_weights(residual: Floats, components: Floats, weights: Floats, peak: Floats) -> None:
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
def add_mixture(
    y: Floats, components: Floats, mean: Floats, log_term: Floats, mass: Floats, work: Floats
) -> None:
    """As `add_normal`, for a density that is exp(what is added to `log_term`) times `mass`."""
    residual, peak, weights = work[0, : len(y)], work[1], work[2:]
    for i in range(len(y)):
        residual[i] = y[i] - mean[i]
        mean[i] = mass[i] = 0.0
    _component_weights(residual, components, weights, peak)
    for k in range(components.shape[1]):
        centre, precision = components[1, k], 1 / components[2, k]
        for i in range(len(y)):
            mass[i] += weights[k, i]
            mean[i] += weights[k, i] * (residual[i] - centre) * precision
    for i in range(len(y)):
        log_term[i] += peak[i]
        mean[i] /= mass[i]


@inlined
def _strata_denominator(length: int, z: Floats, w: Floats) -> float:
    """The sum of log(1 + e^z + e^w). Leaves minus each stratum's probability in `z` and `w`."""
    shifts, product = 0.0, 1.0
    for i in range(length):
        z_leads = z[i] > w[i]
        high, low = (z[i], w[i]) if z_leads else (w[i], z[i])
        shift = high if high > 0 else 0.0
        small, of_low = relative_weight(-abs(high)), relative_weight(low - shift)
        total = 1 + small + of_low
        of_high = 1.0 if high > 0 else small
        z[i] = -(of_high if z_leads else of_low) / total
        w[i] = -(of_low if z_leads else of_high) / total
        shifts += shift
        product *= total  # at most 3^CHUNK, so one logarithm serves the chunk
    return shifts + math.log(product)


@inlined
def _either_stratum(concordant: Floats, mass: Floats, discordant: Floats, chance: Floats) -> float:
    """The sum of log(mass e^concordant + e^discordant), and the second term's share."""
    shifts, product = 0.0, 1.0
    for i in range(len(chance)):
        gap = discordant[i] - concordant[i]
        small = relative_weight(-abs(gap))
        second = 1.0 if gap > 0 else small
        total = second + mass[i] * (small if gap > 0 else 1.0)
        chance[i] = second / total
        shifts += discordant[i] if gap > 0 else concordant[i]
        product *= total  # at most (1 + components)^CHUNK
    return shifts + math.log(product)


@inlined
def _known_stratum(concordant: Floats, mass: Floats, chance: Floats) -> float:
    shifts, product = 0.0, 1.0
    for i in range(len(chance)):
        chance[i] = 0.0
        shifts += concordant[i]
        product *= mass[i]
    return shifts + math.log(product)


@kernel
def summed_out_likelihood(
    patients: Patients, rows: Floats, components: Floats, harmed_share: float, scores: Floats
) -> tuple[float, Floats, Floats]:
    """The log likelihood, its gradient in `rows`, and each patient's chance of being discordant.

    `components` holds the weights, means and variances of the always-survivors' error, and has no
    columns if that error is normal. `scores`, unless empty, receives each patient's derivatives.
    """
    value, gradient = 0.0, np.zeros_like(rows)
    chances = np.empty(len(patients.y) + CHUNK)[: len(patients.y)]  # padded: see compiling.py
    score, work = np.zeros((ROWS, CHUNK)), np.empty((2 + components.shape[1], CHUNK))
    z, w, always, other = score[Z], score[W], score[ALWAYS], score[DISCORDANT]
    always_error, other_error = score[ALWAYS_ERROR], score[DISCORDANT_ERROR]
    concordant, discordant, mass = np.empty(CHUNK), np.empty(CHUNK), np.empty(CHUNK)

    for chunk in range(len(patients.chunk_arm)):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        y, chance, arm = patients.y[first:end], chances[first:end], patients.chunk_arm[chunk]
        alive = chunk < patients.survivor_chunks
        share = 1 - harmed_share if alive == (arm == 1) else harmed_share
        log_share = math.log(share) if share > 0 else 0.0
        used = 2 + int(alive) + int(alive and share > 0)

        for row in range(used):
            predict_chunk(patients, chunk, rows[row], score[row])
        for i in range(len(y)):
            concordant[i] = z[i] if alive else 0.0
            discordant[i] = w[i] + log_share
            mass[i] = 1.0
        if alive and components.shape[1] > 0:
            add_mixture(y, components, always, concordant, mass, work)
        elif alive:
            add_normal(y, rows[ALWAYS_ERROR, arm], always, concordant, always_error)
        if used > DISCORDANT:
            add_normal(y, rows[DISCORDANT_ERROR, arm], other, discordant, other_error)

        if share > 0:
            value += _either_stratum(concordant, mass, discordant, chance)
        else:
            value += _known_stratum(concordant, mass, chance)
        value -= _strata_denominator(len(y), z, w)

        for i in range(len(y)):
            z[i] += 1 - chance[i] if alive else 0.0
            w[i] += chance[i]
        for row in range(ALWAYS, used):
            total = 0.0
            for i in range(len(y)):
                member = chance[i] if row == DISCORDANT else 1 - chance[i]
                score[row, i] *= member
                score[row + 2, i] *= member
                total += score[row + 2, i]
            gradient[row + 2, arm] += total
        for row in range(used):
            gather_chunk(patients, chunk, score[row], gradient[row])

        if scores.size > 0:
            for row in range(ROWS):
                if (row if row < ALWAYS_ERROR else row - 2) < used:
                    for i in range(end - first):
                        scores[row, first + i] = score[row, i]
    return value, gradient, chances


@kernel
def choose_components(residual: Floats, components: Floats, uniform: Floats) -> Ints:
    """Each residual's mixture component, by inverting its conditional distribution function."""
    chosen = np.zeros(len(residual), np.int64)
    weights, peak = np.empty((components.shape[1], CHUNK)), np.empty(CHUNK)
    for first in range(0, len(residual), CHUNK):
        part, draw = chosen[first : first + CHUNK], uniform[first : first + CHUNK]
        _component_weights(residual[first : first + CHUNK], components, weights, peak)
        last = len(weights) - 1
        for k in range(last):
            for i in range(len(part)):
                weights[k + 1, i] += weights[k, i]
        for k in range(last):
            for i in range(len(part)):
                part[i] += weights[k, i] <= draw[i] * weights[last, i]
    return chosen
