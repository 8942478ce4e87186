"""The sums over always-survivors from which the treatment effect is made."""

import numpy as np

from crxo_sace.arrays import Bools, Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import kernel
from crxo_sace.estimators.bayes.kernels.exponential import exponential
from crxo_sace.estimators.bayes.kernels.patients import (
    CHUNK,
    Patients,
    predict_chunk,
    within_chunk,
)


@kernel
def always_survivor_sums(
    patients: Patients,
    fixed: Floats,
    effects: Floats,
    discordant: Bools,
    weights: Floats,
    exponentials: Floats,
    starts: Ints,
) -> Floats:
    """By draw and arm: the sums of w, w f, w e^f, v, and v e^r.

    f is the fixed part of the predictor, for which `fixed` has a row by draw and arm. w is the
    patient's weight, in the draw's row of `weights` or its only one. The last two sums are over
    that arm's patients only: r is the residual, and v is read from `exponentials`, from the draw's
    start on.
    """
    sums, mean, member = np.zeros((len(fixed), 2, 5)), np.empty(CHUNK), np.empty(CHUNK)
    for chunk in range(patients.survivor_chunks):
        first, end = patients.chunk_bounds[chunk], patients.chunk_bounds[chunk + 1]
        y, own_arm = patients.y[first:end], patients.chunk_arm[chunk]
        for draw in range(len(fixed)):
            weight, left_out = weights[draw % len(weights), first:end], discordant[draw, first:end]
            for i in range(len(y)):
                member[i] = 0.0 if left_out[i] else 1.0
            for arm in (1 - own_arm, own_arm):
                predict_chunk(patients, chunk, fixed[draw, arm], mean)
                count = of_logs = of_means = 0.0
                for i in range(len(y)):
                    count += member[i] * weight[i]
                    of_logs += member[i] * weight[i] * mean[i]
                    of_means += member[i] * weight[i] * exponential(mean[i])
                sums[draw, arm, 0] += count
                sums[draw, arm, 1] += of_logs
                sums[draw, arm, 2] += of_means

            for run in range(patients.chunk_runs[chunk], patients.chunk_runs[chunk + 1]):
                effect = effects[draw, patients.run_cell[run]]
                for i in within_chunk(patients, chunk, run):
                    mean[i] += effect
            weight, count, of_errors = exponentials[starts[draw] :][first:end], 0.0, 0.0
            for i in range(len(y)):
                count += member[i] * weight[i]
                of_errors += member[i] * weight[i] * exponential(y[i] - mean[i])
            sums[draw, own_arm, 3] += count
            sums[draw, own_arm, 4] += of_errors
    return sums
