"""Which component of the mixture each always-survivor's error comes from."""

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.likelihood import component_weights
from crxo_sace.estimators.bayes.kernels.patients import CHUNK


@kernel
def choose_components(
    residual: Floats, member: Bools, components: Floats, uniform: Floats
) -> tuple[Ints, Floats]:
    """Each residual's component, by inverting its conditional distribution function.

    Also, for each component, its members' number and their residuals' sum and sum of squares.
    """
    size = components.shape[1]
    chosen, sums = np.zeros(len(residual), np.int64), np.zeros((3, size))
    weights, peak = np.empty((size, CHUNK)), np.empty(CHUNK)
    for first in range(0, len(residual), CHUNK):
        part = slice(first, first + CHUNK)
        label, draw, error, counted = chosen[part], uniform[part], residual[part], member[part]
        component_weights(error, components, weights, peak)
        for k in range(size - 1):
            for i in range(len(label)):
                weights[k + 1, i] += weights[k, i]
        for k in range(size - 1):
            for i in range(len(label)):
                label[i] += weights[k, i] <= draw[i] * weights[size - 1, i]
        for k in range(size):
            count = total = squares = 0.0
            for i in range(len(label)):
                share = 1.0 if (label[i] == k) & counted[i] else 0.0
                count += share
                total += share * error[i]
                squares += share * error[i] * error[i]
            sums[0, k] += count
            sums[1, k] += total
            sums[2, k] += squares
    return chosen, sums
