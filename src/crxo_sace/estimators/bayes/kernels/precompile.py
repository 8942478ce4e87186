"""Loading the compiled kernels, or compiling them the first time."""

from functools import cache

import numpy as np

from crxo_sace.estimators.bayes.kernels import (
    arrow,
    conditionals,
    cross_products,
    discordant,
    exponential,
    likelihood,
    marginal,
    patients,
    posterior,
    slices,
)
from crxo_sace.estimators.bayes.kernels.compiling import compilation


@cache
def compile_kernels() -> None:
    """Call every kernel once, on one patient, with the types that a chain gives it."""
    bounds, zero, one = np.array([0, 1], np.uint64), np.zeros(1, np.int64), np.ones(1)
    patient = patients.Patients(np.ones((1, 1)), one, bounds, bounds, zero, bounds, zero, 1, 1)
    rows, components = np.zeros((likelihood.ROWS, 3)), np.ones((3, 1))
    matrix = arrow.Arrow(np.ones((1, 1, 1)), np.zeros((1, 1)), np.ones((1, 1)))
    data, vector = (patient, posterior.PredictorMap(zero, zero, 3), components, 0.0), np.ones(2)
    prior = posterior.PositionPrior(vector, zero, np.ones((1, 6)))
    with compilation():
        exponential.exponential_sum(one, one)
        patients.predict(patient, rows[0], 1)
        moments = patients.cell_moments(patient, one, one)
        parts = cross_products.CrossProducts(
            *cross_products.from_moments(moments, zero, zero, np.ones((1, 1)))
        )
        level = (one, 1.0)
        conditionals.draw_locations(np.ones(3), parts, zero, (0.0, one), level, level, True)
        marginal.slice_variances(np.ones((1, 2)), one, one, zero, np.ones((1, 6)), np.ones(1))
        likelihood.choose_components(one, components, one)
        arrow.cholesky(matrix, vector)
        for product in (arrow.solve, arrow.solve_transposed, arrow.multiply_transposed):
            product(matrix, vector)
        posterior.log_variance_density(np.ones(6), 0.0)
        posterior.log_prior(prior, vector, vector)
        posterior.predictor_rows(data[1], vector)
        start = posterior.log_likelihood(*data, vector, np.empty((0, 0)))
        whitening, moving = (vector, matrix, vector), np.ones(2, bool)
        posterior.trajectory(data, prior, whitening, vector, start, vector, moving, 0.1, 1)
        discordant.fixed_terms(patient, rows, components)
        discordant.discordant_odds(patient, rows, 0.0, one)
        discordant.cell_likelihoods(patient, rows[0], one, one)
        discordant.discordant_chances(patient, rows[0], one)
        of_w = slices.WData(patient, data[1], one, one)
        slices.w_likelihood(of_w, vector, 0.0)
        slices.elliptical_slices(np.random.default_rng(0), of_w, vector, 0.0, zero, vector, one, 0)
