"""The patients as the kernels read them, and the loops of a linear predictor over them.

Patients are sorted by survival, arm and cell. A *chunk* is up to CHUNK patients who share survival
and arm, so that one formula serves them all and their working arrays stay in the fastest cache.
A *run* is the patients of one cell within a chunk.

A predictor is a *row*: an offset for each cell, then the slopes under control, then the slopes
under the active treatment. Indices are unsigned, which spares a test for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crxo_sace.arrays import Floats, Ints
from crxo_sace.estimators.bayes.kernels.compiling import inlined, kernel

CHUNK = 256
Indices = NDArray[np.uint64]
Reals = NDArray[Any]  # in single or double precision

# The rows of predictors. The last two hold a log error variance for each arm.
Z, W, ALWAYS, DISCORDANT, ALWAYS_ERROR, DISCORDANT_ERROR = range(6)
ROWS = 6
_ONE = np.uint64(1)


class Patients(NamedTuple):
    x: Reals  # covariate by patient
    y: Reals
    chunk_bounds: Indices  # each chunk's first patient, then the number of patients
    chunk_runs: Indices  # each chunk's first run, then the number of runs
    chunk_arm: Ints  # 1 is the active arm
    chunk_share: Floats  # of discordant patients, those whose survival would be the chunk's
    run_bounds: Indices
    run_cell: Ints
    survivor_chunks: int  # they come first
    cells: int


class PredictorMap(NamedTuple):
    """Pairs of an entry in the rows of predictors and a place of the position that adds to it."""

    entries: Indices
    places: Indices
    width: int  # of a row


@kernel
def predictor_rows(predictor_map: PredictorMap, position: Floats) -> Floats:
    rows = np.zeros(ROWS * predictor_map.width)
    for i in range(len(predictor_map.entries)):
        rows[predictor_map.entries[i]] += position[predictor_map.places[i]]
    return rows.reshape(ROWS, predictor_map.width)


@inlined
def within_chunk(patients: Patients, chunk: int, run: int) -> range:
    first = patients.chunk_bounds[chunk]
    return range(patients.run_bounds[run] - first, patients.run_bounds[run + _ONE] - first)


@inlined
def predict_chunk(patients: Patients, chunk: int, row: Floats, out: Reals) -> None:
    x, first = patients.x, patients.chunk_bounds[chunk]
    for run in range(patients.chunk_runs[chunk], patients.chunk_runs[chunk + 1]):
        offset = x.dtype.type(row[patients.run_cell[run]])
        for i in within_chunk(patients, chunk, run):
            out[i] = offset
    # Three covariates to a pass. Any that the last pass lacks has a slope of zero.
    slopes, real = patients.cells + patients.chunk_arm[chunk] * len(x), x.dtype.type
    for j in range(0, len(x), 3):
        k, m = min(j + 1, len(x) - 1), min(j + 2, len(x) - 1)
        a = real(row[slopes + j])
        b, c = real(row[slopes + k] if k > j else 0), real(row[slopes + m] if m > k else 0)
        for i in range(patients.chunk_bounds[chunk + 1] - first):
            out[i] += a * x[j, first + i] + b * x[k, first + i] + c * x[m, first + i]


@inlined
def gather_chunk(patients: Patients, chunk: int, score: Reals, row: Floats) -> None:
    """The transpose of `predict_chunk`: add the patients' scores to a row's gradient."""
    x, first = patients.x, patients.chunk_bounds[chunk]
    for run in range(patients.chunk_runs[chunk], patients.chunk_runs[chunk + 1]):
        total = x.dtype.type(0)
        for i in within_chunk(patients, chunk, run):
            total += score[i]
        row[patients.run_cell[run]] += total
    for k in range(len(x)):
        total = x.dtype.type(0)
        for i in range(patients.chunk_bounds[chunk + 1] - first):
            total += score[i] * x[k, first + i]
        row[patients.cells + patients.chunk_arm[chunk] * len(x) + k] += total


@kernel
def predict(patients: Patients, row: Floats, chunks: int) -> Floats:
    """The predictor of each patient in the first `chunks` chunks."""
    predictor = np.empty(patients.chunk_bounds[chunks])
    for chunk in range(chunks):
        predict_chunk(patients, chunk, row, predictor[patients.chunk_bounds[chunk] :])
    return predictor


@kernel
def cell_moments(patients: Patients, weight: Floats, target: Floats) -> Floats:
    """For each cell, the weighted sums of (1, x) times (1, x, target), over the first patients."""
    x, size = patients.x, len(patients.x) + 1
    moments = np.zeros((patients.cells, size, size + 1))
    columns, weighted = np.ones((size + 1, CHUNK)), np.empty(CHUNK)
    for run in range(len(patients.run_cell)):
        first, cell = patients.run_bounds[run], patients.run_cell[run]
        if first >= len(weight):
            break
        length = patients.run_bounds[run + 1] - first
        total = 0.0
        for i in range(length):
            total += weight[first + i]
        if total == 0:
            continue
        for i in range(length):
            columns[size, i] = target[first + i]
        for k in range(len(x)):
            for i in range(length):
                columns[k + 1, i] = x[k, first + i]
        for j in range(size):
            for i in range(length):
                weighted[i] = weight[first + i] * columns[j, i]
            for k in range(j, size + 1):
                total = 0.0
                for i in range(length):
                    total += weighted[i] * columns[k, i]
                moments[cell, j, k] += total
                if j < k < size:
                    moments[cell, k, j] += total
    return moments
