"""The summed-out likelihood while Z and the always-survivors' outcomes are held fixed.

A patient's log likelihood is then a constant plus

    log(1 + e^(w + odds)) - log(1 + e^(w - rest))

`rest` is log(1 + e^z). `odds` is the log ratio of the two terms of the numerator in
`likelihood.py`, at w = 0. This is much cheaper than the whole likelihood and its gradient.
"""

import math

import numpy as np

from crxo_sace.arrays import Floats
from crxo_sace.estimators.bayes.kernels import likelihood
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel
from crxo_sace.estimators.bayes.kernels.exponential import relative_weight
from crxo_sace.estimators.bayes.kernels.patients import CHUNK, Patients, predict_chunk


@kernel
def fixed_terms(patients: Patients, rows: Floats, components: Floats) -> tuple[Floats, Floats]:
    """Each patient's log(e^z f_always(y)), which is 0 for a death, and `rest`."""
    concordant, rest = np.zeros(len(patients.y)), np.empty(len(patients.y))
    z, mean, mass = np.empty(CHUNK), np.empty(CHUNK), np.empty(CHUNK)
    work = np.empty((2 + components.shape[1], CHUNK))
    for chunk in range(len(patients.chunk_arm)):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        y, term, part = patients.y[first:end], concordant[first:end], rest[first:end]
        predict_chunk(patients, chunk, rows[likelihood.Z], z)
        for i in range(len(y)):
            mass[i] = 1 + relative_weight(-abs(z[i]))
        for i in range(len(y)):
            part[i] = _positive(z[i]) + math.log(mass[i])
        if chunk >= patients.survivor_chunks:
            continue
        predict_chunk(patients, chunk, rows[likelihood.ALWAYS], mean)
        if components.shape[1] > 0:
            likelihood.add_mixture(y, components, mean, z, mass, work)
            for i in range(len(y)):
                z[i] += math.log(mass[i])
        else:
            log_variance = rows[likelihood.ALWAYS_ERROR, patients.chunk_arm[chunk]]
            likelihood.add_normal(y, log_variance, mean, z, mass)
        for i in range(len(y)):
            term[i] = z[i]
    return concordant, rest


@kernel
def discordant_odds(
    patients: Patients, rows: Floats, harmed_share: float, concordant: Floats
) -> Floats:
    """Each patient's `odds`. It is minus infinity for one who cannot be discordant."""
    odds, mean, unused = np.empty(len(patients.y)), np.empty(CHUNK), np.empty(CHUNK)
    for chunk in range(len(patients.chunk_arm)):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        part, against, arm = odds[first:end], concordant[first:end], patients.chunk_arm[chunk]
        alive = chunk < patients.survivor_chunks
        share = 1 - harmed_share if alive == (arm == 1) else harmed_share
        log_share = math.log(share) if share > 0 else -math.inf
        for i in range(len(part)):
            part[i] = log_share - against[i]
        if alive and share > 0:
            predict_chunk(patients, chunk, rows[likelihood.DISCORDANT], mean)
            log_variance = rows[likelihood.DISCORDANT_ERROR, arm]
            likelihood.add_normal(patients.y[first:end], log_variance, mean, part, unused)
    return odds


@inlined
def _positive(x: float) -> float:
    return x if x > 0 else 0.0


@inlined
def _term(w: float, odds: float, rest: float) -> tuple[float, float]:
    """The formula above, as a + log b, where b lies between 1/2 and 2."""
    top, bottom = w + odds, w - rest
    ratio = (1 + relative_weight(-abs(top))) / (1 + relative_weight(-abs(bottom)))
    return _positive(top) - _positive(bottom), ratio


@kernel
def log_shortfall(w: Floats, odds: Floats, rest: Floats) -> float:
    """The log likelihood of at most CHUNK patients, less the most that any w could give them."""
    shifts, product = 0.0, 1.0
    for i in range(len(odds)):
        shift, ratio = _term(w[i], odds[i], rest[i])
        shifts += shift - _positive(odds[i] + rest[i])
        product *= ratio
    return shifts + math.log(product)


@kernel
def cell_likelihoods(patients: Patients, w_row: Floats, odds: Floats, rest: Floats) -> Floats:
    """The formula above, summed by cell."""
    cells, w, ratios = np.zeros(patients.cells), np.empty(CHUNK), np.empty(CHUNK)
    for chunk in range(len(patients.chunk_arm)):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        own_odds, own_rest = odds[first:end], rest[first:end]
        predict_chunk(patients, chunk, w_row, w)
        for i in range(len(own_odds)):
            w[i], ratios[i] = _term(w[i], own_odds[i], own_rest[i])
        for run in range(patients.chunk_runs[chunk], patients.chunk_runs[chunk + 1]):
            shifts, product = 0.0, 1.0
            for i in range(patients.run_bounds[run] - first, patients.run_bounds[run + 1] - first):
                shifts += w[i]
                product *= ratios[i]
            cells[patients.run_cell[run]] += shifts + math.log(product)
    return cells


@kernel
def discordant_chances(patients: Patients, w_row: Floats, odds: Floats) -> Floats:
    """Each patient's chance of being discordant."""
    chances = np.empty(len(odds))
    for chunk in range(len(patients.chunk_arm)):
        predict_chunk(patients, chunk, w_row, chances[patients.chunk_bounds[chunk] :])
    for i in range(len(odds)):
        gap = chances[i] + odds[i]
        small = relative_weight(-abs(gap))
        chances[i] = (1.0 if gap > 0 else small) / (1 + small)
    return chances
