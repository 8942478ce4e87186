"""Moves of W alone, by the likelihood of `discordant.py`."""

import math
from typing import NamedTuple

import numpy as np

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.discordant import log_shortfall
from crxo_sace.estimators.bayes.kernels.likelihood import W
from crxo_sace.estimators.bayes.kernels.patients import CHUNK, Patients, predict_chunk
from crxo_sace.estimators.bayes.kernels.posterior import PredictorMap, predictor_rows

# Staying put after a fixed number of tries keeps the move reversible.
_MOST_TRIES = 10


class WData(NamedTuple):
    """All that the likelihood needs besides W's parameters."""

    patients: Patients
    predictor_map: PredictorMap  # W's part of it
    odds: Floats
    rest: Floats


@kernel
def w_likelihood(data: WData, position: Floats, needed: float) -> float:
    """The log likelihood up to a constant, or any value below `needed` if it is below that.

    Every patient lowers the sum, so a hopeless proposal is given up after a few of them.
    """
    patients, row = data.patients, predictor_rows(data.predictor_map, position)[W]
    value, w = 0.0, np.empty(CHUNK)
    for chunk in range(len(patients.chunk_arm)):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        predict_chunk(patients, chunk, row, w)
        value += log_shortfall(w, data.odds[first:end], data.rest[first:end])
        if value < needed:
            break
    return value


@kernel
def elliptical_slices(
    rng: np.random.Generator,
    data: WData,
    position: Floats,
    value: float,
    places: Ints,
    mean: Floats,
    spread: Floats,
    times: int,
) -> float:
    """Elliptical slice sampling (Murray, Adams and MacKay, 2010), in place.

    `places` have independent normal priors, each with its `spread`. Takes and returns
    `w_likelihood` at the position.
    """
    current, fresh = np.empty(len(places)), np.empty(len(places))
    for _ in range(times):
        for i, place in enumerate(places):
            current[i], fresh[i] = position[place], spread[i] * rng.standard_normal()
        level, angle = value - rng.standard_exponential(), 2 * math.pi * rng.random()
        low, high = angle - 2 * math.pi, angle
        for _ in range(_MOST_TRIES):
            cosine, sine = math.cos(angle), math.sin(angle)
            for i, place in enumerate(places):
                position[place] = (
                    mean[place] + (current[i] - mean[place]) * cosine + fresh[i] * sine
                )
            proposed = w_likelihood(data, position, level)
            if proposed > level:
                value = proposed
                break
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = low + (high - low) * rng.random()
        else:
            for i, place in enumerate(places):
                position[place] = current[i]
    return value
